package chain

import (
	"context"
	"slices"

	"github.com/bonafide-trust/bonafide/pkg/deadletter"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
)

// Outage is what an undecided query waits for. Its text is a dead letter's route,
// such as "NG/BVN nimc dojah".
type Outage struct {
	Route   provider.Route
	Unheard []string
}

func (o Outage) String() string { return deadletter.Route(o.Route.Name(), o.Unheard) }

// ParseOutage reads what String returned.
func ParseOutage(text string) (Outage, error) {
	name, unheard := deadletter.ParseRoute(text)
	route, err := provider.ParseRoute(name)
	// The claim is not known here. It was enough for the providers that went unheard.
	route.Given = provider.AllDetails
	return Outage{Route: route, Unheard: unheard}, err
}

// IsOver reports whether Resume would now get to a provider. It is also true if no
// provider is awaited: nobody covered the query, and only a replay can end its wait.
func (c *Chains) IsOver(outage Outage) bool {
	if len(outage.Unheard) == 0 {
		return true
	}
	awaited, _ := c.divide(outage)
	return slices.ContainsFunc(awaited, func(l *link) bool { return l.breaker.Status().WouldAdmit })
}

// Resume is Ask for a query that all but the unheard providers have had before.
// The others would only repeat their answer, and charge for it again. They are
// asked only if the unheard turn out to have no use for the query, since the
// outcome then rests on what the others said.
func (c *Chains) Resume(ctx context.Context, query provider.Query, unheard []string) Result {
	awaited, others := c.divide(Outage{Route: query.Route(), Unheard: unheard})
	first := c.run(ctx, query, awaited)
	if first.Outcome == provider.Found || first.Outcome == provider.NotFound || len(first.Unheard) > 0 {
		return first
	}
	second := c.run(ctx, query, others)
	if second.Outcome == provider.NotCovered {
		return first
	}
	return second
}

// divide awaits the whole chain if it has none of the unheard, as after a change
// of settings.
func (c *Chains) divide(outage Outage) (awaited, others []*link) {
	for _, l := range c.covering(outage.Route) {
		if slices.Contains(outage.Unheard, l.Name) {
			awaited = append(awaited, l)
		} else {
			others = append(others, l)
		}
	}
	if len(awaited) == 0 {
		return others, nil
	}
	return awaited, others
}
