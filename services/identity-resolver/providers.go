package identityresolver

import (
	"cmp"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/bonafide-trust/bonafide/pkg/certs"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/chain"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider/bridge"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider/dojah"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider/smileid"
)

// maxChainBudget keeps a request within the gateway's deadline.
const maxChainBudget = 90 * time.Second

// plans binds each country's chain to the providers that are configured.
func (c Config) plans(clock clockwork.Clock, trust *certs.Store) (plans []chain.Plan, err error) {
	slots := map[string]chain.Slot{}
	for _, name := range slices.Sorted(maps.Keys(c.Providers)) {
		if !c.UsesSlot(name) {
			return nil, config.Invalid("identity.providers."+name, "is in no country's chain; correct its name, or add it under identity.chains")
		}
		if slots[name], err = c.slot(name, clock, trust); err != nil {
			return nil, err
		}
	}

	for _, code := range country.Codes() {
		optedIn := slices.ContainsFunc(c.Hedge.Countries, func(given string) bool { return strings.EqualFold(given, code) })
		plan := chain.Plan{Country: code, Hedge: country.Find(code).Hedge || optedIn}
		for _, name := range c.order(code) {
			if slot, bound := slots[name]; bound {
				plan.Slots = append(plan.Slots, slot)
			}
		}
		if plan.Budget() > maxChainBudget {
			return nil, config.Invalid("identity.timeout", "and the providers' own add up to %s in %s; the most is %s", plan.Budget(), code, maxChainBudget)
		}
		plans = append(plans, plan)
	}
	return plans, nil
}

func unknownCountry(setting, code string) error {
	return config.Invalid(setting, "names %s, which is not one of %s", code, strings.Join(country.Codes(), ", "))
}

// order returns a country's slots: the operator's, or else its own.
func (c Config) order(code string) []string {
	for given, names := range c.Chains {
		if strings.EqualFold(given, code) {
			return names
		}
	}
	return country.Find(code).Chain
}

// UsesSlot reports whether any country's chain names a slot.
func (c Config) UsesSlot(name string) bool {
	return slices.ContainsFunc(country.Codes(), func(code string) bool { return slices.Contains(c.order(code), name) })
}

func (c Config) validateChains() error {
	for _, code := range c.Hedge.Countries {
		if country.Find(strings.ToUpper(code)) == nil {
			return unknownCountry("identity.hedge.countries", code)
		}
	}
	for code, names := range c.Chains {
		setting := "identity.chains." + code
		if country.Find(strings.ToUpper(code)) == nil {
			return unknownCountry(setting, code)
		}
		for i, name := range names {
			if _, bound := c.Providers[name]; !bound || slices.Contains(names[:i], name) {
				return config.Invalid(setting, "names %s twice, or without an entry in identity.providers", name)
			}
		}
	}
	return nil
}

func (c Config) slot(name string, clock clockwork.Clock, trust *certs.Store) (slot chain.Slot, err error) {
	p, setting := c.Providers[name], "identity.providers."+name+"."
	slot = chain.Slot{Name: name, Timeout: cmp.Or(p.Timeout, c.Timeout), MaxInFlight: cmp.Or(p.MaxInFlight, c.MaxInFlight)}
	switch {
	case p.URL == "":
		return slot, config.Missing(setting + "url")
	case !input.IsWebURL(p.URL):
		return slot, config.Invalid(setting+"url", "must be a URL such as https://api.example.com")
	case p.Key == "":
		return slot, config.Missing(setting + "key")
	case p.Timeout < 0 || p.MaxInFlight < 0:
		return slot, config.Invalid(setting+"timeout", "and %smax_in_flight must not be negative", setting)
	}
	for _, text := range p.Covers {
		route, err := provider.ParseRoute(text)
		if err != nil {
			return slot, config.Invalid(setting+"covers", "cannot be used: %v", err)
		}
		slot.Only = append(slot.Only, route.Name())
	}
	endpoint := provider.Endpoint{Client: provider.NewClient(slot.MaxInFlight), URL: p.URL, Account: p.Account, Key: p.Key}
	trust.SecureOutside(endpoint.Client.Transport.(*http.Transport))
	if endpoint.Routes, err = provider.ParseRoutes(p.Routes); err != nil {
		return slot, config.Invalid(setting+"routes", "cannot be used: %v", err)
	}

	switch adapter := strings.ToLower(p.Adapter); cmp.Or(adapter, name) {
	case "smile-id":
		slot.Adapter = smileid.Adapter{Endpoint: endpoint, Clock: clock}
	case "dojah":
		slot.Adapter = dojah.Adapter{Endpoint: endpoint}
	default:
		if adapter != "" && adapter != "bridge" {
			return slot, config.Invalid(setting+"adapter", "must be smile-id, dojah or bridge")
		}
		slot.Adapter = bridge.New(endpoint)
		return slot, nil
	}
	if p.Account == "" {
		return slot, config.Missing(setting + "account")
	}
	return slot, nil
}
