package sandbox_test

import (
	"context"
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"

	"github.com/bonafide-trust/bonafide/internal/ports"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/sandbox"
)

type running struct {
	sandbox.Config
	t     *testing.T
	clock *clockwork.FakeClock
	stop  func()
}

func start(t *testing.T, dir string) running {
	pool := new(ports.Pool)
	t.Cleanup(pool.Close)
	reserve := func() string {
		address, err := pool.Reserve("127.0.0.1:0")
		require.NoError(t, err)
		return address
	}
	s := running{t: t, clock: clockwork.NewFakeClock()}
	s.Config = sandbox.NewConfig(service.Host{Clock: s.clock, Listen: pool.Listen}, dir, reserve(), reserve)
	s.TenantID = uuid.NewString()

	ctx, cancel := context.WithCancel(t.Context())
	exited := make(chan struct{})
	go func() {
		defer close(exited)
		assert.NoError(t, sandbox.Run(ctx, s.Config))
	}()
	s.stop = func() {
		cancel()
		<-exited
	}
	t.Cleanup(s.stop)
	testenv.Await(t, "the sandbox", func() bool { return testenv.Ready(s.Listen) })
	return s
}

// choose presses a user's button on the page, and returns the status and where it leads.
func (s running) choose(page, user, host string) (int, url.Values) {
	request, err := http.NewRequestWithContext(s.t.Context(), http.MethodPost, page, strings.NewReader("user="+user))
	require.NoError(s.t, err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.Host = host
	response, err := http.DefaultTransport.RoundTrip(request)
	require.NoError(s.t, err)
	defer response.Body.Close()
	back, err := url.Parse(response.Header.Get("Location"))
	require.NoError(s.t, err)
	return response.StatusCode, back.Query()
}

func TestTheAuthorizationCodeFlow(t *testing.T) {
	t.Parallel()
	s := start(t, t.TempDir())
	browser := testenv.NewClient(t, "", "")
	announced := testenv.Decode[struct {
		AuthURL  string `json:"authorization_endpoint"`
		TokenURL string `json:"token_endpoint"`
	}](browser.Get(s.OIDCIssuer() + "/.well-known/openid-configuration").Expect(200))
	client := oauth2.Config{ClientID: sandbox.OIDCClientID, RedirectURL: "http://localhost:1/back", Endpoint: oauth2.Endpoint{
		AuthURL: announced.AuthURL, TokenURL: announced.TokenURL, AuthStyle: oauth2.AuthStyleInParams,
	}}
	verifier := oauth2.GenerateVerifier()
	page := client.AuthCodeURL("a&b", oauth2.S256ChallengeOption(verifier))
	newCode := func() string {
		status, answer := s.choose(page, "tenant", s.Listen)
		require.Equal(t, http.StatusSeeOther, status)
		require.Equal(t, "a&b", answer.Get("state"))
		return answer.Get("code")
	}
	offered := string(browser.Get(page).Expect(200).Body)
	assert.Contains(t, offered, `value="on-call"`)
	assert.NotContains(t, offered, `value="other-tenant"`, "no such tenant was named")

	code := newCode()
	token, err := client.Exchange(t.Context(), code, oauth2.VerifierOption(verifier))
	require.NoError(t, err)
	api := auth.Config{Issuer: s.OIDCIssuer(), Audience: sandbox.OIDCAudience}
	checker := auth.NewVerifier(api, auth.NewIssuerKeys(api, http.DefaultClient), s.clock)
	caller, err := checker.Verify(t.Context(), token.AccessToken)
	require.NoError(t, err)
	assert.Equal(t, &auth.Principal{Subject: "tenant", TenantID: uuid.MustParse(s.TenantID), Scopes: auth.Scopes}, caller)
	_, err = checker.Verify(t.Context(), token.Extra("id_token").(string))
	assert.ErrorContains(t, err, "audience")

	_, err = client.Exchange(t.Context(), code, oauth2.VerifierOption(verifier))
	assert.ErrorContains(t, err, "used")
	_, err = client.Exchange(t.Context(), newCode(), oauth2.VerifierOption(oauth2.GenerateVerifier()))
	assert.ErrorContains(t, err, "code_verifier")
	code = newCode()
	s.clock.Advance(time.Minute)
	_, err = client.Exchange(t.Context(), code, oauth2.VerifierOption(verifier))
	assert.ErrorContains(t, err, "expired")

	status, _ := s.choose(page, "admin", "rebound.example")
	assert.Equal(t, http.StatusForbidden, status)
	status, _ = s.choose(page, "emperor", s.Listen)
	assert.Equal(t, http.StatusBadRequest, status)
	assert.Contains(t, browser.Get(client.AuthCodeURL("")).ExpectError(400, "BAD_REQUEST").Message, "code_challenge")
	client.RedirectURL = "https://elsewhere.example/back"
	assert.Contains(t, browser.Get(client.AuthCodeURL("", oauth2.S256ChallengeOption(verifier))).ExpectError(400, "BAD_REQUEST").Message, "redirect_uri")
}

func TestKeysOutlastARestart(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	pinned := func() []string {
		s := start(t, dir)
		defer s.stop()
		hostKey, err := s.SFTPHostKey()
		require.NoError(t, err)
		certificate, err := os.ReadFile(s.DNSCAPath())
		require.NoError(t, err)
		return []string{hostKey, string(certificate), string(testenv.NewClient(t, s.OIDCIssuer(), "").Get("/jwks").Expect(200).Body)}
	}
	first := pinned()
	assert.Equal(t, first, pinned())
}
