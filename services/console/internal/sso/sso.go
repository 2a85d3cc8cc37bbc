// Package sso signs people in at an OpenID Connect provider, by the authorization
// code flow with PKCE.
package sso

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/jonboulle/clockwork"
	"golang.org/x/oauth2"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/services/console/internal/session"
)

const (
	providerTimeout = 5 * time.Second
	// AttemptLifetime is how long someone may spend at the provider.
	AttemptLifetime = 15 * time.Minute
)

// Config names the provider.
type Config struct {
	Issuer       string        `koanf:"issuer" help:"The OpenID Connect provider that people sign in at. The gateway must accept its access tokens. Without one, they sign in with API keys."`
	ClientID     string        `koanf:"client_id" help:"The console's client id there. Its redirect URI is public_url followed by /console/sign-in/callback."`
	ClientSecret config.Secret `koanf:"client_secret" help:"The client's secret, unless it is a public client."`
	Scopes       []string      `koanf:"scopes" help:"The scopes to ask for beside openid. Add offline_access if the provider gives refresh tokens only for that."`
	Audience     string        `koanf:"audience" help:"Sent as the audience parameter, for a provider that needs it to issue an access token for the gateway."`
}

// Provider is the client of one provider.
type Provider struct {
	cfg         Config
	redirectURL string
	client      *http.Client
	clock       clockwork.Clock
	// discovered is filled on first use, so that the console starts while the provider is down.
	discovered atomic.Pointer[oidc.Provider]
}

// New returns a Provider.
func New(cfg Config, redirectURL string, transport http.RoundTripper, clock clockwork.Clock) *Provider {
	return &Provider{cfg: cfg, redirectURL: redirectURL, client: &http.Client{Transport: transport, Timeout: providerTimeout}, clock: clock}
}

// Attempt is what a browser must bring back from the provider, unread and unaltered.
type Attempt struct {
	State     string    `json:"state"`
	Nonce     string    `json:"nonce"`
	Verifier  string    `json:"verifier"`
	ExpiresAt time.Time `json:"expiresAt"`
}

// Begin returns a new attempt, and the provider's page to send the browser to.
func (p *Provider) Begin(ctx context.Context) (Attempt, string, error) {
	flow, err := p.flow(ctx)
	if err != nil {
		return Attempt{}, "", err
	}
	attempt := Attempt{State: rand.Text(), Nonce: rand.Text(), Verifier: oauth2.GenerateVerifier(), ExpiresAt: p.clock.Now().Add(AttemptLifetime)}
	options := []oauth2.AuthCodeOption{oidc.Nonce(attempt.Nonce), oauth2.S256ChallengeOption(attempt.Verifier)}
	if p.cfg.Audience != "" {
		options = append(options, oauth2.SetAuthURLParam("audience", p.cfg.Audience))
	}
	return attempt, flow.AuthCodeURL(attempt.State, options...), nil
}

// ErrForeignAnswer refuses an answer that is not to this browser's attempt.
var ErrForeignAnswer = apierror.Unauthorized("this sign-in was not started in this browser, or took too long; start again")

// Finish checks the provider's answer to an attempt, and swaps its code for tokens.
func (p *Provider) Finish(ctx context.Context, attempt Attempt, state, code string) (none session.Account, _ error) {
	if !equal(state, attempt.State) || !p.clock.Now().Before(attempt.ExpiresAt) {
		return none, ErrForeignAnswer
	}
	if code == "" {
		return none, apierror.Unauthorized("the identity provider did not sign you in")
	}
	flow, err := p.flow(ctx)
	if err != nil {
		return none, err
	}
	ctx = oidc.ClientContext(ctx, p.client)
	tokens, err := flow.Exchange(ctx, code, oauth2.VerifierOption(attempt.Verifier))
	if err != nil {
		return none, explain(err)
	}
	signed, _ := tokens.Extra("id_token").(string)
	identity, err := p.discovered.Load().Verifier(&oidc.Config{ClientID: p.cfg.ClientID, Now: p.clock.Now}).Verify(ctx, signed)
	if err != nil {
		return none, apierror.Unauthorized("the identity provider's ID token is not valid").WithCause(err)
	}
	if !equal(identity.Nonce, attempt.Nonce) {
		return none, ErrForeignAnswer
	}
	return p.accountOf(tokens), nil
}

// Renew swaps an account's refresh token for new tokens.
func (p *Provider) Renew(ctx context.Context, account session.Account) (session.Account, error) {
	flow, err := p.flow(ctx)
	if err != nil {
		return account, err
	}
	tokens, err := flow.TokenSource(oidc.ClientContext(ctx, p.client), &oauth2.Token{RefreshToken: account.RefreshToken}).Token()
	if err != nil {
		return account, explain(err)
	}
	return p.accountOf(tokens), nil
}

func (p *Provider) accountOf(tokens *oauth2.Token) session.Account {
	account := session.Account{Credential: tokens.AccessToken, RefreshToken: tokens.RefreshToken}
	if tokens.RefreshToken != "" && !tokens.Expiry.IsZero() {
		// A token must outlast the page that it is fetched for.
		account.RenewAt = p.clock.Now().Add(time.Until(tokens.Expiry) * 3 / 4)
	}
	return account
}

func (p *Provider) flow(ctx context.Context) (*oauth2.Config, error) {
	if p.discovered.Load() == nil {
		found, err := oidc.NewProvider(oidc.ClientContext(ctx, p.client), p.cfg.Issuer)
		if err != nil {
			return nil, explain(err)
		}
		p.discovered.Store(found)
	}
	flow := &oauth2.Config{
		ClientID: p.cfg.ClientID, ClientSecret: p.cfg.ClientSecret.Reveal(), RedirectURL: p.redirectURL, Endpoint: p.discovered.Load().Endpoint(),
		Scopes: slices.Compact(append([]string{oidc.ScopeOpenID}, p.cfg.Scopes...)),
	}
	if flow.ClientSecret == "" {
		flow.Endpoint.AuthStyle = oauth2.AuthStyleInParams
	}
	return flow, nil
}

// explain tells a provider's refusal from its outage.
func explain(err error) error {
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok && refusal.ErrorCode != "" && refusal.Response.StatusCode < http.StatusInternalServerError {
		return apierror.Unauthorized("the identity provider refused the sign-in (%s)", refusal.ErrorCode)
	}
	return apierror.Unavailable("the identity provider", err)
}

func equal(given, want string) bool {
	return subtle.ConstantTimeCompare([]byte(given), []byte(want)) == 1
}
