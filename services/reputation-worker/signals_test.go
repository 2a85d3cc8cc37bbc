package reputationworker

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/app"
)

func TestSignals(t *testing.T) {
	t.Parallel()
	replica := start(t, atNoon(t))
	for _, c := range []struct {
		name string
		run  func(*testing.T, *worker)
	}{
		{"every subject moves the score", everySubject},
		{"below 30 the registry is told to suspend", suspension},
		{"an impersonation is not the owner's", impersonation},
		{"reactivation discards earlier signals", reactivation},
		{"only active and suspended senders are scored", scoredStates},
		{"an unknown sender's signal waits", unknownSender},
		{"a malformed event blocks nothing", malformedEvents},
		{"a repeat changes nothing", repeats},
		{"history is paged and private", historyAccess},
	} {
		t.Run(c.name, func(t *testing.T) {
			w := *replica
			w.t = t
			c.run(t, &w)
		})
	}
}

func everySubject(t *testing.T, w *worker) {
	s := w.register("ACME BANK")
	require.Len(t, w.explain(s).GetTrend90D(), 1)
	assert.Equal(t, 50, w.score(s))
	assert.Empty(t, w.told(s), "an import alone publishes nothing")

	w.signal(events.DeliveryAggregated, `"senderId": " acme bank ", "submitted": 1000, "delivered": 960, "tenantId": %q`, strings.ToUpper(s.GetTenantId()))
	w.signal(events.MessageBlocked, `"senderId": "Acme Bank"`)
	w.signal(events.MessageBlocked, `"senderId": %q`, s.GetSenderIdInternalId())
	w.signalAt(w.Clock.Now().Add(-6*day).In(time.FixedZone("", 3*60*60)), events.ComplaintReceived, `"senderId": "ACME BANK"`)
	w.signalAt(w.Clock.Now().Add(-7*day), events.ComplaintReceived, `"senderId": "ACME BANK"`)
	w.signalAt(w.Clock.Now().Add(time.Minute), "fraud.detected.simbox", "%s", fraudOf(strings.ToUpper(s.GetSenderIdInternalId()), 0.25))

	assert.Equal(t, []string{"DELIVERY_REPORT 50>74", "COMPLIANCE_BLOCK 74>73", "COMPLAINT 73>71", "FRAUD_EVENT 71>66"}, w.history(s))
	f := w.explain(s).GetFactors()
	assert.Equal(t, []float64{50, 24, -5, -1, -2.5}, []float64{f.GetBase(), f.GetDelivery(), f.GetFraud(), f.GetBlocks(), f.GetComplaints()})
	assert.Equal(t, []int64{1000, 960, 2, 1}, []int64{f.GetSubmittedCount(), f.GetDeliveredCount(), f.GetBlockedCount(), f.GetComplaintCount()})
	assert.Len(t, w.told(s), 5, "also a score that did not move, since its factors did")

	crossings := w.crossings(s)
	require.Len(t, crossings, 2)
	down := crossings[1]
	assert.Equal(t, []int32{71, 66, 1}, []int32{down.GetPreviousScore(), down.GetNewScore(), down.GetVersion()})
	assert.Equal(t, []int32{70}, down.GetThresholds())
	assert.Equal(t, []string{"ACME BANK", "ALPHA", s.GetTenantId(), "FRAUD_EVENT"}, []string{down.GetValue(), down.GetType(), down.GetTenantId(), down.GetTrigger()})
}

func suspension(t *testing.T, w *worker) {
	s := w.register("FALLING")
	w.fraud("FALLING", 1)
	w.fraud("FALLING", 0.025)
	w.fraud("FALLING", 0.001)
	told := w.told(s)
	require.Len(t, told, 3)
	assert.False(t, told[1].GetSuspend(), "29.5 is 30")
	assert.True(t, told[2].GetSuspend())
	assert.Equal(t, -20.52, told[2].GetFactors().GetFraud())
	assert.Greater(t, told[2].GetSequence(), told[1].GetSequence())
}

func impersonation(t *testing.T, w *worker) {
	s, aggregator := w.register("VICTIM"), uuid.NewString()
	byAggregator := fraudOf("VICTIM", 0.5) + fmt.Sprintf(`, "tenantId": %q`, aggregator)
	w.signal(fraudAIT, "%s", byAggregator)
	w.signal(events.DeliveryAggregated, `"senderId": "VICTIM", "submitted": 9000, "delivered": 9000, "tenantId": %q`, aggregator)
	w.awaitMetric(`sid_reputation_signals_total{outcome="impersonation",trigger="FRAUD_EVENT"}`, 1)

	w.Clock.Advance(time.Minute)
	s.Delegates = []*senderv1.Delegate{{TenantId: aggregator}}
	w.change(s, events.SenderDelegateGranted, "ACTIVE")
	assert.Equal(t, 50, w.score(s), "a delegation does not reach back")
	delegated := w.Clock.Now()

	w.Clock.Advance(time.Minute)
	s.Delegates = nil
	w.change(s, events.SenderDelegateWithdrawn, "ACTIVE")
	w.signal(fraudAIT, "%s", byAggregator)
	w.signalAt(delegated, fraudAIT, "%s", byAggregator)
	assert.Equal(t, 40, w.score(s), "only what was sent while delegated counts")

	w.Clock.Advance(time.Minute)
	w.signal(fraudAIT, "%s", byAggregator)
	s.Delegates, s.At = []*senderv1.Delegate{{TenantId: aggregator}}, timestamppb.New(w.Clock.Now().Add(-time.Second))
	w.change(s, events.SenderDelegateGranted, "ACTIVE")
	assert.Equal(t, []string{"FRAUD_EVENT 50>40", "REGISTRY_CHANGE 40>30"}, w.history(s), "a grant that is delivered late still applies")
}

func reactivation(t *testing.T, w *worker) {
	s, before := w.register("REFORMED"), w.Clock.Now()
	w.fraud("REFORMED", 1)
	w.signalAt(before.Add(time.Hour), fraudAIT, "%s", fraudOf("REFORMED", 1))
	w.change(s, events.SenderSuspended, "SUSPENDED")
	w.Clock.Advance(time.Minute)
	s.ReactivatedAt = timestamppb.New(w.Clock.Now())
	w.change(s, events.SenderReactivated, "ACTIVE")

	w.Clock.Advance(time.Minute)
	w.signalAt(before, fraudAIT, "%s", fraudOf("REFORMED", 1))
	w.recompute()
	w.fraud("REFORMED", 0.1)
	assert.Equal(t, []string{"FRAUD_EVENT 50>30", "FRAUD_EVENT 30>10", "REACTIVATION 10>50", "FRAUD_EVENT 50>48"}, w.history(s))
	assert.Equal(t, []int32{30, 50}, w.crossings(s)[2].GetThresholds())
	for _, score := range w.told(s)[2:] {
		assert.False(t, score.GetSuspend())
		assert.Equal(t, s.GetReactivatedAt().AsTime(), score.GetReactivatedAt().AsTime())
	}
}

func scoredStates(t *testing.T, w *worker) {
	s := newSender("APPLICANT")
	w.change(s, events.SenderSubmitted, "SUBMITTED")
	w.fraud("APPLICANT", 0.5)
	assert.Empty(t, w.told(s))
	w.Clock.Advance(time.Second)
	w.change(s, events.SenderActivated, "ACTIVE")
	w.change(s, events.SenderSuspended, "SUSPENDED")
	w.fraud("APPLICANT", 0.25)
	w.change(s, events.SenderRevoked, "REVOKED")
	w.fraud("APPLICANT", 0.25)
	w.recompute()
	assert.Equal(t, []string{"FRAUD_EVENT 50>45"}, w.history(s))
}

func unknownSender(t *testing.T, w *worker) {
	const dropped = "sid_reputation_unregistered_signals_total"
	late := newSender("LATE")
	for _, name := range []string{"late", late.GetSenderIdInternalId(), "NEVER", uuid.NewString(), "NOT A SENDER ID AT ALL"} {
		w.fraud(name, 0.25)
	}
	w.Clock.Advance(5 * time.Hour)
	w.RunChore(Name, "drop unregistered signals")
	w.awaitMetric(dropped, 1)
	w.change(late, events.SenderImported, "ACTIVE")
	assert.Equal(t, 40, w.score(late))

	w.Clock.Advance(2 * time.Hour)
	w.RunChore(Name, "drop unregistered signals")
	w.awaitMetric(dropped, 3)
	never := w.register("NEVER")
	w.recompute()
	assert.Equal(t, 40, w.score(late))
	assert.Equal(t, 50, w.score(never))
}

func malformedEvents(t *testing.T, w *worker) {
	s, now := w.register("SURVIVOR"), w.Clock.Now()
	messages := [][]byte{
		signalJSON(now, fraudOf("SURVIVOR", 0.1)),
		[]byte("not JSON"),
		signalJSON(now, fraudOf("SURVIVOR", 7)),
		signalJSON(now, `"subjectScope": "MSISDN", "subjectId": "SURVIVOR", "score": 87`),
		signalJSON(now, fraudOf("SURVIVOR", 0.1)),
	}
	flood(t, w.JetStream(), fraudAIT, len(messages), func(i int) []byte { return messages[i] })
	w.settle()
	assert.Equal(t, 46, w.score(s))
	w.awaitOutbox()
	letters := testenv.AwaitEvents[*deadletterv1.EventPoisoned](w.Env, events.Poisoned, 2)
	require.Len(t, letters, 2)
	assert.Equal(t, "sid-reputation-fraud", letters[0].GetConsumer())
}

func repeats(t *testing.T, w *worker) {
	s, event := w.register("TWICE"), signalJSON(w.Clock.Now(), `"senderId": "TWICE"`)
	flood(t, w.JetStream(), events.MessageBlocked, 3, func(int) []byte { return event })
	w.settle()
	// Losing the durable loses every acknowledgement, as a crash after the commit loses one.
	require.NoError(t, w.JetStream().DeleteConsumer(t.Context(), events.BlockStream.Name, "sid-reputation-compliance"))
	w.settle()
	assert.Equal(t, []string{"COMPLIANCE_BLOCK 50>49"}, w.history(s))
}

func historyAccess(t *testing.T, w *worker) {
	s := w.register("PRIVATE")
	w.fraud("PRIVATE", 0.1)
	w.fraud("PRIVATE", 0.1)
	owner, path := w.Client(w.address, s.owner), "/v1"+s.historyPath()
	first := testenv.Decode[rest.Page[app.HistoryEntry]](owner.Get(path + "?limit=1").Expect(http.StatusOK))
	second := testenv.Decode[rest.Page[app.HistoryEntry]](owner.Get(path + "?limit=1&cursor=" + first.NextCursor).Expect(http.StatusOK))
	assert.Equal(t, []int32{46, 48}, []int32{first.Items[0].Score, second.Items[0].Score})
	assert.Empty(t, second.NextCursor)

	w.Client(w.address, testenv.Tenant()).Get(path).ExpectError(http.StatusNotFound, "NOT_FOUND")
	w.admin.Get("/v1/admin/sender-ids/nonsense/reputation/history").ExpectError(http.StatusNotFound, "NOT_FOUND")
	w.admin.Get("/v1/admin/reputation/recomputes/"+uuid.NewString()).ExpectError(http.StatusNotFound, "NOT_FOUND")
	owner.Get("/v1/admin" + s.historyPath()).Expect(http.StatusForbidden)
	owner.Post("/v1/admin/reputation/recomputes", nil).Expect(http.StatusForbidden)
	owner.Post("/bonafide.reputation.v1.HistoryService/GetHistory", "{}").Expect(http.StatusForbidden)
}

func TestABacklogIsDatedByItsArrival(t *testing.T) {
	t.Parallel()
	w := start(t, testenv.New(t))
	s := w.register("REFORMED")
	w.stop()

	w.PublishRaw(fraudAIT, signalJSON(time.Now().Add(time.Hour), fraudOf("REFORMED", 1)))
	var arrived time.Time
	testenv.Await(t, "a signal to arrive in the second of its date", func() bool {
		at := time.Now().Truncate(time.Second)
		w.PublishRaw(fraudAIT, signalJSON(at, fraudOf("REFORMED", 0.1)))
		stored := testenv.Stored(t, w.JetStream(), fraudAIT)
		arrived = stored[len(stored)-1].Time
		return arrived.Truncate(time.Second).Equal(at)
	})

	w.Clock.Advance(w.Clock.Until(arrived.Add(2 * time.Hour)))
	w = start(t, w.Env)
	s.ReactivatedAt = timestamppb.New(arrived.Add(-time.Microsecond))
	w.change(s, events.SenderReactivated, "ACTIVE")
	assert.Equal(t, 48, w.score(s), "only the last signal arrived after the reactivation")
}

func TestOperatorsStreamsAreUsedAsTheyAre(t *testing.T) {
	t.Parallel()
	env := testenv.New(t)
	create := func(name string, subjects ...string) {
		_, err := env.JetStream().CreateStream(t.Context(), jetstream.StreamConfig{Name: name, Subjects: subjects, MaxAge: time.Hour})
		require.NoError(t, err)
	}
	create("AIT", fraudAIT, "compliance.>")
	create("SIMBOX", "fraud.*.simbox.v1", "fraud.detected.*")
	env.PublishRaw(fraudAIT, signalJSON(env.Clock.Now(), fraudOf("SHARED", 0.1)))
	w := start(t, env, func(cfg *Config) { cfg.Weights.Fraud, cfg.SuspendBelow = 10, 45 })

	s := w.register("SHARED")
	w.signal("fraud.detected.simbox.v1", "%s", fraudOf("SHARED", 0.1))
	w.signal("fraud.detected.spam", "%s", fraudOf("SHARED", 0.1))
	create("ADDED_LATER", "fraud.detected.otp.v2")
	w.signal("fraud.detected.otp.v2", "%s", fraudOf("SHARED", 0.1))
	w.signal(events.MessageBlocked, `"senderId": "SHARED"`)
	w.signal(events.ComplaintReceived, `"senderId": "SHARED"`)

	assert.Equal(t, 50-4-1-5, w.score(s))
	told := w.told(s)
	assert.True(t, told[len(told)-1].GetSuspend())
	theirs, err := env.JetStream().Stream(t.Context(), "AIT")
	require.NoError(t, err)
	assert.Equal(t, time.Hour, theirs.CachedInfo().Config.MaxAge)
}

func TestOutageOfPostgresLosesNothing(t *testing.T) {
	t.Parallel()
	var link *testenv.Link
	w := start(t, testenv.New(t), func(cfg *Config) { link = testenv.Through(t, &cfg.Shared.Postgres.URL) })
	s := w.register("PATIENT")
	link.Cut()
	w.PublishRaw(fraudAIT, signalJSON(w.Clock.Now(), fraudOf("PATIENT", 0.5)))
	testenv.Await(t, "a retry", func() bool {
		return w.admin.Metric(`bonafide_inbox_events_total{consumer="sid-reputation-fraud",outcome="retried"}`) > 0
	})
	link.Restore()
	w.settle()
	assert.Equal(t, 1, w.Count(`SELECT count(*) FROM reputation_worker.scores WHERE sender_id = $1 AND score = 40`, s.GetSenderIdInternalId()))
}
