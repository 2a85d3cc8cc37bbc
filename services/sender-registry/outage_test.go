package senderregistry_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/services/sandbox"
	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
)

// links are one replica's ways to the servers.
type links struct{ postgres, nats, redis *testenv.Link }

func (l *links) through(t *testing.T) option {
	return func(cfg *senderregistry.Config) {
		l.postgres = testenv.Through(t, &cfg.Shared.Postgres.URL)
		l.nats = testenv.Through(t, &cfg.Shared.NATS.URL)
		l.redis = testenv.Through(t, &cfg.Shared.Redis.URL)
	}
}

func (r *registry) awaitStale(stale bool) {
	r.t.Helper()
	testenv.Await(r.t, "the replica's staleness to change", func() bool { return r.verify("ANY", r.owner).GetStale() == stale })
}

func (r *registry) awaitListening(listening float64) {
	r.t.Helper()
	testenv.Await(r.t, "the replica's hearing to change", func() bool { return r.anonymous.Metric("sid_replica_listening") == listening })
}

func TestASuspensionWakesASecondReplica(t *testing.T) {
	first := newRegistry(t)
	first.imported(first.owner, "ACME")
	// It never polls within the test, so only NATS can tell it.
	second := first.replica(func(cfg *senderregistry.Config) {
		cfg.Verify = senderregistry.VerifyConfig{Unregistered: "block", PollInterval: time.Hour, IsolatedFor: 2 * time.Hour, StaleFor: 2 * time.Hour}
	})
	second.awaitListening(1)
	require.Equal(t, active, second.status("ACME", first.owner))

	s := first.suspend(first.find("ACME"))
	second.awaitStatus("ACME", first.owner, suspended)
	first.reactivate(s)
	second.awaitStatus("ACME", first.owner, active)
}

func TestWithoutNATSOrRedis(t *testing.T) {
	var firstLinks, secondLinks links
	first := newRegistry(t, firstLinks.through(t))
	second := first.replica(secondLinks.through(t))
	for _, link := range []*testenv.Link{firstLinks.nats, firstLinks.redis, secondLinks.nats, secondLinks.redis} {
		link.Cut()
	}

	s := first.activated("ACME")
	second.awaitStatus("ACME", first.owner, active)
	first.suspend(s)
	second.awaitStatus("ACME", first.owner, suspended)
	second.advance(time.Hour)
	assert.Equal(t, suspended, second.status("ACME", first.owner))
	assert.True(t, testenv.Ready(second.cfg.Listen))
	assert.Len(t, second.search("acme"), 1)
	assert.Empty(t, testenv.Stored(t, first.JetStream(), events.SenderAll))

	// What was written meanwhile arrives once and in order, though two relays wake.
	firstLinks.nats.Restore()
	secondLinks.nats.Restore()
	testenv.Await(t, "the outbox to drain", func() bool {
		return first.Count(`SELECT count(*) FROM sender_registry.outbox WHERE published_at IS NULL`) == 0
	})
	var states []string
	for i, event := range testenv.AwaitEvents[*senderv1.SenderEvent](first.Env, events.SenderAll, 6) {
		assert.EqualValues(t, i+1, event.GetVersion())
		states = append(states, event.GetState())
	}
	assert.Equal(t, []string{"SUBMITTED", "KYC_REVIEW", "KYC_APPROVED", "VERIFIED", "ACTIVE", "SUSPENDED"}, states)
}

func TestWithOnlyNATS(t *testing.T) {
	var cut links
	writer := newRegistry(t)
	writer.imported(writer.owner, "ACME", "SHOP", "LENT")
	delegate := own(writer.find("LENT"), "delegates", writer.rival.TenantID.String())
	writer.tenant.Send(http.MethodPut, delegate, nil).Expect(200)
	r := writer.replica(cut.through(t))
	r.awaitListening(1)
	cut.postgres.Cut()
	r.awaitStale(true)

	// It hears what takes rights away, and grants nothing on hearsay.
	writer.reactivate(writer.suspend(writer.find("SHOP")))
	writer.tenant.Send(http.MethodPut, own(writer.find("ACME"), "delegates", r.rival.TenantID.String()), nil).Expect(200)
	writer.tenant.Send(http.MethodDelete, delegate, nil).Expect(200)
	r.awaitStatus("LENT", r.rival, mismatch)
	r.awaitStatus("SHOP", r.owner, suspended)
	assert.Equal(t, mismatch, r.status("ACME", r.rival))

	r.Clock.Advance(300 * time.Second)
	r.awaitStatus("ACME", r.owner, active)
	assert.True(t, r.verify("ACME", r.owner).GetStale())
	assert.True(t, testenv.Ready(r.cfg.Listen))
	assert.Positive(t, r.anonymous.Metric("sid_verify_db_unavail_total"))

	r.Clock.Advance(time.Second)
	assert.Equal(t, unknown, r.status("ACME", r.owner))

	cut.postgres.Restore()
	r.awaitStale(false)
	assert.Equal(t, active, r.status("SHOP", r.owner))
	assert.Equal(t, active, r.status("ACME", r.rival))
}

func TestAReplicaWithOnlyNATSHearsAStreamThatBeganAgain(t *testing.T) {
	var cut links
	writer := newRegistry(t)
	writer.imported(writer.owner, "PAD1", "PAD2", "PAD3", "PAD4", "ACME", "SHOP")
	r := writer.replica(cut.through(t))
	r.awaitListening(1)
	cut.postgres.Cut()
	r.awaitStale(true)
	writer.suspend(writer.find("SHOP"))
	r.awaitStatus("SHOP", r.owner, suspended)

	// After the purge, the new stream stays shorter than the replica's place in the old one.
	js := r.JetStream()
	stream, err := js.Stream(t.Context(), events.SenderStream.Name)
	require.NoError(t, err)
	require.NoError(t, stream.Purge(t.Context()))
	writer.reactivate(writer.find("SHOP"))
	r.AwaitMessages(events.SenderAll, 1)
	require.NoError(t, js.DeleteStream(t.Context(), events.SenderStream.Name))
	_, err = js.CreateOrUpdateStream(t.Context(), stream.CachedInfo().Config)
	require.NoError(t, err)

	writer.suspend(writer.find("ACME"))
	r.awaitStatus("ACME", r.owner, suspended)
}

func TestWithNeitherPostgresNorNATS(t *testing.T) {
	var cut links
	r := newRegistry(t, cut.through(t), func(cfg *senderregistry.Config) { cfg.Verify.Unregistered = "relabel" })
	r.imported(r.owner, "ACME")
	cut.postgres.Cut()
	cut.nats.Cut()
	r.awaitStale(true)
	r.awaitListening(0)

	r.Clock.Advance(30 * time.Second)
	assert.Equal(t, active, r.status("ACME", r.owner))
	r.Clock.Advance(time.Second)
	answer := r.verify("ACME", r.owner)
	assert.Equal(t, unknown, answer.GetStatus())
	assert.Equal(t, senderv1.Action_ACTION_BLOCK, answer.GetAction(), "not knowing is not the same as not registered")
	assert.True(t, answer.GetStale())
	assert.False(t, testenv.Ready(r.cfg.Listen))
	r.anonymous.Get("/healthz").Expect(200)

	cut.postgres.Restore()
	r.awaitStale(false)
	assert.Equal(t, active, r.status("ACME", r.owner))
	assert.True(t, testenv.Ready(r.cfg.Listen))
}

func TestAReplicaFollowsARestoredDatabase(t *testing.T) {
	var cut links
	writer := newRegistry(t)
	r := writer.replica(cut.through(t))
	writer.imported(writer.owner, "LOST")
	r.awaitStatus("LOST", r.owner, active)
	cut.postgres.Cut()
	r.awaitStale(true)

	// The database loses its last write, and then moves past the replica's revision.
	_, err := r.Superuser().Exec(t.Context(), `SET LOCAL session_replication_role = replica; SET LOCAL search_path = sender_registry;
		DELETE FROM sender_ids; DELETE FROM audit_log; UPDATE head SET revision = 0, audit_seq = 0, audit_hash = ''`)
	require.NoError(t, err)
	writer.imported(writer.owner, "NEW1", "NEW2")
	cut.postgres.Restore()

	for _, replica := range []*registry{r, writer} {
		replica.awaitStatus("LOST", r.owner, unknown)
		replica.awaitStatus("NEW1", r.owner, active)
	}
}

func TestNewsThatTheDatabaseLostIsForgotten(t *testing.T) {
	var cut links
	r := newRegistry(t, cut.through(t))
	r.imported(r.owner, "ACME")
	s := r.find("ACME")
	r.awaitListening(1)
	cut.postgres.Cut()
	r.awaitStale(true)
	r.Publish(events.SenderRevoked, &senderv1.SenderEvent{
		SenderIdInternalId: s.ID.String(), TenantId: s.TenantID.String(), Value: "ACME", Type: "ALPHA", State: "REVOKED", Version: 9,
	})
	r.awaitStatus("ACME", r.owner, revoked)

	cut.postgres.Restore()
	r.awaitStatus("ACME", r.owner, active)
	r.replica().suspend(s)
	r.awaitStatus("ACME", r.owner, suspended)
}

func TestProofsDuringOutages(t *testing.T) {
	var cut links
	r := newRegistry(t, cut.through(t))
	s, submission := r.approved("ACME"), r.submission(r.owner, "SECOND")
	otp, dns := r.start(s, app.NewVerification{Method: "OTP"}), r.start(s, app.NewVerification{Method: "DOMAIN_DNS", Domain: "acme.example"})
	r.publish(`{"name": %q, "txt": [%q]}`, dns.RecordName, dns.RecordValue)
	unavailable := func(response *testenv.Response) {
		t.Helper()
		assert.True(t, response.ExpectError(503, "DEPENDENCY_UNAVAILABLE").Retryable)
	}

	cut.postgres.Cut()
	unavailable(r.send(r.owner, submission))
	unavailable(r.answer(s, otp, r.lastCode()))
	unavailable(r.check(s, dns))
	cut.postgres.Restore()
	testenv.Await(t, "the pool to shed its dead connections", func() bool { return r.tenant.Get(own(s)).Status == http.StatusOK })

	cut.redis.Cut()
	testenv.Await(t, "a submission to complete without Redis", func() bool { return r.send(r.owner, submission).Status == http.StatusCreated })
	testenv.Await(t, "a DNS check to complete without Redis", func() bool { return r.check(s, dns).Status == http.StatusOK })
	assert.True(t, r.find("ACME").HasDomainDNS)
	for range 4 {
		unavailable(r.answer(s, otp, r.lastCode()))
	}
	unavailable(r.tenant.Post(own(s, "verifications"), `{"method": "OTP"}`))

	cut.redis.Restore()
	testenv.Await(t, "Redis to be back", func() bool { return r.answer(s, otp, r.lastCode()).Status == http.StatusOK })
	assert.Equal(t, registration.LevelOTP, r.find("ACME").Level, "the outage cost no attempt")
}

func TestProofsAndVerifyNeedNeitherNATSNorTheKeyService(t *testing.T) {
	var cut links
	w := newWorld(t)
	r := w.replica(cut.through(t), func(cfg *senderregistry.Config) {
		cfg.Shared.WrappingKey = envelope.Config{Vault: envelope.VaultConfig{URL: w.sandbox.URL(), Token: sandbox.VaultToken, Mount: "transit", Key: "bonafide"}}
	})
	r.imported(r.owner, "SHOP")
	s := r.approved("ACME")
	cut.nats.Cut()
	r.sandbox.SetMode("vault", "down")

	otp, dns := r.start(s, byOTP), r.start(s, app.NewVerification{Method: "DOMAIN_DNS", Domain: "acme.example"})
	r.publish(`{"name": %q, "txt": [%q]}`, dns.RecordName, dns.RecordValue)
	assert.Equal(t, registration.Succeeded, verification(r.answer(s, otp, r.lastCode())).State)
	assert.Equal(t, registration.Succeeded, verification(r.check(s, dns)).State)
	assert.Equal(t, active, r.status("SHOP", r.owner))
}
