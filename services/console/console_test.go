package console_test

import (
	"net/http"
	"net/url"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/console"
)

func TestTheAPISeesTheVisitorsAddressAndNoCookie(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux has a second loopback address by default")
	}
	s := newSite(t)
	b := s.browserAt("127.0.0.7")
	b.header.Set("X-Forwarded-For", "203.0.113.9")
	b.header.Set(rest.VisitorHeader, "203.0.113.9 99999999999 00")
	b.signIn(s.reviewerKey("desk-1").Secret)

	for _, path := range []string{"/?q=acme", "/console/queue", "/v1/sender-ids/public/search?q=acme"} {
		shown := b.get(path)
		require.Equal(t, http.StatusOK, shown.status, shown.body)
		seen := (<-s.reached).Header
		assert.Equal(t, "127.0.0.7", seen.Get("X-Forwarded-For"), path)
		assert.Equal(t, shown.header.Get(rest.RequestIDHeader), seen.Get(rest.RequestIDHeader), path)
		assert.Empty(t, seen.Get("Cookie")+seen.Get(rest.VisitorHeader), path)
	}
}

func TestPagesHaveTheirPolicyAndLeaveTheAPIItsErrors(t *testing.T) {
	s := newSite(t)
	b := s.browser()
	for path, status := range map[string]int{"/": http.StatusOK, "/console/sign-in": http.StatusOK, "/console/nowhere": http.StatusNotFound} {
		shown := b.get(path)
		assert.Equal(t, status, shown.status, path)
		assert.Contains(t, shown.header.Get("Content-Type"), "text/html", path)
		assert.Equal(t, "no-store", shown.header.Get("Cache-Control"), path)
		policy := shown.header.Get("Content-Security-Policy")
		assert.Contains(t, policy, "default-src 'none'", path)
		assert.Contains(t, policy, "frame-ancestors 'none'", path)
		assert.NotContains(t, policy, "unsafe", path)
	}
	for _, path := range []string{"/v1/nowhere", "/api/v2/anything", "/nowhere"} {
		s.admin.Get(path).ExpectError(http.StatusNotFound, apierror.CodeNotFound)
	}
}

func TestPagesSayWhatIsWrong(t *testing.T) {
	s := newSite(t)
	b := s.browser()
	b.signIn(s.reviewerKey("desk-1").Secret)

	forbidden := b.get("/console/dead-letters")
	assert.Equal(t, http.StatusForbidden, forbidden.status)
	assert.Contains(t, forbidden.body, "needs the role platform.operator")
	assert.NotContains(t, b.get("/console/queue").body, "/console/dead-letters", "the menu offers only what works")

	s.registry.Close()
	down := b.get("/console/queue")
	assert.Equal(t, http.StatusServiceUnavailable, down.status)
	assert.Contains(t, down.body, "registry is unavailable")
	assert.Contains(t, down.body, down.header.Get(rest.RequestIDHeader))
	assert.Contains(t, b.get("/?q=acme").body, `value="acme"`, "the search keeps what was typed")

	decision := url.Values{"csrf": {b.csrf("/console/account")}, "do": {"approve"}, "reason": {"A long note"}}
	assert.Contains(t, b.post("/console/registry/"+uuid.NewString(), decision).body, "A long note")
}

func TestIDsFromAFormCannotChooseTheAPIsRoute(t *testing.T) {
	s := newSite(t)
	b := s.browser()
	b.signIn(s.reviewerKey("desk-1").Secret)
	b.post("/console/registry/"+url.PathEscape("x/../import?"), url.Values{"csrf": {b.csrf("/console/account")}, "do": {"reject-proof"}, "item": {"../../revoke?"}})
	assert.Equal(t, strings.ReplaceAll("/v1/admin/sender-ids/*/verifications/*/reject", "*", uuid.Nil.String()), (<-s.reached).URL.RequestURI())
}

func TestWrongSettingsAreNamed(t *testing.T) {
	t.Parallel()
	for setting, spoil := range map[string]func(*console.Config){
		"console.gateway_url":      func(cfg *console.Config) { cfg.GatewayURL = "gateway:8080" },
		"public_url":               func(cfg *console.Config) { cfg.Shared.PublicURL = "" },
		"console.session_lifetime": func(cfg *console.Config) { cfg.SessionLifetime = time.Second },
		"console.oidc.client_id":   func(cfg *console.Config) { cfg.OIDC.Issuer = "https://login.test" },
		"console.oidc.issuer":      func(cfg *console.Config) { cfg.OIDC.ClientID = "console" },
	} {
		cfg := console.DefaultConfig()
		cfg.GatewayURL, cfg.Shared.PublicURL = "http://gateway.test", "https://bonafide.test"
		spoil(&cfg)
		assert.ErrorContains(t, console.Run(t.Context(), cfg), setting)
	}
}
