package chain

import (
	"slices"

	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
)

func (c *Chains) covering(route provider.Route) (links []*link) {
	for _, l := range c.links {
		if l.country == route.Country && l.covers(route) {
			links = append(links, l)
		}
	}
	return links
}

// Coverage reports whether a bound provider covers a route, given the right claim. needs
// is the least that such a claim must have.
func (c *Chains) Coverage(route provider.Route) (needs provider.Details, covered bool) {
	// A set of details comes before every set that holds it.
	for route.Given = 0; route.Given <= provider.AllDetails; route.Given++ {
		if len(c.covering(route)) > 0 {
			return route.Given, true
		}
	}
	return 0, false
}

// SendsClaim reports whether any provider of a route is sent part of the claim, so that its answer depends on it.
func (c *Chains) SendsClaim(route provider.Route) bool {
	return slices.ContainsFunc(c.covering(route), func(l *link) bool { return l.Adapter.SendsClaim(route) })
}
