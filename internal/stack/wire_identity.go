package stack

import identityresolver "github.com/bonafide-trust/bonafide/services/identity-resolver"

// wireIdentity binds to the sandbox each slot that the settings leave unbound.
func (s *stack) wireIdentity() error {
	identity := &s.settings.Identity
	s.settings.Gateway.Upstreams.Identity = urlOf(identity.Listen)
	if identity.Providers == nil {
		identity.Providers = map[string]identityresolver.ProviderConfig{}
	}
	for slot, vendor := range s.sandbox.IdentityVendors() {
		p := identity.Providers[slot]
		if identity.UsesSlot(slot) && p.Adapter == "" && p.URL == "" && p.Account == "" && p.Key == "" {
			p.URL, p.Account, p.Key = vendor.URL, vendor.Account, vendor.Key
			identity.Providers[slot] = p
		}
	}
	return nil
}
