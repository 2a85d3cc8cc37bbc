package auth_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
)

var (
	cfg    = auth.Config{Issuer: "https://issuer.test", Audience: "bonafide"}
	caller = &auth.Principal{
		Subject: "someone", TenantID: uuid.New(), Roles: []auth.Role{auth.RoleReviewer}, Scopes: auth.Scopes[:2], Addons: auth.Addons, Plan: "standard", KeyID: "key",
	}
)

func newKey(t *testing.T) *ecdsa.PrivateKey {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	return key
}

func issue(t *testing.T, cfg auth.Config, key *ecdsa.PrivateKey, p *auth.Principal, now time.Time) (*auth.Issuer, string) {
	issuer, err := auth.NewIssuer(cfg, key)
	require.NoError(t, err)
	token, err := issuer.Issue(p, now, time.Hour)
	require.NoError(t, err)
	return issuer, token
}

func TestOnlyTheIssuersOwnTokensPass(t *testing.T) {
	clock, key := clockwork.NewFakeClock(), newKey(t)
	issuer, good := issue(t, cfg, key, caller, clock.Now())
	verifier := auth.NewVerifier(cfg, issuer, clock)
	got, err := verifier.Verify(t.Context(), good)
	require.NoError(t, err)
	assert.Equal(t, caller, got)

	token := func(cfg auth.Config, key *ecdsa.PrivateKey, p *auth.Principal) string {
		_, signed := issue(t, cfg, key, p, clock.Now())
		return signed
	}
	parts, admin := strings.Split(good, "."), strings.Split(token(cfg, key, &auth.Principal{Subject: "x", Roles: auth.Roles}), ".")
	for name, bad := range map[string]string{
		"empty":            "",
		"not a JWT":        "bfk_something",
		"another key":      token(cfg, newKey(t), caller),
		"another issuer":   token(auth.Config{Issuer: "other", Audience: cfg.Audience}, key, caller),
		"another audience": token(auth.Config{Issuer: cfg.Issuer, Audience: "other"}, key, caller),
		"no subject":       token(cfg, key, &auth.Principal{}),
		"swapped claims":   parts[0] + "." + admin[1] + "." + parts[2],
		"unsigned":         base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + parts[1] + ".",
	} {
		_, err := verifier.Verify(t.Context(), bad)
		assert.ErrorIs(t, err, apierror.Unauthorized(""), name)
	}

	clock.Advance(time.Hour + time.Minute)
	_, err = verifier.Verify(t.Context(), good)
	assert.ErrorContains(t, err, "expired", "also once it has been remembered")
}

func TestRemoteKeysFollowARotation(t *testing.T) {
	clock := clockwork.NewFakeClock()
	old, oldToken := issue(t, cfg, newKey(t), caller, clock.Now())
	next, nextToken := issue(t, cfg, newKey(t), caller, clock.Now())
	var published atomic.Pointer[auth.Issuer]
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if issuer := published.Load(); issuer != nil {
			_ = json.NewEncoder(w).Encode(issuer.KeySet())
			return
		}
		w.WriteHeader(http.StatusBadGateway)
	}))
	defer server.Close()
	verifier := auth.NewVerifier(cfg, auth.NewRemoteKeys(server.URL), clock)
	verify := func(token string) error {
		_, err := verifier.Verify(t.Context(), token)
		return err
	}

	assert.True(t, apierror.From(verify(oldToken)).Retryable, "an issuer that is down is no reason to say that a token is bad")
	published.Store(old)
	testenv.Await(t, "the key to be fetched", func() bool { return verify(oldToken) == nil })
	published.Store(nil)
	clock.Advance(10 * time.Minute)
	require.NoError(t, verify(oldToken), "known keys outlast an outage")

	published.Store(next)
	testenv.Await(t, "the new key to be fetched", func() bool { return verify(nextToken) == nil })
	clock.Advance(10 * time.Minute)
	assert.ErrorIs(t, verify(oldToken), apierror.Unauthorized(""))
}

func TestRules(t *testing.T) {
	gated := auth.WithScope(auth.ScopeIdentityRead).WithAddon(auth.AddonDetectionPack)
	tenant := &auth.Principal{TenantID: uuid.New(), Scopes: auth.Scopes}
	assert.Equal(t, "DETECTION_PACK_REQUIRED", apierror.From(gated(tenant)).Code)
	assert.Equal(t, http.StatusPaymentRequired, apierror.From(gated(tenant)).Status)
	assert.ErrorContains(t, gated(caller), "identity:read")
	assert.ErrorContains(t, gated(&auth.Principal{Scopes: auth.Scopes}), "belongs to a tenant")
	assert.NoError(t, gated.Or(auth.WithRole(auth.RoleReviewer))(caller))
}
