package console_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"

	"github.com/bonafide-trust/bonafide/pkg/rest"
)

// provider is an OIDC provider that, unlike the sandbox's, can be made to answer
// wrongly, and has refresh tokens that work once. Its access tokens are API keys.
type provider struct {
	*httptest.Server
	site *site

	mu sync.Mutex
	// asked is the latest authorization request.
	asked       url.Values
	accessToken string
	renewals    int
	refusing    bool
}

func withProvider(p *provider) func(*site) {
	return func(s *site) {
		key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		require.NoError(s.t, err)
		signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: key}, nil)
		require.NoError(s.t, err)

		mux := http.NewServeMux()
		mux.HandleFunc("GET /.well-known/openid-configuration", func(w http.ResponseWriter, _ *http.Request) {
			_ = rest.JSON(w, http.StatusOK, map[string]any{
				"issuer": p.URL, "authorization_endpoint": p.URL + "/authorize", "token_endpoint": p.URL + "/token", "jwks_uri": p.URL + "/keys",
				"id_token_signing_alg_values_supported": []string{"ES256"},
			})
		})
		mux.HandleFunc("GET /keys", func(w http.ResponseWriter, _ *http.Request) {
			_ = rest.JSON(w, http.StatusOK, jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: key.Public()}}})
		})
		mux.HandleFunc("POST /token", func(w http.ResponseWriter, r *http.Request) { p.grant(w, r, signer) })
		p.Server, p.site = httptest.NewServer(mux), s
		s.t.Cleanup(p.Close)
		s.cfg.OIDC.Issuer, s.cfg.OIDC.ClientID = p.URL, "console"
	}
}

func (p *provider) grant(w http.ResponseWriter, r *http.Request, signer jose.Signer) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case !p.refusing && r.FormValue("refresh_token") == strconv.Itoa(p.renewals):
		p.renewals++
	case r.FormValue("code") != "granted" || oauth2.S256ChallengeFromVerifier(r.FormValue("code_verifier")) != p.asked.Get("code_challenge"):
		_ = rest.JSON(w, http.StatusBadRequest, map[string]string{"error": "invalid_grant"})
		return
	}
	identity, _ := jwt.Signed(signer).Claims(map[string]any{
		"iss": p.URL, "sub": "someone", "aud": p.asked.Get("client_id"), "nonce": p.asked.Get("nonce"), "exp": p.site.Clock.Now().Add(time.Hour).Unix(),
	}).Serialize()
	_ = rest.JSON(w, http.StatusOK, map[string]any{
		"access_token": p.accessToken, "token_type": "Bearer", "expires_in": 600, "refresh_token": strconv.Itoa(p.renewals), "id_token": identity,
	})
}

func (p *provider) change(apply func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	apply()
}

// authorize starts a sign-in, and returns the query that the provider would send the browser back with.
func (p *provider) authorize(b *browser) url.Values {
	location, err := url.Parse(b.get("/console/sign-in/sso?next=/console/registry").header.Get("Location"))
	require.NoError(b.t, err)
	asked := location.Query()
	require.Equal(b.t, "S256", asked.Get("code_challenge_method"))
	require.Equal(b.t, p.site.url+callback, asked.Get("redirect_uri"))
	p.change(func() { p.asked = asked })
	return url.Values{"code": {"granted"}, "state": {asked.Get("state")}}
}

const callback = "/console/sign-in/callback"

func TestSingleSignOnTakesOnlyTheAnswerToThisBrowsersAttempt(t *testing.T) {
	var p provider
	s := newSite(t, withProvider(&p))
	key := s.reviewerKey("desk-1").Secret
	p.change(func() { p.accessToken = key })

	for name, spoil := range map[string]func(b *browser, answer url.Values){
		"another state":                func(_ *browser, answer url.Values) { answer.Set("state", "other") },
		"another browser":              func(b *browser, _ url.Values) { clear(b.cookies) },
		"another nonce":                func(*browser, url.Values) { p.asked.Set("nonce", "other") },
		"another attempt's code":       func(*browser, url.Values) { p.asked.Set("code_challenge", "other") },
		"another client's ID token":    func(*browser, url.Values) { p.asked.Set("client_id", "other") },
		"a refusal in place of a code": func(_ *browser, answer url.Values) { answer.Del("code") },
		"too late":                     func(*browser, url.Values) { s.Clock.Advance(15 * time.Minute) },
	} {
		b := s.browser()
		answer := p.authorize(b)
		p.change(func() { spoil(b, answer) })
		assert.Equal(t, http.StatusUnauthorized, b.get(callback+"?"+answer.Encode()).status, name)
		assert.Empty(t, b.user(), name)
	}

	b := s.browser()
	answer := p.authorize(b)
	b.url = s.replica()
	assert.Equal(t, "/console/registry", b.get(callback+"?"+answer.Encode()).header.Get("Location"))
	assert.Equal(t, "desk-1", b.user())
	assert.Equal(t, http.StatusUnauthorized, b.get(callback+"?"+answer.Encode()).status, "an answer works once")
}

func TestReplicasRenewAnAccessTokenOnce(t *testing.T) {
	var p provider
	s := newSite(t, withProvider(&p))
	first, renewed, b := s.reviewerKey("first-token").Secret, s.reviewerKey("renewed-token").Secret, s.browser()
	p.change(func() { p.accessToken = first })
	b.get(callback + "?" + p.authorize(b).Encode())
	p.change(func() { p.accessToken = renewed })
	require.Equal(t, "first-token", b.user())

	s.Clock.Advance(9 * time.Minute)
	var tabs sync.WaitGroup
	replica := s.replica()
	for _, address := range []string{s.url, replica, s.url, replica} {
		tab := s.browser()
		tab.url, tab.cookies = address, maps.Clone(b.cookies)
		tabs.Go(func() { assert.Equal(t, "renewed-token", tab.user()) })
	}
	tabs.Wait()
	p.change(func() {
		assert.Equal(t, 1, p.renewals)
		p.refusing = true
	})

	s.Clock.Advance(9 * time.Minute)
	assert.Empty(t, b.user(), "the provider has ended the sign-in")
}

func TestASessionOutlastsAFailedRenewal(t *testing.T) {
	var p provider
	s := newSite(t, withProvider(&p))
	token, b := s.reviewerKey("first-token").Secret, s.browser()
	p.change(func() { p.accessToken = token })
	b.get(callback + "?" + p.authorize(b).Encode())
	p.Close()
	s.Clock.Advance(9 * time.Minute)
	assert.Equal(t, "first-token", b.user())
}

func TestKeysWorkWhileTheProviderIsDown(t *testing.T) {
	var p provider
	s := newSite(t, withProvider(&p), func(*site) { p.Close() })
	b := s.browser()
	down := b.get("/console/sign-in/sso")
	assert.Equal(t, http.StatusServiceUnavailable, down.status)
	assert.Contains(t, down.body, "The identity provider is unavailable")
	b.signIn(s.reviewerKey("desk-1").Secret)
	assert.Equal(t, "desk-1", b.user())
}
