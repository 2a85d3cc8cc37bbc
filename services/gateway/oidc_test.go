package gateway_test

import (
	"crypto/ed25519"
	"maps"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/gateway"
	"github.com/bonafide-trust/bonafide/services/sandbox"
	"github.com/bonafide-trust/bonafide/services/sandbox/sandboxtest"
)

// claims is untyped because a provider may put anything in a token.
type claims = map[string]any

// provider signs whatever a test has it say.
type provider struct {
	t    *testing.T
	url  string
	key  ed25519.PrivateKey
	keys jose.JSONWebKeySet
}

func newProvider(t *testing.T) *provider {
	public, private, err := ed25519.GenerateKey(nil)
	require.NoError(t, err)
	p := &provider{t: t, key: private, keys: jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: public, KeyID: "one"}}}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _ = rest.JSON(w, http.StatusOK, p.keys) }))
	t.Cleanup(server.Close)
	p.url = server.URL
	return p
}

func (p *provider) sign(d *door, layers ...claims) string {
	said := claims{"iss": p.url, "aud": "api", "sub": "opaque", "exp": d.Clock.Now().Add(time.Hour).Unix()}
	for _, layer := range layers {
		maps.Copy(said, layer)
	}
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.EdDSA, Key: jose.JSONWebKey{Key: p.key, KeyID: "one"}}, nil)
	require.NoError(p.t, err)
	token, err := jwt.Signed(signer).Claims(said).Serialize()
	require.NoError(p.t, err)
	return token
}

func TestAnOutsideTokenGetsOnlyWhatTheOperatorAllows(t *testing.T) {
	p := newProvider(t)
	d := newDoor(t, func(cfg *gateway.Config) {
		cfg.RateLimit = 20
		cfg.OIDC.Issuer, cfg.OIDC.JWKSURL, cfg.OIDC.Audience = p.url, p.url, "api"
		cfg.OIDC.Claims = auth.ClaimNames{User: "email", Tenant: "https://example.com/tenant", Roles: "realm_access.roles", Scopes: "permissions"}
		cfg.OIDC.Roles.Reviewer, cfg.OIDC.Scopes = []string{"kyc-desk"}, []auth.Scope{auth.ScopeSenderRead}
	})
	tenant := d.tenant("")
	user := claims{"email": "Ada@Example.com", "https://example.com/tenant": tenant.ID, "permissions": []string{"sender:read", "sender:write"}}
	greedy := claims{
		"realm_access": claims{"roles": []string{"kyc-desk", "platform.sid.admin", "platform.service"}},
		"roles":        []string{"platform.sid.admin"}, "plan": "enterprise", "addons": auth.Addons, "key_id": "someone-else",
	}
	token := p.sign(d, user, greedy)
	caller, _ := d.seenBehind(d.as(token))
	assert.Equal(t, &auth.Principal{
		Subject: "ada@example.com", TenantID: tenant.ID, Roles: []auth.Role{auth.RoleReviewer}, Scopes: []auth.Scope{auth.ScopeSenderRead}, Plan: "standard",
	}, caller)
	d.as(token).Get("/v1/admin/keys").ExpectError(403, "FORBIDDEN")
	d.as(token).Post("/oauth/token", nil).ExpectError(401, "UNAUTHORIZED")

	t.Log("the directory has the last word on the tenant")
	path := "/v1/admin/tenants/" + tenant.ID.String()
	d.admin.Send(http.MethodPatch, path, `{"addons": ["detection_pack"]}`).Expect(200)
	caller, _ = d.seenBehind(d.as(token))
	assert.Equal(t, auth.Addons, caller.Addons)
	d.admin.Send(http.MethodPatch, path, `{"disabled": true}`).Expect(200)
	assert.Contains(t, d.as(token).Get("/v1/me").ExpectError(403, "FORBIDDEN").Message, "disabled")
	d.admin.Send(http.MethodPatch, path, `{"disabled": false}`).Expect(200)

	impostor := newProvider(t)
	impostor.url = p.url
	d.as(impostor.sign(d, user)).Get("/v1/me").ExpectError(401, "UNAUTHORIZED")
	for _, fault := range []claims{
		{"aud": "another"}, {"iss": d.cfg.Shared.Auth.Issuer}, {"iss": p.url + "/other"}, {"exp": d.Clock.Now().Add(-time.Hour).Unix()}, {"exp": nil},
		{"email": nil}, {"email": "a\x00b"}, {"email_verified": false}, {"https://example.com/tenant": "acme"},
	} {
		assert.Equal(t, 401, d.as(p.sign(d, user, fault)).Get("/v1/me").Status, "%v", fault)
	}
	for _, fault := range []claims{{"https://example.com/tenant": uuid.New()}, {"https://example.com/tenant": nil}, {"permissions": "sender:write"}} {
		assert.Equal(t, 403, d.as(p.sign(d, user, fault)).Get("/v1/me").Status, "%v", fault)
	}

	t.Log("a new token brings no new allowance, and a namesake in another tenant has its own")
	d.Clock.Advance(time.Minute)
	for i := range 20 {
		d.as(p.sign(d, user, claims{"jti": uuid.NewString(), "key_id": string(rune('a' + i))})).Get("/v1/me").Expect(200)
	}
	d.as(token).Get("/v1/me").ExpectError(429, "RATE_LIMITED")
	d.as(p.sign(d, user, claims{"https://example.com/tenant": d.tenant("").ID})).Get("/v1/me").Expect(200)
}

func TestTheOutsideIssuerRotatesItsKeyAndGoesDown(t *testing.T) {
	d := newDoor(t)
	world := sandboxtest.Start(d.Env)
	world.SetMode("oidc", "down")
	url := "http://" + d.replica(func(cfg *gateway.Config) {
		cfg.OIDC.Issuer, cfg.OIDC.Audience, cfg.OIDC.Refresh = world.OIDCIssuer(), sandbox.OIDCAudience, time.Second
		cfg.OIDC.Roles.Admin = []string{string(auth.RoleAdmin)}
	})
	status := func(credential string) int { return testenv.NewClient(t, url, credential).Get("/v1/me").Status }
	awaitStatus := func(what, token string, wanted int) {
		testenv.Await(t, what, func() bool {
			// This ends the gateway's memory of a token, and its count of our requests.
			d.Clock.Advance(time.Second)
			return status(token) == wanted
		})
	}

	first := world.AccessToken("admin")
	assert.Equal(t, 503, status(first))
	assert.Equal(t, 200, status(d.key(d.tenant("")).Secret))
	world.SetMode("oidc", "ok")
	awaitStatus("the issuer to be discovered", first, 200)

	world.Control.Post("/control/oidc/rotate", nil).Expect(200)
	second := world.AccessToken("admin")
	awaitStatus("the new key to be fetched", second, 200)
	assert.Equal(t, 200, status(first))

	world.Control.Post("/control/oidc/rotate", `{"withdrawPrevious": true}`).Expect(200)
	awaitStatus("the withdrawn key to stop working", second, 401)
	third := world.AccessToken("admin")
	awaitStatus("the third key to be fetched", third, 200)

	world.SetMode("oidc", "down")
	calls := world.Calls("oidc")
	testenv.Await(t, "a refresh to fail", func() bool { return world.Calls("oidc") > calls+1 })
	assert.Equal(t, 200, status(world.AccessToken("admin")))
}

func TestOIDCSettingsAreChecked(t *testing.T) {
	for setting, spoil := range map[string]func(*gateway.OIDCConfig){
		"gateway.oidc.issuer .* required":       func(c *gateway.OIDCConfig) { c.Issuer = "" },
		"gateway.oidc.issuer .* https":          func(c *gateway.OIDCConfig) { c.Issuer = "http://id.example" },
		"gateway.oidc.issuer .* differ":         func(c *gateway.OIDCConfig) { c.Issuer = "https://own.example" },
		"gateway.oidc.jwks_url .* https":        func(c *gateway.OIDCConfig) { c.JWKSURL = "http://id.example/keys" },
		"gateway.oidc.audience .* required":     func(c *gateway.OIDCConfig) { c.Audience = "" },
		"gateway.oidc.scopes .* \"sender:all\"": func(c *gateway.OIDCConfig) { c.Scopes = []auth.Scope{"sender:all"} },
		"gateway.oidc.scopes .* do nothing":     func(c *gateway.OIDCConfig) { c.Scopes = nil },
	} {
		cfg := gateway.DefaultConfig()
		cfg.Shared.Auth.Issuer = "https://own.example"
		cfg.OIDC.Issuer, cfg.OIDC.Audience, cfg.OIDC.Scopes = "https://id.example", "api", auth.Scopes
		spoil(&cfg.OIDC)
		assert.Regexp(t, setting, gateway.Run(t.Context(), cfg))
	}
}
