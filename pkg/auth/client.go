package auth

import (
	"context"
	"net/http"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/bonafide-trust/bonafide/pkg/config"
)

const tokenFetchTimeout = 5 * time.Second

// Transport signs each request with the service's own token, which it gets and
// renews by the OAuth 2 client-credentials grant.
func Transport(cfg Config, next http.RoundTripper) (http.RoundTripper, error) {
	switch {
	case cfg.TokenURL == "":
		return nil, config.Missing("auth.token_url")
	case cfg.ClientSecret == "":
		return nil, config.Missing("auth.client_secret")
	}
	grant := clientcredentials.Config{
		ClientID:     cfg.ClientID,
		ClientSecret: cfg.ClientSecret.Reveal(),
		TokenURL:     cfg.TokenURL,
		AuthStyle:    oauth2.AuthStyleInHeader,
	}
	ctx := context.WithValue(context.Background(), oauth2.HTTPClient, &http.Client{Timeout: tokenFetchTimeout})
	return &oauth2.Transport{Source: grant.TokenSource(ctx), Base: next}, nil
}
