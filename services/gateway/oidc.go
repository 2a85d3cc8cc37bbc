package gateway

import (
	"net/url"
	"slices"
	"time"

	"github.com/bonafide-trust/bonafide/internal/loopback"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/accounts"
)

// OIDCConfig names an OpenID Connect provider whose tokens the gateway accepts
// beside API keys, and says what they may grant.
type OIDCConfig struct {
	Issuer   string          `koanf:"issuer" help:"The URL of an OpenID Connect provider whose access tokens are accepted, spelled as in their iss claim."`
	Audience string          `koanf:"audience" help:"The aud claim that its tokens must carry."`
	JWKSURL  string          `koanf:"jwks_url" help:"Its public keys, if they are not to be discovered."`
	Refresh  time.Duration   `koanf:"refresh" help:"How often its keys are fetched. A key that it drops stops working within twice this."`
	Claims   auth.ClaimNames `koanf:"claims"`
	Roles    OIDCRoles       `koanf:"roles"`
	Scopes   []auth.Scope    `koanf:"scopes" help:"The scopes that its tokens may carry. Any other is ignored."`
}

// OIDCRoles has, for each role, the values of the roles claim that grant it. A
// role that has none is for API keys only.
type OIDCRoles struct {
	Admin      []string `koanf:"admin" help:"The values of the roles claim that grant platform.sid.admin."`
	Reviewer   []string `koanf:"reviewer" help:"Those that grant platform.sid.reviewer."`
	Operator   []string `koanf:"operator" help:"Those that grant platform.operator."`
	Compliance []string `koanf:"compliance" help:"Those that grant platform.compliance."`
	Service    []string `koanf:"service" help:"Those that grant platform.service."`
	Regulator  []string `koanf:"regulator" help:"Those that grant platform.regulator."`
}

func (r OIDCRoles) byRole() map[auth.Role][]string {
	return map[auth.Role][]string{
		auth.RoleAdmin: r.Admin, auth.RoleReviewer: r.Reviewer, auth.RoleOperator: r.Operator,
		auth.RoleCompliance: r.Compliance, auth.RoleService: r.Service, auth.RoleRegulator: r.Regulator,
	}
}

func (c OIDCConfig) validate(ownIssuer string) error {
	grants := len(c.Scopes)
	for _, values := range c.Roles.byRole() {
		grants += len(values)
	}
	unknownScope := slices.IndexFunc(c.Scopes, func(scope auth.Scope) bool { return !slices.Contains(auth.Scopes, scope) })
	switch {
	case c.Issuer == "" && (c.Audience != "" || c.JWKSURL != "" || grants > 0):
		return config.Missing("gateway.oidc.issuer")
	case c.Issuer == "":
		return nil
	case !isTrustworthy(c.Issuer):
		return config.Invalid("gateway.oidc.issuer", "must be an https:// URL, unless it is on loopback")
	case c.Issuer == ownIssuer:
		return config.Invalid("gateway.oidc.issuer", "must differ from auth.issuer, which names the gateway's own tokens")
	case c.JWKSURL != "" && !isTrustworthy(c.JWKSURL):
		return config.Invalid("gateway.oidc.jwks_url", "must be an https:// URL, unless it is on loopback")
	case c.Audience == "":
		return config.Missing("gateway.oidc.audience")
	case c.Refresh < time.Second:
		return config.Invalid("gateway.oidc.refresh", "must be at least 1s")
	case unknownScope >= 0:
		return config.Invalid("gateway.oidc.scopes", "has %q, which is not one of %v", c.Scopes[unknownScope], input.Strings(auth.Scopes))
	case grants == 0:
		return config.Invalid("gateway.oidc.scopes", "or one of gateway.oidc.roles must be set, or a token could do nothing")
	}
	return nil
}

// isTrustworthy reports whether nobody on the way could change what a URL serves.
func isTrustworthy(location string) bool {
	parsed, err := url.Parse(location)
	return err == nil && parsed.Scheme == "https" && parsed.Host != "" || loopback.IsURL(location)
}

// wireOIDC returns nil where no provider is named. The gateway does not wait for
// one: API keys must work while it is down.
func wireOIDC(rt *service.Runtime, cfg OIDCConfig) *accounts.Outside {
	if cfg.Issuer == "" {
		return nil
	}
	provider := auth.Config{Issuer: cfg.Issuer, Audience: cfg.Audience, JWKSURL: cfg.JWKSURL, Refresh: cfg.Refresh, Claims: cfg.Claims}
	keys := auth.NewIssuerKeys(provider, rt.OutsideClient())
	rt.Go("keys of gateway.oidc.issuer", keys.Run)
	return &accounts.Outside{
		Issuer:   cfg.Issuer,
		Verifier: auth.NewVerifier(provider, keys, rt.Clock),
		Scopes:   cfg.Scopes,
		Roles:    cfg.Roles.byRole(),
	}
}
