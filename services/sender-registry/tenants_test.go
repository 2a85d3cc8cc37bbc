package senderregistry_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
)

// announce publishes a tenant's event as the gateway would, and waits until the registry has dealt with it.
func (r *registry) announce(tenant *auth.Principal, change string, sequence int) {
	r.t.Helper()
	id := uuid.NewString()
	testenv.Await(r.t, "the stream of tenants", func() bool {
		_, err := r.JetStream().Stream(r.t.Context(), "TENANT_EVENTS")
		return err == nil
	})
	r.PublishRaw("account.tenant."+change+".v1", fmt.Appendf(nil,
		`{"schemaVersion": "1", "eventId": %q, "at": "2026-01-01T00:00:00Z", "tenantId": %q, "sequence": "%d", "disabled": %t}`,
		id, tenant.TenantID, sequence, change == "disabled"))
	testenv.Await(r.t, "the tenant's event to be handled", func() bool {
		return r.Count(`SELECT count(*) FROM sender_registry.inbox WHERE event_id = $1`, id) == 1
	})
}

func TestADisabledTenantSendsNothing(t *testing.T) {
	r := newRegistry(t)
	r.imported(r.owner, "ACME", "PAUSED")
	r.imported(r.rival, "LENT")
	r.suspend(r.find("PAUSED"))
	r.tenant.Send(http.MethodPut, own(r.find("ACME"), "delegates", r.rival.TenantID.String()), nil).Expect(200)
	r.otherTenant.Send(http.MethodPut, own(r.find("LENT"), "delegates", r.owner.TenantID.String()), nil).Expect(200)
	second, local := r.replica(), r.local(r.lookupURL())
	expect := func(value string, as *auth.Principal, want senderv1.RegistryStatus) {
		t.Helper()
		r.awaitStatus(value, as, want)
		second.awaitStatus(value, as, want)
		testenv.Await(t, "the local copy", func() bool { return local.Verify(value, as.TenantID).Status == want })
	}

	r.announce(r.owner, "disabled", 2)
	r.announce(r.owner, "enabled", 1)
	r.imported(r.owner, "LATER")
	expect("LATER", r.owner, suspended)
	expect("ACME", r.owner, suspended)
	expect("ACME", r.rival, suspended)
	expect("LENT", r.owner, mismatch)
	expect("LENT", r.rival, active)
	assert.Equal(t, suspended, r.replica().status("ACME", r.owner), "a new replica knows it from the start")
	assert.Contains(t, string(r.admin.Get(staff(r.find("ACME"))).Body), `"tenantDisabled":true`)

	r.announce(r.owner, "enabled", 3)
	expect("ACME", r.owner, active)
	r.announce(r.owner, "disabled", 2)
	r.announce(r.rival, "disabled", 1)
	expect("ACME", r.rival, mismatch)
	expect("ACME", r.owner, active)
	expect("PAUSED", r.owner, suspended)
	r.announce(r.rival, "enabled", 2)
	expect("LENT", r.owner, active)
	assert.Empty(t, testenv.Stored(t, r.JetStream(), events.SenderReactivated), "no registration was changed")
}

func TestADisabledTenantIsNotRelabelled(t *testing.T) {
	r := newRegistry(t, func(cfg *senderregistry.Config) { cfg.Verify.Unregistered = "relabel" })
	local := r.local(r.lookupURL())
	expect := func(as *auth.Principal, want senderv1.Action) {
		t.Helper()
		testenv.Await(t, want.String(), func() bool {
			return r.verify("NOBODYS", as).GetAction() == want && local.Verify("NOBODYS", as.TenantID).Action == want
		})
	}
	r.announce(r.owner, "disabled", 1)
	expect(r.owner, senderv1.Action_ACTION_BLOCK)
	expect(r.rival, senderv1.Action_ACTION_RELABEL)
	r.announce(r.owner, "enabled", 2)
	expect(r.owner, senderv1.Action_ACTION_RELABEL)
}

// A client that knows nothing of tenants goes by these fields alone.
func TestWatchTellsOfADisabledTenantByStandingAndDelegates(t *testing.T) {
	r := newRegistry(t)
	r.imported(r.owner, "ACME")
	r.tenant.Send(http.MethodPut, own(r.find("ACME"), "delegates", r.rival.TenantID.String()), nil).Expect(200)
	stream, err := r.lookups.Watch(t.Context(), &senderv1.WatchRequest{})
	require.NoError(t, err)
	defer func() { _ = stream.Close() }()
	await := func(standing senderv1.Standing, delegates int) {
		t.Helper()
		testenv.Await(t, "an entry", func() bool {
			require.True(t, stream.Receive(), stream.Err())
			entries := stream.Msg().GetEntries()
			return len(entries) == 1 && entries[0].GetStanding() == standing && len(entries[0].GetDelegates()) == delegates
		})
	}
	await(senderv1.Standing_STANDING_ACTIVE, 1)
	r.announce(r.rival, "disabled", 1)
	await(senderv1.Standing_STANDING_ACTIVE, 0)
	r.announce(r.owner, "disabled", 1)
	await(senderv1.Standing_STANDING_SUSPENDED, 0)
}

func TestAReplicaWithOnlyNATSHearsOfADisabledTenant(t *testing.T) {
	var cut links
	writer := newRegistry(t)
	writer.imported(writer.owner, "ACME")
	r := writer.replica(cut.through(t))
	r.awaitListening(1)
	cut.postgres.Cut()
	r.awaitStale(true)

	writer.announce(r.owner, "disabled", 1)
	r.awaitStatus("ACME", r.owner, suspended)
	writer.announce(r.owner, "enabled", 2)
	writer.awaitStatus("ACME", r.owner, active)
	assert.Equal(t, suspended, r.status("ACME", r.owner), "only Postgres gives rights back")
	cut.postgres.Restore()
	r.awaitStatus("ACME", r.owner, active)
}
