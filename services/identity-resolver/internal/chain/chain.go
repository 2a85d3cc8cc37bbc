// Package chain takes a query down a country's providers until one answers it.
// Each country and provider has its own breaker, latency window and limit.
package chain

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"go.opentelemetry.io/otel/trace"

	"github.com/bonafide-trust/bonafide/pkg/resilience"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
)

// Plan is one country's chain.
type Plan struct {
	Country string
	Slots   []Slot
	Hedge   bool
}

// Budget is the longest that a query can take.
func (p Plan) Budget() (total time.Duration) {
	for _, slot := range p.Slots {
		total += slot.Timeout
	}
	return total
}

// HedgeDelays bounds how long a provider is given before the next is started too.
type HedgeDelays struct {
	Initial time.Duration `koanf:"initial_delay" help:"How long a provider runs alone until 20 calls have shown its p95."`
	Min     time.Duration `koanf:"min_delay" help:"The least that a provider runs alone, however low its p95."`
}

// Config is what Chains needs.
type Config struct {
	Plans   []Plan
	Breaker resilience.BreakerConfig
	Delays  HedgeDelays
	Clock   clockwork.Clock
	Log     *slog.Logger
	Tracer  trace.Tracer
	Metrics promauto.Factory
}

// Chains holds every country's chain.
type Chains struct {
	cfg     Config
	links   []*link
	hedged  map[string]bool
	metrics metrics
}

// New returns Chains whose breakers are closed.
func New(cfg Config) *Chains {
	c := &Chains{cfg: cfg, hedged: map[string]bool{}, metrics: newMetrics(cfg.Metrics)}
	for _, plan := range cfg.Plans {
		c.hedged[plan.Country] = plan.Hedge
		for _, slot := range plan.Slots {
			l := &link{Slot: slot, country: plan.Country, breaker: resilience.NewBreaker(cfg.Breaker, cfg.Clock), inFlight: make(chan struct{}, slot.MaxInFlight)}
			c.metrics.watch(cfg.Metrics, l)
			c.links = append(c.links, l)
		}
	}
	return c
}

// Unavailable is the outcome of a chain in which a provider that might have had
// the answer could not be asked.
const Unavailable provider.Outcome = "unavailable"

// Result is how a chain ended: Found, NotFound, Rejected, NotCovered or Unavailable.
type Result struct {
	provider.Answer
	// Provider is the one that found it.
	Provider string
	// Billed lists the providers that can be expected to charge.
	Billed []string
	// Unheard lists those that failed or were passed over, if none found it.
	Unheard []string
}

// Ask gives each provider that covers the query one turn, in order, until one
// finds the answer. Where the country hedges, a turn also begins when the one
// before has outlasted its provider's p95.
func (c *Chains) Ask(ctx context.Context, query provider.Query) Result {
	return c.run(ctx, query, c.covering(query.Route()))
}

func (c *Chains) run(ctx context.Context, query provider.Query, links []*link) Result {
	ctx, abandonRest := context.WithCancel(ctx)
	defer abandonRest()
	r := race{Chains: c, query: query, links: links, replies: make(chan reply, len(links))}
	for r.startNext(ctx); r.running > 0; {
		select {
		case <-r.hedge:
			if r.startNext(ctx) {
				c.metrics.hedges.WithLabelValues(query.Country).Inc()
			}
		case got := <-r.replies:
			r.running--
			r.outcomes[got.turn] = got.Outcome
			if got.Outcome == provider.Found {
				return Result{Answer: got.Answer, Provider: links[got.turn].Name, Billed: r.billed()}
			}
			if got.Outcome == provider.NoLifeStatus {
				r.incomplete = &got
			}
			r.startNext(ctx)
		}
	}
	result := Result{Answer: provider.Answer{Outcome: r.ending()}, Billed: r.billed(), Unheard: r.unheard()}
	if result.Outcome == provider.Found {
		result.Profile, result.Provider = r.incomplete.Profile, links[r.incomplete.turn].Name
	}
	return result
}

// race is one query's way down a chain.
type race struct {
	*Chains
	query provider.Query
	links []*link
	// outcomes has one entry for each turn begun. A running one reads as abandoned.
	outcomes []provider.Outcome
	// incomplete is a record without its life status. It is the answer if no provider has a better one.
	incomplete *reply
	running    int
	replies    chan reply
	hedge      <-chan time.Time
}

type reply struct {
	provider.Answer
	turn int
}

// startNext calls the next provider that will take the query, if there is one.
func (r *race) startNext(ctx context.Context) bool {
	for turn := len(r.outcomes); turn < len(r.links) && ctx.Err() == nil; turn++ {
		l := r.links[turn]
		permit, refusal := l.admit()
		if refusal != "" {
			r.outcomes = append(r.outcomes, refusal)
			r.metrics.turns.WithLabelValues(l.country, l.Name, string(refusal)).Inc()
			continue
		}
		r.outcomes = append(r.outcomes, abandoned)
		r.running++
		if r.hedged[l.country] {
			r.hedge = time.After(r.hedgeDelay(l))
		}
		go func() { r.replies <- reply{r.call(ctx, l, permit, r.query), turn} }()
		return true
	}
	return false
}

func (c *Chains) hedgeDelay(l *link) time.Duration {
	const enoughSamples = 20
	samples := l.latency.snapshot()
	if len(samples) < enoughSamples {
		return c.cfg.Delays.Initial
	}
	return max(Percentile(samples, 95), c.cfg.Delays.Min)
}

func (r *race) unheard() (providers []string) {
	for turn, l := range r.links {
		if turn >= len(r.outcomes) || slices.Contains([]provider.Outcome{failed, abandoned, breakerOpen, atCapacity}, r.outcomes[turn]) {
			providers = append(providers, l.Name)
		}
	}
	return providers
}

// ending says "not found" only if every provider that might have known was heard.
func (r *race) ending() provider.Outcome {
	switch {
	case len(r.unheard()) > 0:
		return Unavailable
	case r.incomplete != nil:
		return provider.Found
	case slices.Contains(r.outcomes, provider.NotFound):
		return provider.NotFound
	case slices.Contains(r.outcomes, provider.Rejected):
		return provider.Rejected
	}
	return provider.NotCovered
}

// billed assumes that a vendor finishes, and charges for, a call that we hung up on.
func (r *race) billed() (providers []string) {
	for turn, outcome := range r.outcomes {
		if isHealthy(outcome) || outcome == abandoned {
			providers = append(providers, r.links[turn].Name)
		}
	}
	return providers
}

// Reading is the state of one provider in one country, as one replica sees it.
type Reading struct {
	Country, Provider string
	Breaker           resilience.Status
	Latencies         []time.Duration
}

// Readings returns one Reading for each provider of each country, in chain order.
func (c *Chains) Readings() []Reading {
	readings := make([]Reading, len(c.links))
	for i, l := range c.links {
		readings[i] = Reading{Country: l.country, Provider: l.Name, Breaker: l.breaker.Status(), Latencies: l.latency.snapshot()}
	}
	return readings
}
