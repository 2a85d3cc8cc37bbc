package senderregistry_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/lostwrites"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/events"
	reputationv1 "github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
)

func newRegistryWithStandby(t *testing.T, options ...option) (*registry, *testenv.Pair) {
	t.Parallel()
	env, pair := testenv.NewWithStandby(t)
	return worldIn(t, env).replica(options...), pair
}

func (r *registry) awaitPublished() {
	testenv.Await(r.t, "the outbox to drain", func() bool {
		return r.Count(`SELECT count(*) FROM sender_registry.outbox WHERE published_at IS NULL`) == 0
	})
}

func TestAStandbyThatIsBehindNeverCountsAsFresh(t *testing.T) {
	for name, attrs := range map[string]config.Secret{"by default": "", "also where it is asked for": "&target_session_attrs=any"} {
		t.Run(name, func(t *testing.T) {
			r, pair := newRegistryWithStandby(t, func(cfg *senderregistry.Config) { cfg.Shared.Postgres.URL += attrs })
			r.imported(r.owner, "ACME", "OTHER")
			other := r.find("OTHER")
			pair.StopReplicating()
			r.suspend(r.find("ACME"))

			pair.PointAtStandby()
			testenv.Await(t, "the replica to meet the standby", func() bool {
				assert.Equal(t, suspended, r.verify("ACME", r.owner).GetStatus())
				return strings.Contains(r.Logs(), "standby") && r.verify("ACME", r.owner).GetStale()
			})

			pair.PointAtPrimary()
			testenv.Await(t, "a write to work", func() bool {
				return r.admin.Post(staff(other, "suspend"), `{"reason": "phishing"}`).Status == http.StatusOK
			})
			r.awaitStale(false)
			assert.Equal(t, suspended, r.verify("ACME", r.owner).GetStatus())
		})
	}
}

func TestAFailoverCannotUndoWhatWasMadeStricter(t *testing.T) {
	r, pair := newRegistryWithStandby(t)
	values := []string{"STOPPED", "ENDED", "FORGIVEN", "LIFTED", "LENT", "SHORTENED"}
	r.imported(r.owner, values...)
	s := map[string]app.Record{}
	for _, value := range values {
		s[value] = r.find(value)
	}
	delegation := func(value string) string { return own(s[value], "delegates", r.rival.TenantID.String()) }
	evidence := testenv.Decode[app.Evidence](r.admin.Post("/v1/admin/evidence", picture(80)).Expect(http.StatusCreated))
	reactivate := func(value string) {
		r.admin.Post(staff(s[value], "reactivate"), app.Ruling{Reason: "mended", RemediationEvidenceURL: evidence.URL}).Expect(http.StatusOK)
	}
	r.suspend(s["LIFTED"])
	r.tenant.Send(http.MethodPut, delegation("LENT"), `{}`).Expect(http.StatusOK)
	r.tenant.Send(http.MethodPut, delegation("SHORTENED"), `{}`).Expect(http.StatusOK)
	r.awaitPublished()
	pair.StopReplicating()

	lost := r.suspend(s["STOPPED"])
	r.suspend(s["ENDED"])
	r.admin.Post(staff(s["ENDED"], "revoke"), `{"reason": "fraud"}`).Expect(http.StatusOK)
	r.suspend(s["FORGIVEN"])
	reactivate("FORGIVEN")
	reactivate("LIFTED")
	r.tenant.Send(http.MethodDelete, delegation("LENT"), nil).Expect(http.StatusOK)
	soon := r.Clock.Now().Add(time.Hour)
	r.tenant.Send(http.MethodPut, delegation("SHORTENED"), app.Delegation{ExpiresAt: &soon}).Expect(http.StatusOK)
	r.imported(r.owner, "NEWCOMER")
	r.awaitPublished()
	pair.FailOver()

	testenv.Await(t, "the replica to follow the new primary", func() bool {
		assert.Equal(t, suspended, r.verify("STOPPED", r.owner).GetStatus(), "not even for a moment")
		return r.verify("NEWCOMER", r.owner).GetStatus() == unknown
	})
	admin := r.Reconnect()
	for _, replica := range []*registry{r, r.replica()} {
		for value, want := range map[string]senderv1.RegistryStatus{"STOPPED": suspended, "ENDED": revoked, "FORGIVEN": active, "LIFTED": suspended} {
			assert.Equal(t, want, replica.verify(value, r.owner).GetStatus(), value)
		}
		assert.Equal(t, senderv1.Action_ACTION_BLOCK, replica.verify("LENT", r.rival).GetAction())
		assert.Equal(t, senderv1.Action_ACTION_ALLOW, replica.verify("SHORTENED", r.rival).GetAction())
	}
	r.advance(time.Hour)
	assert.Equal(t, senderv1.Action_ACTION_BLOCK, r.verify("SHORTENED", r.rival).GetAction())

	restored := r.find("STOPPED")
	assert.Equal(t, lost.Version+2, restored.Version, "the suspension and the correction use no version twice")
	assert.Equal(t, "phishing", restored.LastReason)
	assert.Contains(t, string(r.admin.Get(staff(s["LIFTED"], "audit")).Body), "sender.id.reactivated.v1")
	var corrected []string
	for _, event := range testenv.AwaitEvents[*senderv1.SenderEvent](r.Env, "sender.id.corrected.v1", len(values)) {
		corrected = append(corrected, event.GetValue()+" "+event.GetState())
	}
	assert.ElementsMatch(t, []string{
		"STOPPED SUSPENDED", "ENDED REVOKED", "FORGIVEN ACTIVE", "LIFTED SUSPENDED", "LENT ACTIVE", "SHORTENED ACTIVE",
	}, corrected)

	losses, _, err := lostwrites.List(t.Context(), admin)
	require.NoError(t, err)
	listed := map[bool]int{}
	for _, loss := range losses {
		if loss.Kind == lostwrites.Change {
			listed[loss.Restored]++
		}
	}
	assert.Equal(t, map[bool]int{true: 4, false: 5}, listed)
}

func TestTheLossOfScoresAloneIsNoticed(t *testing.T) {
	var cut links
	writer, pair := newRegistryWithStandby(t)
	r := writer.replica(cut.through(t))
	writer.imported(writer.owner, "ACME", "SCORED")
	acme, scored := writer.find("ACME"), writer.find("SCORED")
	writer.awaitPublished()
	pair.StopReplicating()
	for sequence := range int64(3) {
		computed := &reputationv1.ComputedScore{
			SenderIdInternalId: scored.ID.String(), Score: new(70 + int32(sequence)), Sequence: sequence + 1,
		}
		writer.Publish(events.ScoresComputed, &reputationv1.ScoresComputed{Scores: []*reputationv1.ComputedScore{computed}})
	}
	for _, replica := range []*registry{writer, r} {
		testenv.Await(t, "the scores to arrive", func() bool { return replica.verify("SCORED", r.owner).GetReputationScore() == 72 })
	}
	exporter := r.Client(writer.cfg.Listen, testenv.Staff("exporter", auth.RoleService))
	snapshots := senderv1connect.NewSnapshotServiceClient(exporter, exporter.URL)
	firstMessage := func(after string) *senderv1.StreamSnapshotResponse {
		stream, err := snapshots.StreamSnapshot(t.Context(), &senderv1.StreamSnapshotRequest{AfterWriteId: after})
		require.NoError(t, err)
		defer func() { _ = stream.Close() }()
		require.True(t, stream.Receive(), stream.Err())
		return stream.Msg()
	}
	exported := firstMessage("")
	assert.False(t, firstMessage(exported.GetWriteId()).GetWriteLost())
	cut.postgres.Cut()
	cut.nats.Cut()

	// The new primary hands out the same revisions again, the first of them to a suspension.
	require.NoError(t, r.JetStream().DeleteStream(t.Context(), events.ReputationStream.Name))
	pair.FailOver()
	r.Reconnect()
	testenv.Await(t, "a write to work", func() bool {
		return writer.admin.Post(staff(acme, "suspend"), `{"reason": "phishing"}`).Status == http.StatusOK
	})
	writer.imported(writer.owner, "LATER1", "LATER2", "LATER3")
	assert.True(t, firstMessage(exported.GetWriteId()).GetWriteLost())
	cut.postgres.Restore()
	r.awaitStatus("LATER3", r.owner, active)
	assert.Equal(t, suspended, r.verify("ACME", r.owner).GetStatus())
}

func TestTheRegistryWorksThroughPgBouncer(t *testing.T) {
	r := newRegistry(t, func(cfg *senderregistry.Config) { testenv.ThroughPgBouncer(t, &cfg.Shared.Postgres.URL) })
	r.imported(r.owner, "IMPORTED")
	r.suspend(r.activated("ACME"))
	r.awaitPublished()
	assert.Equal(t, suspended, r.verify("ACME", r.owner).GetStatus())
	assert.Equal(t, active, r.verify("IMPORTED", r.owner).GetStatus())
	assert.NotContains(t, r.Logs(), "prepared statement")
}
