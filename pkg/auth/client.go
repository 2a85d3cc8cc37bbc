package auth

import (
	"context"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
)

const tokenFetchTimeout = 5 * time.Second

// Transport is TransportVia with Go's default client.
func Transport(cfg Config, next http.RoundTripper) (http.RoundTripper, error) {
	return TransportVia(cfg, http.DefaultClient, next)
}

// TransportVia signs each request with the service's own token, which it gets and
// renews through issuer, by the OAuth 2 client-credentials grant.
func TransportVia(cfg Config, issuer *http.Client, next http.RoundTripper) (http.RoundTripper, error) {
	if err := cfg.CheckClient(); err != nil {
		return nil, err
	}
	tokens := &ownToken{cfg: cfg, issuer: issuer}
	return &signing{tokens: tokens, next: &oauth2.Transport{Source: tokens, Base: next}}, nil
}

type signing struct {
	tokens *ownToken
	next   http.RoundTripper
}

func (s *signing) RoundTrip(r *http.Request) (*http.Response, error) {
	response, err := s.next.RoundTrip(r)
	// The issuer may have dropped the token's key, long before the token expires.
	if err == nil && response.StatusCode == http.StatusUnauthorized {
		s.tokens.forget()
	}
	return response, err
}

type ownToken struct {
	cfg    Config
	issuer *http.Client

	mu    sync.Mutex
	token *oauth2.Token
}

func (o *ownToken) Token() (_ *oauth2.Token, err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if !o.token.Valid() {
		o.token, err = o.fetch()
	}
	return o.token, err
}

func (o *ownToken) forget() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.token = nil
}

func (o *ownToken) fetch() (*oauth2.Token, error) {
	ctx, cancel := context.WithTimeout(context.WithValue(context.Background(), oauth2.HTTPClient, o.issuer), tokenFetchTimeout)
	defer cancel()
	tokenURL, err := o.cfg.endpoint(ctx, o.issuer, o.cfg.TokenURL, func(e endpoints) string { return e.TokenURL })
	if err != nil {
		return nil, err
	}
	grant := clientcredentials.Config{
		ClientID:     o.cfg.ClientID,
		ClientSecret: o.cfg.ClientSecret.Reveal(),
		TokenURL:     tokenURL,
		Scopes:       strings.Fields(o.cfg.TokenScope),
		AuthStyle:    oauth2.AuthStyleInHeader,
	}
	if o.cfg.TokenAudience != "" {
		grant.EndpointParams = url.Values{"audience": {o.cfg.TokenAudience}}
	}
	return grant.Token(ctx)
}
