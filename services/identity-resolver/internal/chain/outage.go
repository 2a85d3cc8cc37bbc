package chain

import (
	"slices"
	"strings"

	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
)

// Outage is what an undecided query waits for. Its text is a dead letter's route,
// such as "NG/BVN nimc dojah".
type Outage struct {
	Route   provider.Route
	Unheard []string
}

func (o Outage) String() string {
	return strings.Join(append([]string{o.Route.String()}, o.Unheard...), " ")
}

// ParseOutage reads what String returned.
func ParseOutage(text string) (Outage, error) {
	name, slots, _ := strings.Cut(text, " ")
	route, err := provider.ParseRoute(name)
	return Outage{Route: route, Unheard: strings.Fields(slots)}, err
}

// WouldReach reports whether a query would now get to a provider that went unheard.
// The others would only repeat their answer, and charge for it again. If the chain
// has none of the unheard, as after a change of settings, any provider will do.
func (c *Chains) WouldReach(outage Outage) bool {
	links := c.covering(outage.Route)
	awaited := slices.DeleteFunc(slices.Clone(links), func(l *link) bool { return !slices.Contains(outage.Unheard, l.Name) })
	if len(awaited) == 0 {
		awaited = links
	}
	return slices.ContainsFunc(awaited, func(l *link) bool { return l.breaker.Status().WouldAdmit })
}
