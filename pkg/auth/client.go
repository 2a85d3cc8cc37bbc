package auth

import (
	"context"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/jonboulle/clockwork"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/bonafide-trust/bonafide/internal/bearer"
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
	fetch := func(ctx context.Context) (*oauth2.Token, error) { return cfg.fetchToken(ctx, issuer) }
	return &bearer.Transport{Fetch: fetch, Timeout: tokenFetchTimeout, Clock: clockwork.NewRealClock(), Next: next}, nil
}

func (c Config) fetchToken(ctx context.Context, issuer *http.Client) (*oauth2.Token, error) {
	ctx = context.WithValue(ctx, oauth2.HTTPClient, issuer)
	tokenURL, err := c.endpoint(ctx, issuer, c.TokenURL, func(e endpoints) string { return e.TokenURL })
	if err != nil {
		return nil, err
	}
	grant := clientcredentials.Config{
		ClientID:     c.ClientID,
		ClientSecret: c.ClientSecret.Reveal(),
		TokenURL:     tokenURL,
		Scopes:       strings.Fields(c.TokenScope),
		AuthStyle:    oauth2.AuthStyleInHeader,
	}
	if c.TokenAudience != "" {
		grant.EndpointParams = url.Values{"audience": {c.TokenAudience}}
	}
	return grant.Token(ctx)
}
