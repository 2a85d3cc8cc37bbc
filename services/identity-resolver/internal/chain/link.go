package chain

import (
	"context"
	"slices"
	"time"

	"go.opentelemetry.io/otel/attribute"

	"github.com/bonafide-trust/bonafide/pkg/resilience"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
)

// Slot is a provider as the operator has bound it.
type Slot struct {
	Name    string
	Adapter provider.Adapter
	// Only narrows the adapter to these route names, unless it is empty.
	Only    []string
	Timeout time.Duration
	// MaxInFlight bounds the calls in each country, so that one's outage leaves room for the rest.
	MaxInFlight int
}

// What can come of a provider's turn, beside its own answers.
const (
	failed provider.Outcome = "failed"
	// abandoned lost a hedged race.
	abandoned   provider.Outcome = "abandoned"
	breakerOpen provider.Outcome = "breaker_open"
	atCapacity  provider.Outcome = "at_capacity"
)

// isHealthy reports whether a provider did the work, and so will charge for it.
func isHealthy(outcome provider.Outcome) bool {
	return outcome == provider.Found || outcome == provider.NotFound || outcome == provider.NoLifeStatus
}

// warnings holds the answers that only an operator can mend.
var warnings = map[provider.Outcome]string{
	provider.NotCovered:   "a provider does not offer a route; have it activated, or leave it out of the provider's covers",
	provider.NoLifeStatus: "a provider's record has no life status, so it verifies nobody; check the provider's routes",
}

// link is one provider in one country's chain.
type link struct {
	Slot
	country  string
	breaker  *resilience.Breaker
	latency  window
	inFlight chan struct{}
}

func (l *link) covers(route provider.Route) bool {
	return (len(l.Only) == 0 || slices.Contains(l.Only, route.Name())) && l.Adapter.Covers(route)
}

// admit returns a permit, which must be passed to call, or why there is none.
func (l *link) admit() (_ resilience.Permit, refusal provider.Outcome) {
	permit, ok := l.breaker.Acquire()
	if !ok {
		return permit, breakerOpen
	}
	select {
	case l.inFlight <- struct{}{}:
		return permit, ""
	default:
		permit.Abandon()
		return permit, atCapacity
	}
}

// call asks the provider, and tells the breaker what that showed of its health.
func (c *Chains) call(ctx context.Context, l *link, permit resilience.Permit, query provider.Query) provider.Answer {
	defer func() { <-l.inFlight }()
	defer permit.Abandon()
	// A probe that always lost the race would never close its breaker.
	if permit.IsProbe() {
		ctx = context.WithoutCancel(ctx)
	}
	ctx, span := c.cfg.Tracer.Start(ctx, "ask "+l.Name)
	defer span.End()
	bounded, cancel := context.WithTimeout(ctx, l.Timeout)
	defer cancel()

	began := time.Now()
	answer, err := l.Adapter.Ask(bounded, query)
	took := time.Since(began)
	l.latency.record(took)
	c.metrics.duration.WithLabelValues(l.country, l.Name).Observe(took.Seconds())

	switch {
	case err != nil && ctx.Err() != nil:
		answer = provider.Answer{Outcome: abandoned}
	case err != nil:
		answer = provider.Answer{Outcome: failed}
		// One odd request, which any tenant can send, must not close a provider to all the others.
		if provider.CauseOf(err) != provider.BadRequest {
			permit.Failure()
		}
		c.metrics.failures.WithLabelValues(l.country, l.Name, string(provider.CauseOf(err))).Inc()
		c.cfg.Log.WarnContext(ctx, "a provider failed", "provider", l.Name, "route", query.Route().Name(), "breaker", l.breaker.Status().State, "error", err)
	case isHealthy(answer.Outcome):
		permit.Success()
	}
	if warning := warnings[answer.Outcome]; warning != "" {
		c.cfg.Log.WarnContext(ctx, warning, "provider", l.Name, "route", query.Route().Name())
	}
	c.metrics.turns.WithLabelValues(l.country, l.Name, string(answer.Outcome)).Inc()
	span.SetAttributes(attribute.String("outcome", string(answer.Outcome)))
	return answer
}
