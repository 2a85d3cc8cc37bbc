package stack

import "cmp"

func (s *stack) wireGateway() error {
	cfg, gatewayURL := s.settings, urlOf(s.settings.Gateway.Listen)
	cfg.PublicURL = cmp.Or(cfg.PublicURL, gatewayURL)
	cfg.Auth.JWKSURL = cmp.Or(cfg.Auth.JWKSURL, gatewayURL+"/.well-known/jwks.json")
	cfg.Auth.TokenURL = cmp.Or(cfg.Auth.TokenURL, gatewayURL+"/oauth/token")
	return nil
}
