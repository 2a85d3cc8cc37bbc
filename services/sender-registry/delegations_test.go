package senderregistry_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
)

func (r *registry) delegate(s app.Record, to *auth.Principal, until *time.Time) app.Record {
	r.t.Helper()
	return record(r.tenant.Send(http.MethodPut, own(s, "delegates", to.TenantID.String()), app.Delegation{ExpiresAt: until}))
}

func TestAnExpiredDelegationEndsWithAnEvent(t *testing.T) {
	r := newRegistry(t)
	r.imported(r.owner, "ACME")
	s, inAnHour := r.find("ACME"), new(r.Clock.Now().Add(time.Hour))
	expiring, lasting := []*auth.Principal{r.rival, testenv.Tenant()}, testenv.Tenant()
	for _, tenant := range expiring {
		r.delegate(s, tenant, inAnHour)
	}
	r.advance(time.Hour)
	require.Empty(t, record(r.tenant.Get(own(s))).Delegates, "it is not listed, though nothing has removed it yet")
	assert.Len(t, r.delegate(s, lasting, nil).Delegates, 1)

	for range 2 {
		r.RunChore(senderregistry.Name, "expire delegations")
	}
	const subject = "sender.id.delegate_expired.v1"
	for i, message := range r.AwaitMessages(subject, 2) {
		assert.Regexp(t, fmt.Sprintf(`"delegateTenantId":\s*"%s"`, expiring[i].TenantID), string(message.Data))
	}
	assert.Equal(t, 2, r.Count(`SELECT count(*) FROM sender_registry.outbox WHERE subject = $1`, subject))
	assert.Equal(t, active, r.status("ACME", lasting))
}

func TestADelegateListsWhatItMaySendAs(t *testing.T) {
	type delegated struct {
		Value, State string
		Allowed      bool
	}
	r := newRegistry(t)
	list := func() []delegated {
		return testenv.Decode[rest.Page[delegated]](r.otherTenant.Get("/v1/delegations").Expect(200)).Items
	}
	r.imported(r.owner, "ACME", "PAUSED", "GONE", "EXPIRED", "OTHERS", "KEPT")
	for _, value := range []string{"ACME", "PAUSED", "GONE"} {
		r.delegate(r.find(value), r.rival, nil)
	}
	r.delegate(r.find("EXPIRED"), r.rival, new(r.Clock.Now().Add(time.Second)))
	r.delegate(r.find("OTHERS"), testenv.Tenant(), nil)
	r.suspend(r.find("PAUSED"))
	r.admin.Post(staff(r.find("GONE"), "revoke"), `{"reason": "fraud"}`).Expect(200)
	r.advance(time.Second)

	assert.Equal(t, []delegated{{"ACME", "ACTIVE", true}, {"PAUSED", "SUSPENDED", false}}, list())
	r.announce(r.owner, "disabled", 1)
	assert.False(t, list()[0].Allowed)
}
