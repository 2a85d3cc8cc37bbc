package auth

import (
	"cmp"
	"fmt"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/input"
)

// Config says whose tokens a service accepts, and how it gets its own.
type Config struct {
	Issuer   string        `koanf:"issuer" help:"The iss claim that tokens must carry. For an OpenID Connect provider, its URL."`
	Audience string        `koanf:"audience" help:"The aud claim that tokens must carry."`
	JWKSURL  string        `koanf:"jwks_url" help:"The issuer's public keys. The gateway serves its own at /.well-known/jwks.json. An OpenID Connect provider's are discovered."`
	Refresh  time.Duration `koanf:"refresh" help:"How often the issuer's keys are fetched. A key that it drops stops working within twice this."`
	Claims   ClaimNames    `koanf:"claims"`

	TokenURL      string        `koanf:"token_url" help:"The OAuth 2 endpoint where a service gets a token to call another. The gateway's is /oauth/token. An OpenID Connect provider's is discovered."`
	ClientID      string        `koanf:"client_id" help:"The service's OAuth 2 client id. The gateway ignores it."`
	ClientSecret  config.Secret `koanf:"client_secret" help:"The service's OAuth 2 client secret. For the gateway, an API key with the role platform.service."`
	TokenScope    string        `koanf:"token_scope" help:"The scope parameter of the request for a token, where the provider needs one."`
	TokenAudience string        `koanf:"token_audience" help:"The audience parameter of the request for a token, where the provider needs one."`
}

// ClaimNames says where an issuer puts what has no standard claim. A name is
// looked for as it stands, and then as a path with dots.
type ClaimNames struct {
	User   string `koanf:"user" help:"The claim that names a caller, in the audit log and for dual control. The default is sub."`
	Scopes string `koanf:"scopes" help:"The claim that lists a caller's scopes. The default is scope and scp."`
	Roles  string `koanf:"roles" help:"The claim that lists a caller's roles, such as realm_access.roles or groups. The default is roles."`
	Tenant string `koanf:"tenant" help:"The claim that holds the UUID of a caller's tenant. The default is tenant_id."`
}

// DefaultRefresh is what a zero Refresh stands for.
const DefaultRefresh = time.Minute

func (c Config) refresh() time.Duration { return cmp.Or(c.Refresh, DefaultRefresh) }

// CheckVerifier returns why a service could not check tokens with these settings, or nil.
func (c Config) CheckVerifier() error {
	if c.refresh() < keysRetryInterval {
		return config.Invalid("auth.refresh", "must be at least %s", keysRetryInterval)
	}
	return c.checkEndpoint("auth.jwks_url", c.JWKSURL)
}

// CheckClient returns why a service could not get tokens with these settings, or nil.
func (c Config) CheckClient() error {
	err := c.checkEndpoint("auth.token_url", c.TokenURL)
	if err == nil && c.ClientSecret == "" {
		return config.Missing("auth.client_secret")
	}
	return err
}

func (c Config) checkEndpoint(setting, location string) error {
	switch {
	case location == "" && !input.IsWebURL(c.Issuer):
		return fmt.Errorf("%w, unless auth.issuer is the URL of an OpenID Connect provider", config.Missing(setting))
	case location != "" && !input.IsWebURL(location):
		return config.Invalid(setting, "must be an https:// or http:// URL")
	}
	return nil
}
