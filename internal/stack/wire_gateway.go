package stack

import (
	"cmp"

	"github.com/bonafide-trust/bonafide/internal/loopback"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/services/gateway"
	"github.com/bonafide-trust/bonafide/services/sandbox"
)

func (s *stack) wireGateway() error {
	cfg, gatewayURL := s.settings, urlOf(s.settings.Gateway.Listen)
	cfg.PublicURL = cmp.Or(cfg.PublicURL, gatewayURL)
	cfg.Auth.JWKSURL = cmp.Or(cfg.Auth.JWKSURL, gatewayURL+"/.well-known/jwks.json")
	cfg.Auth.TokenURL = cmp.Or(cfg.Auth.TokenURL, gatewayURL+"/oauth/token")
	if hooks := &cfg.Gateway.Webhooks; len(hooks.Allow) == 0 {
		hooks.Allow, hooks.AllowHTTP = []string{"127.0.0.0/8", "::1"}, true
	}
	s.wireGatewayOIDC()
	return nil
}

// wireGatewayOIDC trusts the sandbox's provider only for a gateway that is private
// to this machine. The provider makes anyone an admin, and a browser elsewhere
// could not reach it.
func (s *stack) wireGatewayOIDC() {
	cfg, oidc := s.settings, &s.settings.Gateway.OIDC
	if oidc.Issuer != "" || oidc.Audience != "" {
		return
	}
	if !loopback.IsHost(cfg.Gateway.Listen) || !loopback.IsURL(cfg.PublicURL) {
		s.log.Warn("the gateway can be reached from other machines, so it takes no sign-ins from the sandbox; use API keys, or set gateway.oidc")
		return
	}
	oidc.Issuer, oidc.Audience, oidc.Scopes = s.sandbox.OIDCIssuer(), sandbox.OIDCAudience, auth.Scopes
	oidc.Roles = gateway.OIDCRoles{
		Admin: []string{string(auth.RoleAdmin)}, Reviewer: []string{string(auth.RoleReviewer)},
		Operator: []string{string(auth.RoleOperator)}, Compliance: []string{string(auth.RoleCompliance)},
	}
}
