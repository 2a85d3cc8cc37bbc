package auth

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/bonafide-trust/bonafide/pkg/input"
)

const maxDocumentBytes = 1 << 20

// endpoints is what we use of an OpenID Connect discovery document.
type endpoints struct {
	Issuer   string `json:"issuer"`
	JWKSURL  string `json:"jwks_uri"`
	TokenURL string `json:"token_endpoint"`
}

// endpoint returns the configured URL, or else the one that the issuer announces.
func (c Config) endpoint(ctx context.Context, client *http.Client, configured string, pick func(endpoints) string) (string, error) {
	if configured != "" {
		return configured, nil
	}
	location := strings.TrimSuffix(c.Issuer, "/") + "/.well-known/openid-configuration"
	var announced endpoints
	if err := getJSON(ctx, client, location, &announced); err != nil {
		return "", err
	}
	switch found := pick(announced); {
	case announced.Issuer != c.Issuer:
		return "", fmt.Errorf("%s is for the issuer %q, and auth.issuer is %q", location, announced.Issuer, c.Issuer)
	case !input.IsWebURL(found):
		return "", fmt.Errorf("%s lacks jwks_uri or token_endpoint", location)
	case downgrades(c.Issuer, found):
		return "", fmt.Errorf("%s names %s, which is not https", location, found)
	default:
		return found, nil
	}
}

func downgrades(from, to string) bool {
	return strings.HasPrefix(from, "https:") && !strings.HasPrefix(to, "https:")
}

func getJSON[Document any](ctx context.Context, client *http.Client, location string, into *Document) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, location, nil)
	if err != nil {
		return err
	}
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("GET %s: %s", location, response.Status)
	}
	if downgrades(location, response.Request.URL.String()) {
		return fmt.Errorf("GET %s: redirected away from https", location)
	}
	if err := json.NewDecoder(io.LimitReader(response.Body, maxDocumentBytes)).Decode(into); err != nil {
		return fmt.Errorf("GET %s: %w", location, err)
	}
	return nil
}
