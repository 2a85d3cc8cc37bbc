package client

import (
	"context"
	"errors"
	"net/http"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/bonafide-trust/bonafide/internal/bearer"
)

func (cfg Config) authenticated() (http.RoundTripper, error) {
	hasCertificate := cfg.TLS != nil && (len(cfg.TLS.Certificates) > 0 || cfg.TLS.GetClientCertificate != nil)
	switch {
	case hasCertificate && cfg.Token+cfg.TokenURL+cfg.APIKey == "":
		return cfg.Transport, nil
	case cfg.Token != "":
		return &oauth2.Transport{Source: oauth2.StaticTokenSource(&oauth2.Token{AccessToken: cfg.Token}), Base: cfg.Transport}, nil
	case cfg.TokenURL == "" || cfg.APIKey == "":
		return nil, errors.New("client: Config needs Token, or TokenURL and APIKey, or a client certificate in TLS")
	}
	grant := clientcredentials.Config{ClientSecret: cfg.APIKey, TokenURL: cfg.TokenURL, AuthStyle: oauth2.AuthStyleInHeader}
	fetch := func(ctx context.Context) (*oauth2.Token, error) {
		return grant.Token(context.WithValue(ctx, oauth2.HTTPClient, &http.Client{Transport: cfg.Transport}))
	}
	return &bearer.Transport{Fetch: fetch, Timeout: cfg.Timeout, Clock: cfg.Clock, Next: cfg.Transport}, nil
}
