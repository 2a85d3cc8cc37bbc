package stack

import "cmp"

func (s *stack) wireRegistry() {
	registry := &s.settings.Registry
	s.settings.Gateway.Upstreams.Registry = urlOf(registry.Listen)
	registry.ReputationURL = urlOf(s.settings.Reputation.Listen)
	registry.SMS.URL = cmp.Or(registry.SMS.URL, s.sandbox.URL())
	if len(registry.DNS.Resolvers) == 0 {
		registry.DNS.Resolvers, registry.DNS.CAPath = s.sandbox.DNSResolvers(), s.sandbox.DNSCAPath()
	}
}
