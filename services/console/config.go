package console

import (
	"net/url"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/console/internal/sso"
)

// Config holds the console's settings.
type Config struct {
	Shared service.Config `koanf:"-"`

	Listen          string        `koanf:"listen" help:"The address of the console's pages, which the gateway passes on."`
	GatewayURL      string        `koanf:"gateway_url" help:"The gateway's URL, as the console reaches it."`
	SessionLifetime time.Duration `koanf:"session_lifetime" help:"How long a sign-in lasts."`
	OIDC            sso.Config    `koanf:"oidc"`
}

// DefaultConfig returns the defaults.
func DefaultConfig() Config {
	return Config{Listen: ":8090", SessionLifetime: 12 * time.Hour, OIDC: sso.Config{Scopes: []string{"profile", "email"}}}
}

// Validate names the first setting that is missing or wrong.
func (c Config) Validate() error {
	switch {
	case c.GatewayURL == "":
		return config.Missing("console.gateway_url")
	case !isWebURL(c.GatewayURL):
		return config.Invalid("console.gateway_url", "must be a URL such as http://host:port")
	case c.Shared.PublicURL == "":
		return config.Missing("public_url")
	case !isWebURL(c.Shared.PublicURL):
		return config.Invalid("public_url", "must be a URL such as https://bonafide.example")
	case c.SessionLifetime < time.Minute:
		return config.Invalid("console.session_lifetime", "must be at least 1m")
	case c.OIDC.Issuer != "" && !isWebURL(c.OIDC.Issuer):
		return config.Invalid("console.oidc.issuer", "must be a URL such as https://login.example")
	case c.OIDC.Issuer != "" && c.OIDC.ClientID == "":
		return config.Missing("console.oidc.client_id")
	case c.OIDC.Issuer == "" && c.OIDC.ClientID != "":
		return config.Missing("console.oidc.issuer")
	}
	return nil
}

func isWebURL(text string) bool {
	parsed, err := url.Parse(text)
	return err == nil && parsed.Host != "" && (parsed.Scheme == "http" || parsed.Scheme == "https")
}
