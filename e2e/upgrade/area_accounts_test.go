package upgrade

import (
	"fmt"
	"net/http"
)

// accounts covers tenants, API keys and tokens.
type accounts struct {
	disabled               account
	disabledSender         sender
	narrowKey, narrowKeyID string
	revokedKey             string
}

func (a *accounts) before(s *stack) {
	admin := s.admin()
	const bank = `{"name": "Kōwhai Bank", "plan": "enterprise", "addons": ["detection_pack"]}`
	tenantID := admin.post("/v1/admin/tenants", bank).field("tenantId")
	newKey := func(name string) reply {
		const key = `{"name": %q, "userId": "portal", "tenantId": %q, "scopes": ["sender:read"], "expiresAt": "2099-01-01T00:00:00Z"}`
		return admin.post("/v1/admin/keys", fmt.Sprintf(key, name, tenantID))
	}
	narrow, revoked := newKey("narrow"), newKey("leaked")
	a.narrowKey, a.narrowKeyID = narrow.field("secret"), narrow.field("keyId")
	a.revokedKey = revoked.field("secret")
	admin.delete("/v1/admin/keys/" + revoked.field("keyId"))

	serviceKey := admin.post("/v1/admin/keys", `{"name": "routing engine", "roles": ["platform.service"]}`).field("secret")
	token := s.as(serviceKey).post("/oauth/token", "").field("access_token")

	disabled := s.newTenant("Disabled Ltd")
	a.disabled = disabled.account
	a.disabledSender = disabled.importSender("SWITCHEDOFF")
	admin.patch("/v1/admin/tenants/"+a.disabled.id, `{"disabled": true}`)

	admin.remember("/v1/admin/tenants?limit=200")
	// `up` adds starting keys when a build has a new scope or role.
	admin.remember("/v1/admin/keys?limit=200", mayGrow("items"))
	admin.remember("/v1/admin/keys?tenantId=" + tenantID)
	// A program may be between two pages of a list.
	admin.remember("/v1/admin/tenants?limit=200&cursor=" + admin.get("/v1/admin/tenants?limit=2").field("nextCursor"))
	s.anyone().remember("/.well-known/jwks.json", mayGrow("keys"))
	for _, key := range []string{s.Keys.Tenant, s.Keys.Reviewer, s.Keys.Admin, s.Keys.OnCall, s.Keys.Service, serviceKey, token} {
		s.as(key).remember("/v1/me")
	}
}

func (a *accounts) after(s *stack) {
	s.as(a.revokedKey).try(http.MethodGet, "/v1/me", "").ExpectError(http.StatusUnauthorized, "UNAUTHORIZED")

	narrow := s.as(a.narrowKey)
	narrow.get("/v1/me").has("scopes", `["sender:read"]`).has("plan", "enterprise")
	narrow.try(http.MethodGet, "/v1/webhooks", "").ExpectError(http.StatusForbidden, "FORBIDDEN")
	s.admin().delete("/v1/admin/keys/" + a.narrowKeyID)
	narrow.try(http.MethodGet, "/v1/me", "").ExpectError(http.StatusUnauthorized, "UNAUTHORIZED")

	disabled := s.asTenant(a.disabled)
	disabled.try(http.MethodGet, "/v1/me", "").ExpectError(http.StatusForbidden, "FORBIDDEN")
	// The first release announced no disabling, so the new build must find it out.
	s.reviewer().await(a.disabledSender.staffPath(), "tenantDisabled", "true")
	s.awaitEventsHandled()
	s.assertVerify(a.disabledSender.value, a.disabled.id, "SUSPENDED")

	s.admin().patch("/v1/admin/tenants/"+a.disabled.id, `{"disabled": false}`)
	disabled.get("/v1/me").has("tenantId", a.disabled.id)
	s.awaitEventsHandled()
	s.assertVerify(a.disabledSender.value, a.disabled.id, "ACTIVE")

	s.newTenant("Newcomer Ltd").remember("/v1/me")
}
