package dlqreplayer_test

import (
	"context"
	"net/http"
	"sync"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/deadletter"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
)

func TestReplayOutcomes(t *testing.T) {
	t.Parallel()
	shared := setup(t)

	t.Run("verified is linked, and a second replay calls nobody", func(t *testing.T) {
		f := shared.in(t)
		id := f.fail(failure{})
		first := data[result](t, f.replay(id))
		require.NotEmpty(t, first.VerificationID)
		assert.Equal(t, result{Status: "verified", VerificationID: first.VerificationID, Score: new(0.97), Provider: "dojah", DLQID: id}, first)
		assert.Equal(t, first, data[result](t, f.replay(id)))
		assert.Equal(t, first, testenv.Decode[result](f.operator.Post(adminPath+"/"+id+"/replay", nil).Expect(http.StatusOK)))

		shown := f.show(id)
		assert.True(t, shown.Replayed)
		assert.Equal(t, new(f.Clock.Now()), shown.ReplayedAt)
		assert.Equal(t, first.VerificationID, shown.VerificationID)
		assert.Equal(t, []string{"tenant replay_started", "tenant replay_ended verified"}, f.trail(id))
		assert.Equal(t, 1.0, f.tenant.Metric(`bonafide_dlq_replays_total{actor="tenant",outcome="verified"}`))

		require.Len(t, f.owner.asked(id), 1)
		asked := f.owner.asked(id)[0]
		assert.Equal(t, []string{f.caller.TenantID.String(), "bvn", "undecided-" + id}, []string{asked.GetTenantId(), asked.GetKind(), asked.GetVerificationId()})
		captured, err := deadletter.Open(t.Context(), f.keyring, f.caller.TenantID, uuid.MustParse(id), asked.GetParcel())
		require.NoError(t, err)
		assert.JSONEq(t, originalRequest, string(captured.GetOriginalRequest()))
	})

	t.Run("failed is 200, and final", func(t *testing.T) {
		f := shared.in(t)
		id := f.fail(failure{})
		f.owner.answer(id, &deadletterv1.ReplayResponse{Outcome: deadletterv1.ReplayOutcome_REPLAY_OUTCOME_FAILED, VerificationId: "v1", Reason: "name_mismatch", Score: new(0.0)})
		for range 2 {
			assert.Equal(t, result{Status: "failed", VerificationID: "v1", Reason: "name_mismatch", Score: new(0.0), DLQID: id}, data[result](t, f.replay(id)))
		}
		assert.Len(t, f.owner.asked(id), 1)
		assert.Empty(t, f.list("unreplayedOnly=true"))
	})

	t.Run("provider_down is 503, and can be tried again", func(t *testing.T) {
		f := shared.in(t)
		id := f.fail(failure{})
		for _, reason := range []string{"not_found", "unavailable"} {
			f.owner.answer(id, providerDown(reason))
			refusal := f.replay(id).ExpectError(http.StatusServiceUnavailable, "SERVICE_UNAVAILABLE")
			assert.Equal(t, reason == "unavailable", refusal.Retryable)
			assert.Equal(t, "provider_down", detail(t, refusal, "status"))
			assert.Equal(t, reason, detail(t, refusal, "reason"))
			shown := f.show(id)
			assert.False(t, shown.Replayed)
			assert.Equal(t, reason, shown.Reason)
			assert.Equal(t, reason == "unavailable", shown.NextSweepAt != nil)
		}
		f.owner.answer(id, nil)
		assert.Equal(t, "verified", data[result](t, f.replay(id)).Status)
		assert.Equal(t, 3, f.show(id).Attempts)
	})

	t.Run("invalid is 400, and is never swept", func(t *testing.T) {
		f := shared.in(t)
		id := f.fail(failure{})
		f.owner.answer(id, &deadletterv1.ReplayResponse{Outcome: deadletterv1.ReplayOutcome_REPLAY_OUTCOME_INVALID, Reason: "missing_identifier"})
		refusal := f.replay(id).ExpectError(http.StatusBadRequest, "BAD_REQUEST")
		assert.Equal(t, "invalid", detail(t, refusal, "status"))
		assert.Contains(t, refusal.Message, "missing_identifier")
		assert.False(t, f.show(id).Replayed)
		assert.Nil(t, f.show(id).NextSweepAt)
	})

	t.Run("what no provider covers is 422, and is discarded", func(t *testing.T) {
		f := shared.in(t)
		id := f.fail(failure{})
		f.owner.answer(id, &deadletterv1.ReplayResponse{
			Outcome: deadletterv1.ReplayOutcome_REPLAY_OUTCOME_NOT_COVERED, Reason: "no provider covers TIN in Ghana",
		})
		for range 2 {
			assert.Contains(t, f.replay(id).ExpectError(http.StatusUnprocessableEntity, "NOT_COVERED").Message, "TIN in Ghana")
		}
		assert.Len(t, f.owner.asked(id), 1)
		shown := f.inspect(id)
		assert.Equal(t, []string{"discarded", "not_covered"}, []string{shown.State, shown.LastOutcome})
		assert.Equal(t, "No provider covers it.", shown.DiscardReason)
		assert.Zero(t, data[stats](t, f.tenant.Get(tenantPath+"/stats")).Unreplayed)
	})

	t.Run("an owner that fails or talks nonsense loses nothing", func(t *testing.T) {
		f := shared.in(t)
		id := f.fail(failure{})
		for _, answer := range []*deadletterv1.ReplayResponse{broken, {Outcome: 99}, {Outcome: deadletterv1.ReplayOutcome_REPLAY_OUTCOME_VERIFIED}} {
			f.owner.answer(id, answer)
			assert.Contains(t, f.replay(id).ExpectError(http.StatusServiceUnavailable, "DEPENDENCY_UNAVAILABLE").Message, "identity-resolver")
		}
		f.owner.answer(id, nil)
		f.replay(id).Expect(http.StatusOK)

		orphan := f.fail(failure{service: "payments"})
		assert.Contains(t, f.replay(orphan).ExpectError(http.StatusServiceUnavailable, "DEPENDENCY_UNAVAILABLE").Message, "no address for payments")
	})

	t.Run("a caller that hangs up still gets its replay recorded", func(t *testing.T) {
		f := shared.in(t)
		id := f.fail(failure{})
		ctx, hangUp := context.WithCancel(t.Context())
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, f.tenant.URL+tenantPath+"/"+id+"/replay", nil)
		require.NoError(t, err)
		gone := make(chan error)
		release := f.owner.hold(t, id, func() {
			go func() {
				_, err := f.tenant.Do(request) //nolint:bodyclose // There is no reply.
				gone <- err
			}()
		})
		hangUp()
		require.ErrorIs(t, <-gone, context.Canceled)
		f.discard(id, "Impatient").ExpectError(http.StatusConflict, "DLQ_REPLAY_IN_PROGRESS")
		release()
		testenv.Await(t, "the result", func() bool { return f.show(id).Replayed })
	})

	t.Run("discard takes a reason, and ends replays", func(t *testing.T) {
		f := shared.in(t)
		id, done := f.fail(failure{}), f.fail(failure{})
		assert.Equal(t, "reason", detail(t, f.discard(id, " ").ExpectError(http.StatusBadRequest, "BAD_REQUEST"), "field"))
		for _, reason := range []string{"Verified in the branch", "Again"} {
			discarded := testenv.Decode[row](f.discard(id, reason).Expect(http.StatusOK))
			assert.Equal(t, []string{"discarded", "Verified in the branch"}, []string{discarded.State, discarded.DiscardReason})
		}
		assert.Equal(t, []string{"operator discarded"}, f.trail(id))
		assert.Empty(t, f.show(id).DiscardReason, "an operator's words are not for the tenant")
		assert.Equal(t, "discarded", detail(t, f.replay(id).ExpectError(http.StatusBadRequest, "BAD_REQUEST"), "reason"))
		assert.Empty(t, f.owner.asked(id))

		f.replay(done).Expect(http.StatusOK)
		f.discard(done, "Too late").ExpectError(http.StatusConflict, "DLQ_NOT_PENDING")
		f.discard(uuid.NewString(), "Unknown").ExpectError(http.StatusNotFound, "NOT_FOUND")
	})
}

func TestReplaysAcrossReplicas(t *testing.T) {
	t.Parallel()
	f := setup(t)
	cfg := f.cfg
	database := testenv.Through(t, &cfg.Shared.Postgres.URL)
	replicas := []*testenv.Client{f.tenant, f.Client(f.startReplica(cfg), f.caller)}
	leaseEnd := func(id string) int {
		return f.Count(`SELECT (extract(epoch FROM lease_until) * 1000)::bigint FROM dlq_replayer.dead_letters WHERE id = $1`, id)
	}
	// race holds the one call until its lease has been renewed, so that the rest meet it.
	race := func(t *testing.T, id string) []*testenv.Response {
		replies := make([]*testenv.Response, 20)
		var racing sync.WaitGroup
		release := f.owner.hold(t, id, func() {
			for i := range replies {
				racing.Go(func() { replies[i] = replicas[i%2].Post(tenantPath+"/"+id+"/replay", nil) })
			}
		})
		first := leaseEnd(id)
		testenv.Await(t, "the lease to be renewed", func() bool { return leaseEnd(id) > first })
		release()
		racing.Wait()
		return replies
	}

	t.Run("twenty share one call and its result", func(t *testing.T) {
		id := f.fail(failure{})
		replies := race(t, id)
		for _, reply := range replies {
			assert.Equal(t, "verified", data[result](t, reply).Status)
			assert.Equal(t, replies[0].Body, reply.Body)
		}
		assert.Len(t, f.owner.asked(id), 1)
		assert.Equal(t, []string{"tenant replay_started", "tenant replay_ended verified"}, f.trail(id))
	})

	t.Run("they share an outage too", func(t *testing.T) {
		id := f.fail(failure{})
		f.owner.answer(id, providerDown("unavailable"))
		for _, reply := range race(t, id) {
			reply.ExpectError(http.StatusServiceUnavailable, "SERVICE_UNAVAILABLE")
		}
		// One that sets out after the answer is a new replay.
		assert.Less(t, len(f.owner.asked(id)), 10)
	})

	t.Run("one that vanishes in the middle is taken over", func(t *testing.T) {
		id := f.fail(failure{})
		lost := make(chan *testenv.Response, 1)
		release := f.owner.hold(t, id, func() { go func() { lost <- replicas[1].Post(tenantPath+"/"+id+"/replay", nil) }() })
		database.Cut()
		release()
		(<-lost).Expect(http.StatusServiceUnavailable)

		taken := data[result](t, f.replay(id))
		assert.Equal(t, "verified", taken.Status)
		assert.Equal(t, taken.VerificationID, f.show(id).VerificationID)
		assert.Equal(t, []string{"tenant replay_started", "tenant replay_started", "tenant replay_ended verified"}, f.trail(id))
		database.Restore()
	})

	t.Run("a late outage does not undo a decision", func(t *testing.T) {
		id := f.fail(failure{})
		f.owner.answer(id, providerDown("unavailable"))
		late := make(chan *testenv.Response, 1)
		release := f.owner.hold(t, id, func() { go func() { late <- f.replay(id) }() })
		require.Equal(t, 1, f.Count(`WITH lapsed AS (UPDATE dlq_replayer.dead_letters SET lease_id = NULL, lease_until = NULL WHERE id = $1 RETURNING 1) SELECT count(*) FROM lapsed`, id))
		f.owner.answer(id, nil)
		decided := data[result](t, f.replay(id))
		release()
		assert.Equal(t, decided, data[result](t, <-late))
		assert.Equal(t, "verified", f.show(id).LastOutcome)
	})
}
