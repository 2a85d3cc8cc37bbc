package auth_test

import (
	"context"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
)

// provider is an OpenID Connect provider, at the wire.
type provider struct {
	*httptest.Server
	t     *testing.T
	clock *clockwork.FakeClock

	mu                 sync.Mutex
	discovery, keys    string
	keyFetches, grants int
}

type signingKey struct {
	id        string
	algorithm jose.SignatureAlgorithm
	crypto.Signer
}

func newProvider(t *testing.T) *provider {
	t.Parallel()
	p := &provider{t: t, clock: clockwork.NewFakeClock()}
	p.Server = httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		p.mu.Lock()
		defer p.mu.Unlock()
		w.Header().Set("Content-Type", "application/json")
		switch id, secret, _ := r.BasicAuth(); {
		case r.URL.Path == "/realm/.well-known/openid-configuration":
			_, _ = fmt.Fprint(w, p.discovery)
		case r.URL.Path == "/keys":
			p.keyFetches++
			_, _ = fmt.Fprint(w, p.keys)
		case r.URL.Path == "/token" && id == "registry" && secret == "secret" && r.FormValue("scope") == "api" && r.FormValue("audience") == "bonafide":
			p.grants++
			_, _ = fmt.Fprintf(w, `{"access_token": "token-%d", "token_type": "Bearer", "expires_in": 3600}`, p.grants)
		default:
			w.WriteHeader(http.StatusBadRequest)
		}
	}))
	t.Cleanup(p.Close)
	p.announce(p.config().Issuer, p.URL+"/keys")
	return p
}

func (p *provider) config() auth.Config {
	return auth.Config{Issuer: p.URL + "/realm/", Audience: "bonafide", Refresh: time.Second}
}

func (p *provider) announce(issuer, keysURL string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.discovery = fmt.Sprintf(`{"issuer": %q, "jwks_uri": %q, "token_endpoint": %q}`, issuer, keysURL, p.URL+"/token")
}

// publish lists keys beside two that are of no use for signatures, as providers do.
func (p *provider) publish(keys ...signingKey) {
	encode := func(key jose.JSONWebKey) string {
		text, err := json.Marshal(key)
		require.NoError(p.t, err)
		return string(text)
	}
	listed := []string{`{"kty": "AKP", "kid": "future"}`, encode(jose.JSONWebKey{Key: newKey(p.t).Public(), KeyID: "encryption", Use: "enc"})}
	for _, key := range keys {
		listed = append(listed, encode(jose.JSONWebKey{Key: key.Public(), KeyID: key.id}))
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.keys = `{"keys": [` + strings.Join(listed, ",") + `]}`
}

func (p *provider) key(id string) signingKey { return signingKey{id, jose.ES256, newKey(p.t)} }

// sign returns a token with the standard claims and those in the JSON fragment more.
func (p *provider) sign(key signingKey, more string) string {
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: key.algorithm, Key: jose.JSONWebKey{Key: key.Signer, KeyID: key.id}}, nil)
	require.NoError(p.t, err)
	signed, err := signer.Sign(fmt.Appendf(nil, `{%s "iss": %q, "aud": ["account", "bonafide"], "sub": "u1", "exp": %d}`,
		more, p.config().Issuer, p.clock.Now().Add(time.Hour).Unix()))
	require.NoError(p.t, err)
	token, err := signed.CompactSerialize()
	require.NoError(p.t, err)
	return token
}

func (p *provider) verify(keys auth.KeySource, token string) error {
	_, err := auth.NewVerifier(p.config(), keys, p.clock).Verify(p.t.Context(), token)
	return err
}

func TestClaimShapes(t *testing.T) {
	p, tenant := newProvider(t), uuid.New()
	private, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(t, err)
	key := signingKey{"rsa", jose.RS256, private}
	p.publish(key)
	keys := auth.NewIssuerKeys(p.config(), p.Client())
	verify := func(names auth.ClaimNames, claims string) (*auth.Principal, error) {
		cfg := p.config()
		cfg.Claims = names
		return auth.NewVerifier(cfg, keys, p.clock).Verify(t.Context(), p.sign(key, claims+","))
	}

	scoped := auth.Principal{Subject: "u1", Scopes: []auth.Scope{auth.ScopeSenderRead, auth.ScopeKYCRead}}
	service := auth.Principal{Subject: "u1", Roles: []auth.Role{auth.RoleService}}
	for _, c := range []struct {
		names  auth.ClaimNames
		claims string
		want   auth.Principal
	}{
		{auth.ClaimNames{}, `"scope": "sender:read  kyc:read"`, scoped},
		{auth.ClaimNames{}, `"scope": ["sender:read", "kyc:read"]`, scoped},
		{auth.ClaimNames{}, `"scp": "sender:read kyc:read"`, scoped},
		{auth.ClaimNames{}, `"scp": ["sender:read", "kyc:read"], "roles": null`, scoped},
		{auth.ClaimNames{Scopes: "permissions"}, `"permissions": ["sender:read", "kyc:read"], "scope": "a", "scp": "b"`, scoped},
		{auth.ClaimNames{}, `"roles": ["platform.service"]`, service},
		{auth.ClaimNames{}, `"roles": "platform.service"`, service},
		{auth.ClaimNames{}, `"roles": "not platform.service"`, auth.Principal{Subject: "u1", Roles: []auth.Role{"not platform.service"}}},
		{auth.ClaimNames{Roles: "realm_access.roles"}, `"realm_access": {"roles": ["platform.service"]}, "roles": ["platform.sid.admin"]`, service},
		{auth.ClaimNames{Roles: "resource_access.api.example.roles"}, `"resource_access": {"api.example": {"roles": ["platform.service"]}}`, service},
		{auth.ClaimNames{Roles: "https://example.test/roles"}, `"https://example.test/roles": ["platform.service"]`, service},
		{auth.ClaimNames{Tenant: "org.id"}, `"org": {"id": "` + tenant.String() + `"}`, auth.Principal{Subject: "u1", TenantID: tenant}},
		{auth.ClaimNames{User: "email"}, `"email": "a@example.test", "email_verified": true`, auth.Principal{Subject: "a@example.test"}},
	} {
		got, err := verify(c.names, c.claims)
		require.NoError(t, err, c.claims)
		assert.Equal(t, c.want, *got, c.claims)
	}

	for claims, want := range map[string]string{
		`"email": "a", "roles": {"admin": true}`:  "roles is neither",
		`"email": "a", "scope": [1]`:              "scope is neither",
		`"email": "a", "tenant_id": "acme"`:       "tenant_id is not a UUID",
		`"email": "a", "email_verified": false`:   "email is not verified",
		`"email": "a", "email_verified": "false"`: "email is not verified",
		`"name": "a"`: "email is missing",
		fmt.Sprintf(`"email": "a", "tenant_id": [%q, %q]`, tenant, uuid.New()): "tenant_id is not a UUID",
	} {
		_, err := verify(auth.ClaimNames{User: "email"}, claims)
		assert.ErrorIs(t, err, apierror.Unauthorized(""), claims)
		assert.ErrorContains(t, err, want)
	}
}

func TestADroppedKeyStopsWorkingUnprompted(t *testing.T) {
	p := newProvider(t)
	old, next := p.key("old"), p.key("next")
	p.publish(old, next)
	keys := auth.NewIssuerKeys(p.config(), p.Client())
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	running.Go(func() {
		for ctx.Err() == nil {
			_ = keys.Run(ctx)
		}
	})
	verifier, token := auth.NewVerifier(p.config(), keys, p.clock), p.sign(old, "")
	_, err := verifier.Verify(ctx, token)
	require.NoError(t, err)

	p.publish(next)
	testenv.Await(t, "the key to be forgotten", func() bool { return p.verify(keys, token) != nil })
	p.clock.Advance(p.config().Refresh)
	_, err = verifier.Verify(ctx, token)
	assert.ErrorIs(t, err, apierror.Unauthorized(""), "also a token that was remembered")
	assert.NoError(t, p.verify(keys, p.sign(next, "")))
}

func TestAnUnknownKeyIsAskedForButNotHammered(t *testing.T) {
	p := newProvider(t)
	known, next := p.key("known"), p.key("next")
	p.publish(known)
	keys := auth.NewIssuerKeys(p.config(), p.Client())
	unnamed := p.sign(signingKey{"", known.algorithm, known.Signer}, "")
	require.NoError(t, p.verify(keys, unnamed), "an only key needs no name")

	began := time.Now()
	for i := range 100 {
		assert.ErrorIs(t, p.verify(keys, p.sign(p.key(fmt.Sprint(i)), "")), apierror.Unauthorized(""))
	}
	p.mu.Lock()
	assert.LessOrEqual(t, p.keyFetches, 2+int(time.Since(began).Seconds()))
	p.mu.Unlock()

	p.publish(known, next)
	testenv.Await(t, "the new key to be fetched", func() bool { return p.verify(keys, p.sign(next, "")) == nil })
}

func TestDiscoveryIsChecked(t *testing.T) {
	p := newProvider(t)
	issuer := p.config().Issuer
	for want, announced := range map[string][2]string{
		"is for the issuer": {p.URL + "/other", p.URL + "/keys"},
		"is not https":      {issuer, strings.Replace(p.URL, "https", "http", 1) + "/keys"},
		"lacks jwks_uri":    {issuer, ""},
		"not a key set":     {issuer, issuer + ".well-known/openid-configuration"},
	} {
		p.announce(announced[0], announced[1])
		_, err := auth.NewIssuerKeys(p.config(), p.Client()).Key(t.Context(), "any")
		assert.ErrorContains(t, err, want)
	}
}

func TestAServiceReplacesATokenThatIsRefused(t *testing.T) {
	p := newProvider(t)
	peer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer token-2" {
			w.WriteHeader(http.StatusUnauthorized)
		}
	}))
	defer peer.Close()
	cfg := p.config()
	cfg.ClientID, cfg.ClientSecret, cfg.TokenScope, cfg.TokenAudience = "registry", "secret", "api", "bonafide"
	transport, err := auth.TransportVia(cfg, p.Client(), peer.Client().Transport)
	require.NoError(t, err)

	for _, want := range []int{http.StatusUnauthorized, http.StatusOK, http.StatusOK} {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, peer.URL, nil)
		require.NoError(t, err)
		response, err := transport.RoundTrip(request)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		assert.Equal(t, want, response.StatusCode)
	}
}
