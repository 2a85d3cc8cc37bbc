package client

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
)

const renewalRetry = 5 * time.Second

func (cfg Config) authenticated() (http.RoundTripper, error) {
	hasCertificate := cfg.TLS != nil && (len(cfg.TLS.Certificates) > 0 || cfg.TLS.GetClientCertificate != nil)
	if hasCertificate && cfg.Token+cfg.TokenURL+cfg.APIKey == "" {
		return cfg.Transport, nil
	}
	tokens, err := cfg.tokens()
	return &oauth2.Transport{Source: tokens, Base: cfg.Transport}, err
}

func (cfg Config) tokens() (oauth2.TokenSource, error) {
	switch {
	case cfg.Token != "":
		return oauth2.StaticTokenSource(&oauth2.Token{AccessToken: cfg.Token}), nil
	case cfg.TokenURL == "" || cfg.APIKey == "":
		return nil, errors.New("client: Config needs Token, or TokenURL and APIKey, or a client certificate in TLS")
	}
	grant := clientcredentials.Config{ClientSecret: cfg.APIKey, TokenURL: cfg.TokenURL, AuthStyle: oauth2.AuthStyleInHeader}
	ctx := context.WithValue(context.Background(), oauth2.HTTPClient, &http.Client{Transport: cfg.Transport, Timeout: cfg.Timeout})
	return &earlyRenewal{fetch: func() (*oauth2.Token, error) { return grant.Token(ctx) }, now: cfg.Clock.Now}, nil
}

// earlyRenewal fetches a new token in the background once the old one is half spent.
// No call then waits for the gateway, and an outage of it shorter than that goes unnoticed.
type earlyRenewal struct {
	fetch func() (*oauth2.Token, error)
	now   func() time.Time

	mu              sync.Mutex
	token           *oauth2.Token
	renewAt, expiry time.Time
}

func (e *earlyRenewal) Token() (*oauth2.Token, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	switch now := e.now(); {
	case e.token == nil || !now.Before(e.expiry):
		token, err := e.fetch()
		if err != nil {
			return nil, err
		}
		e.keep(token)
	case !now.Before(e.renewAt):
		e.renewAt = now.Add(renewalRetry)
		go e.renew()
	}
	return e.token, nil
}

func (e *earlyRenewal) renew() {
	if token, err := e.fetch(); err == nil {
		e.mu.Lock()
		defer e.mu.Unlock()
		e.keep(token)
	}
}

func (e *earlyRenewal) keep(token *oauth2.Token) {
	lifetime := time.Hour
	if !token.Expiry.IsZero() {
		lifetime = time.Until(token.Expiry)
	}
	e.token, e.renewAt, e.expiry = token, e.now().Add(lifetime/2), e.now().Add(lifetime)
}
