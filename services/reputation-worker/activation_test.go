package reputationworker

import (
	"encoding/json"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/events"
)

// report publishes n signals of a kind that has no fields but the sender.
func (w *worker) report(n int, subject string, s sender) {
	flood(w.t, w.JetStream(), subject, n, func(int) []byte { return signalJSON(w.Clock.Now(), `"senderId": "`+s.GetValue()+`"`) })
	w.settle()
}

func (w *worker) apply(value string) sender {
	s := newSender(value)
	w.change(s, events.SenderSubmitted, "SUBMITTED")
	return s
}

// suspendAndReactivate leaves a minute on each side of the reactivation.
func (w *worker) suspendAndReactivate(s sender) {
	w.change(s, events.SenderSuspended, "SUSPENDED")
	w.Clock.Advance(time.Minute)
	s.ReactivatedAt = timestamppb.New(w.Clock.Now())
	w.change(s, events.SenderReactivated, "ACTIVE")
	w.Clock.Advance(time.Minute)
}

func (w *worker) beforeActivation(s sender) string {
	request := `{"senderIdInternalId": "` + s.GetSenderIdInternalId() + `", "includeBeforeActivation": true}`
	registry := w.Client(w.address, testenv.Staff("registry", auth.RoleService))
	reply := registry.Post("/bonafide.reputation.v1.HistoryService/GetHistory", request).Expect(http.StatusOK)
	return string(testenv.Decode[struct{ BeforeActivation json.RawMessage }](reply).BeforeActivation)
}

func TestNothingBeforeTheFirstActivationCounts(t *testing.T) {
	t.Parallel()
	w := start(t, atNoon(t))
	s, early := w.apply("EAGER"), w.Clock.Now()
	w.report(21, events.MessageBlocked, s)
	w.signal(events.DeliveryAggregated, `"senderId": "EAGER", "submitted": 21, "delivered": 0`)
	w.signal(events.MessageBlocked, `"senderId": "EAGER", "tenantId": %q`, testenv.Tenant().TenantID)
	assert.JSONEq(t, `{"submittedCount": "21", "blockedCount": "21"}`, w.beforeActivation(s), "another tenant's attempt is not shown")

	w.Clock.Advance(time.Minute)
	w.change(s, events.SenderActivated, "ACTIVE")
	w.signalAt(early, fraudAIT, "%s", fraudOf("EAGER", 1))
	w.recompute()
	assert.Equal(t, 50, w.score(s), "nor does an early signal that arrives late")
	assert.False(t, w.toldToSuspend(s))

	w.report(6, events.ComplaintReceived, s)
	assert.Equal(t, 20, w.score(s))
	assert.JSONEq(t, `{"submittedCount": "21", "blockedCount": "21", "fraudScoreSum": 1}`, w.beforeActivation(s))
	testenv.Await(t, "the suspension", func() bool { return w.toldToSuspend(s) })
}

func TestVolumeFromBeforeAReactivationStillDivides(t *testing.T) {
	t.Parallel()
	w := start(t, atNoon(t))
	large, quiet, sent := w.register("LARGE"), w.register("QUIET"), w.Clock.Now()
	w.signal(events.DeliveryAggregated, `"senderId": "LARGE", "submitted": 4000000, "delivered": 4000000`)
	w.report(50, events.ComplaintReceived, large)
	require.Equal(t, 100, w.score(large))
	w.suspendAndReactivate(large)
	w.suspendAndReactivate(quiet)
	w.signalAt(sent, events.DeliveryAggregated, `"senderId": "LARGE", "submitted": 1000000, "delivered": 1000000`)
	assert.Equal(t, 50, w.score(large))

	w.report(5, events.ComplaintReceived, large)
	w.report(6, events.ComplaintReceived, quiet)
	assert.Equal(t, 50, w.score(large))
	testenv.Await(t, "the quiet sender's suspension", func() bool { return w.toldToSuspend(quiet) })
	assert.False(t, w.toldToSuspend(large))

	w.report(995, events.ComplaintReceived, large)
	assert.Equal(t, 49, w.score(large), "a thousand complaints in five million messages take one point")
}

// The rows are put as a release with only the first migration leaves them.
func TestScoresOfAnEarlierReleaseAreCorrected(t *testing.T) {
	t.Parallel()
	w := start(t, atNoon(t))
	eager, large, imported := w.apply("EAGER"), w.register("LARGE"), w.register("IMPORTED")
	w.report(15, events.MessageBlocked, eager)
	w.report(15, events.MessageBlocked, imported)
	w.signal(events.DeliveryAggregated, `"senderId": "LARGE", "submitted": 5000000, "delivered": 5000000`)
	w.suspendAndReactivate(large)
	w.report(3, events.ComplaintReceived, large)
	w.change(eager, events.SenderActivated, "ACTIVE")
	w.recompute()
	w.stop()
	_, err := w.Superuser().Exec(t.Context(), `
		SET LOCAL search_path = reputation_worker;
		ALTER TABLE senders DROP COLUMN IF EXISTS activated_at, DROP COLUMN IF EXISTS held_after;
		ALTER TABLE scores DROP COLUMN IF EXISTS earlier_submitted, DROP COLUMN IF EXISTS summed_sequence;
		DROP FUNCTION IF EXISTS was_disabled;
		DROP TABLE IF EXISTS tenant_events;
		DELETE FROM reputation_migrations WHERE version_id > 1;
		UPDATE scores SET score = 35;
		UPDATE scores SET blocked = 15 FROM senders WHERE id = sender_id AND value = 'EAGER'`)
	require.NoError(t, err)

	w = launch(t, w.Env)
	w.awaitScore(eager, 50)
	w.awaitScore(large, 50)
	assert.Equal(t, 35, w.score(imported))
	w.report(2, events.ComplaintReceived, large)
	w.report(2, events.ComplaintReceived, eager)
	assert.Equal(t, []int{50, 40}, []int{w.score(large), w.score(eager)})
}
