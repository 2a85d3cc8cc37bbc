package senderregistry_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/events"
	personv1 "github.com/bonafide-trust/bonafide/pkg/gen/person/v1"
	reputationv1 "github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1/reputationv1connect"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
)

// deliverScore publishes scores as one batch, and waits until the registry has dealt with it.
func (r *registry) deliverScore(s app.Record, scores ...*reputationv1.ComputedScore) {
	r.t.Helper()
	const handled = `bonafide_inbox_events_total{consumer="sid-registry-scores",outcome="handled"}`
	before := r.anonymous.Metric(handled)
	for _, score := range scores {
		score.SenderIdInternalId = s.ID.String()
	}
	r.Publish(events.ScoresComputed, &reputationv1.ScoresComputed{Scores: scores})
	testenv.Await(r.t, "the score to be handled", func() bool { return r.anonymous.Metric(handled) > before })
}

func TestScoresReachVerifyAndSuspend(t *testing.T) {
	r := newRegistry(t)
	r.imported(r.owner, "ACME")
	s := r.find("ACME")
	score := func() int32 { return r.verify("ACME", r.owner).GetReputationScore() }

	r.deliverScore(s, &reputationv1.ComputedScore{Score: new(int32(80)), Sequence: 2})
	r.deliverScore(s, &reputationv1.ComputedScore{Score: new(int32(10)), Sequence: 1, Suspend: true})
	assert.EqualValues(t, 80, score())
	assert.Equal(t, active, r.status("ACME", r.owner), "a late score is ignored")

	r.deliverScore(s, &reputationv1.ComputedScore{Score: new(int32(0)), Sequence: 3, Suspend: true, Factors: &senderv1.ReputationFactors{Fraud: new(-60.0)}})
	answer := r.replica().verify("ACME", r.owner)
	assert.Equal(t, suspended, answer.GetStatus())
	assert.Equal(t, new(int32(0)), answer.ReputationScore)
	entry := r.trail(s)[1]
	assert.Equal(t, "system", entry.UserID)
	assert.JSONEq(t, `{"score": 0, "factors": {"fraud": -60}}`, string(entry.Details))
	assert.True(t, testenv.AwaitEvents[*senderv1.SenderEvent](r.Env, events.SenderSuspended, 1)[0].GetAutomatic())

	back := r.reactivate(s)
	assert.EqualValues(t, 50, back.ReputationScore)
	r.deliverScore(s, &reputationv1.ComputedScore{Score: new(int32(0)), Sequence: 4, Suspend: true})
	assert.EqualValues(t, 50, score())
	assert.Equal(t, active, r.status("ACME", r.owner), "a score from before the reactivation is ignored")
	r.deliverScore(s, &reputationv1.ComputedScore{Score: new(int32(45)), Sequence: 5, ReactivatedAt: timestamppb.New(*back.ReactivatedAt)})
	assert.EqualValues(t, 45, score())
}

func TestASuspensionSurvivesALaterScoreInItsBatch(t *testing.T) {
	r := newRegistry(t)
	r.imported(r.owner, "ACME")
	s := r.find("ACME")
	low := func(sequence int64) *reputationv1.ComputedScore {
		return &reputationv1.ComputedScore{Score: new(int32(20)), Sequence: sequence, Suspend: true}
	}
	fair := func(sequence int64) *reputationv1.ComputedScore {
		return &reputationv1.ComputedScore{Score: new(int32(40)), Sequence: sequence}
	}

	r.deliverScore(s, fair(2))
	r.deliverScore(s, low(1), fair(3))
	assert.Equal(t, active, r.status("ACME", r.owner), "a late suspension is ignored")

	r.deliverScore(s, fair(5), low(4))
	answer := r.verify("ACME", r.owner)
	assert.Equal(t, suspended, answer.GetStatus())
	assert.EqualValues(t, 40, answer.GetReputationScore())
	assert.JSONEq(t, `{"score": 20}`, string(r.trail(s)[1].Details))

	afresh := fair(7)
	afresh.ReactivatedAt = timestamppb.New(*r.reactivate(s).ReactivatedAt)
	r.deliverScore(s, low(6), afresh)
	answer = r.verify("ACME", r.owner)
	assert.Equal(t, active, answer.GetStatus(), "so is one from before the reactivation")
	assert.EqualValues(t, 40, answer.GetReputationScore())
}

type countingHistory struct{ calls atomic.Int32 }

func (h *countingHistory) GetHistory(_ context.Context, request *reputationv1.GetHistoryRequest) (*reputationv1.GetHistoryResponse, error) {
	h.calls.Add(1)
	if request.GetIncludeBeforeActivation() {
		return &reputationv1.GetHistoryResponse{BeforeActivation: &senderv1.ConductBeforeActivation{BlockedCount: 21}}, nil
	}
	return &reputationv1.GetHistoryResponse{
		Trend90D: []*senderv1.TrendPoint{{Date: "2026-01-01", Score: new(int32(50))}}, Factors: &senderv1.ReputationFactors{Base: new(50.0)},
	}, nil
}

func TestTheTrendIsCachedAndOptional(t *testing.T) {
	var history countingHistory
	_, handler := reputationv1connect.NewHistoryServiceHandler(&history)
	worker := httptest.NewServer(handler)
	defer worker.Close()
	r := newRegistry(t, func(cfg *senderregistry.Config) { cfg.ReputationURL = worker.URL })
	r.imported(r.owner, "ACME")
	s := r.find("ACME")
	ask := func(withTrend bool) *senderv1.GetReputationResponse {
		reputation, err := r.lookups.GetReputation(t.Context(), &senderv1.GetReputationRequest{SenderId: "acme", IncludeTrend: withTrend})
		require.NoError(t, err)
		return reputation
	}

	assert.Empty(t, ask(false).GetTrend90D())
	assert.Zero(t, history.calls.Load())
	testenv.Await(t, "the trend to come from the cache", func() bool {
		calls := history.calls.Load()
		return len(ask(true).GetTrend90D()) == 1 && history.calls.Load() == calls
	})
	assert.JSONEq(t, `{"score": 50, "trend90d": [{"date": "2026-01-01", "score": 50}], "factors": {"base": 50}}`, string(r.tenant.Get(own(s, "reputation")).Body))

	worker.Close()
	r.deliverScore(s, &reputationv1.ComputedScore{Score: new(int32(70)), Sequence: 1})
	alone := ask(true)
	assert.EqualValues(t, 70, alone.GetScore())
	assert.Equal(t, r.Clock.Now(), alone.GetLastComputedAt().AsTime())
	assert.Empty(t, alone.GetTrend90D())
}

func TestStaffAreShownConductBeforeActivation(t *testing.T) {
	_, handler := reputationv1connect.NewHistoryServiceHandler(&countingHistory{})
	worker := httptest.NewServer(handler)
	defer worker.Close()
	r := newRegistry(t, func(cfg *senderregistry.Config) { cfg.ReputationURL = worker.URL })
	s := r.approved("ACME")
	r.verifyDocuments(s)
	for _, below := range [][]string{nil, {"reputation"}} {
		assert.JSONEq(t, `{"blockedCount": "21"}`, string(record(r.admin.Get(staff(s, below...))).BeforeActivation))
		assert.Empty(t, record(r.tenant.Get(own(s, below...))).BeforeActivation)
	}

	r.admin.Post(staff(s, "activate"), nil).Expect(200)
	r.imported(r.owner, "OLD")
	r.suspend(s)
	assert.Equal(t, r.Clock.Now(), testenv.AwaitEvents[*senderv1.SenderEvent](r.Env, events.SenderSuspended, 1)[0].GetActivatedAt().AsTime())
	assert.Nil(t, testenv.AwaitEvents[*senderv1.SenderEvent](r.Env, events.SenderImported, 1)[0].GetActivatedAt())

	worker.Close()
	assert.Empty(t, record(r.admin.Get(staff(s))).BeforeActivation, "the record does without the worker")
}

func TestSnapshotsChainWithoutGaps(t *testing.T) {
	r := newRegistry(t)
	snapshots := senderv1connect.NewSnapshotServiceClient(r.Client(r.cfg.Listen, testenv.Staff("exporter", auth.RoleService)), "http://"+r.cfg.Listen)
	take := func(request *senderv1.StreamSnapshotRequest) (revision int64, states map[string]string) {
		stream, err := snapshots.StreamSnapshot(t.Context(), request)
		require.NoError(t, err)
		for states = map[string]string{}; stream.Receive(); revision = stream.Msg().GetRevision() {
			for _, row := range stream.Msg().GetRows() {
				states[row.GetValue()] = row.GetState()
				assert.EqualValues(t, 50, row.GetReputationScore())
				assert.Equal(t, row.GetState() == "SUSPENDED", row.GetSuspendedAtMicros() != 0)
			}
		}
		require.NoError(t, stream.Err())
		return revision, states
	}
	r.imported(r.owner, "ONE", "TWO")
	s := r.find("TWO")

	// Holding the audit log keeps a suspension open, after it has written its row.
	blocker, err := r.Superuser().Begin(t.Context())
	require.NoError(t, err)
	_, err = blocker.Exec(t.Context(), `LOCK sender_registry.audit_log IN EXCLUSIVE MODE`)
	require.NoError(t, err)
	suspension := make(chan *testenv.Response)
	go func() { suspension <- r.admin.Post(staff(s, "suspend"), `{"reason": "fraud"}`) }()
	testenv.Await(t, "the suspension to be under way", func() bool {
		return r.Count(`SELECT count(*) FROM pg_locks WHERE NOT granted AND relation = 'sender_registry.audit_log'::regclass`) > 0
	})
	revision, states := take(&senderv1.StreamSnapshotRequest{})
	assert.Equal(t, map[string]string{"ONE": "ACTIVE", "TWO": "ACTIVE"}, states)
	require.NoError(t, blocker.Rollback(t.Context()))
	(<-suspension).Expect(200)

	_, states = take(&senderv1.StreamSnapshotRequest{AfterRevision: revision})
	assert.Equal(t, map[string]string{"TWO": "SUSPENDED"}, states)
	_, states = take(&senderv1.StreamSnapshotRequest{UpdatedTo: timestamppb.New(r.Clock.Now())})
	assert.Empty(t, states)
	_, states = take(&senderv1.StreamSnapshotRequest{UpdatedFrom: timestamppb.New(r.Clock.Now())})
	assert.Len(t, states, 2)
}

func TestAPatternCanRequireAVerifiedSignatory(t *testing.T) {
	r := newRegistry(t)
	r.admin.Post("/v1/admin/restricted-patterns", app.PatternSpec{Pattern: "^LENDER", Category: "BANKING", RequiredLevel: "DOCUMENT", RequiresSignatory: true}).Expect(201)
	s := r.approved("LENDER")
	r.verifyDocuments(s)
	r.admin.Post(staff(s, "activate"), nil).ExpectError(409, "SID_SIGNATORY_UNVERIFIED")

	announce := func(outcome *personv1.VerificationCompleted, tenant *auth.Principal) string {
		outcome.VerificationId, outcome.TenantId, outcome.Source, outcome.Kind = uuid.NewString(), tenant.TenantID.String(), "identity-resolver", "nin"
		r.Publish(events.VerificationCompleted, outcome)
		testenv.Await(t, "the outcome to be noted", func() bool {
			return r.Count(`SELECT count(*) FROM sender_registry.person_verifications WHERE id = $1`, outcome.GetVerificationId()) == 1
		})
		return outcome.GetVerificationId()
	}
	cite := func(id string) app.Signatory {
		return record(r.tenant.Send(http.MethodPut, own(s, "signatory"), app.NewSignatory{VerificationID: id})).Signatory
	}
	undecided := announce(&personv1.VerificationCompleted{Status: "provider_down", IdentifiesPerson: true}, r.owner)
	for _, test := range []struct{ id, status string }{
		{announce(&personv1.VerificationCompleted{Status: "verified", IdentifiesPerson: true}, r.rival), "unknown"},
		{announce(&personv1.VerificationCompleted{Status: "failed", IdentifiesPerson: true}, r.owner), "failed"},
		{announce(&personv1.VerificationCompleted{Status: "verified"}, r.owner), "verified"},
		{announce(&personv1.VerificationCompleted{Status: "verified", IdentifiesPerson: true, ExpiresAt: timestamppb.New(r.Clock.Now())}, r.owner), "verified"},
		{undecided, "provider_down"},
	} {
		assert.Equal(t, test.status, cite(test.id).Status)
		r.admin.Post(staff(s, "activate"), nil).ExpectError(409, "SID_SIGNATORY_UNVERIFIED")
	}

	announce(&personv1.VerificationCompleted{Status: "verified", IdentifiesPerson: true, ReplayOf: undecided}, r.owner)
	r.advance(400 * 24 * time.Hour)
	r.RunChore(senderregistry.Name, "prune verifications of people")
	assert.Equal(t, 2, r.Count(`SELECT count(*) FROM sender_registry.person_verifications`))
	assert.True(t, record(r.reviewer.Get(staff(s))).Signatory.Verified)
	r.admin.Post(staff(s, "activate"), nil).Expect(200)
}
