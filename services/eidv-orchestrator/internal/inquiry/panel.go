// Package inquiry puts a claim to its providers side by side, and returns what
// they have found by the deadline.
package inquiry

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/bonafide-trust/bonafide/pkg/resilience"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/observe"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/vendors"
)

// Panel holds the providers. Each route that has an issuer must have a bureau.
type Panel struct {
	Issuers map[kyc.Route]*Provider[kyc.IssuerVerdict]
	Bureaus map[kyc.Slot]*Provider[kyc.BureauMatch]
	// Fallback may be nil.
	Primary, Fallback *Provider[kyc.Biometrics]

	FallbackAfter time.Duration
	// FairTime is the least that a provider must be given for a timeout to be its fault.
	FairTime time.Duration
	Retry    resilience.RetryConfig
	Metrics  *observe.Metrics
	Log      *slog.Logger
	Tracer   trace.Tracer
}

// Covers reports whether an issuer is bound for a route.
func (p *Panel) Covers(route kyc.Route) bool { return p.Issuers[route] != nil }

// Reachable reports whether no breaker stands in the way of a check on a route.
func (p *Panel) Reachable(route kyc.Route) bool {
	return p.Issuers[route].reachable() && p.Bureaus[route.Bureau()].reachable() && (p.Primary.reachable() || p.Fallback.reachable())
}

// Ask adds to the evidence what some of its sources have found by ctx's deadline.
// The question's route must be covered.
func (p *Panel) Ask(ctx context.Context, q vendors.Question, sources []kyc.Source, evidence *kyc.Evidence) []kyc.ProviderCall {
	var (
		calls  = make([][]kyc.ProviderCall, len(sources))
		asking sync.WaitGroup
	)
	for i, source := range sources {
		asking.Go(func() { calls[i] = p.askSource(ctx, q, source, evidence) })
	}
	asking.Wait()
	return slices.Concat(calls...)
}

// askSource writes only the source's own part of the evidence.
func (p *Panel) askSource(ctx context.Context, q vendors.Question, source kyc.Source, evidence *kyc.Evidence) (calls []kyc.ProviderCall) {
	var call kyc.ProviderCall
	switch source {
	case kyc.FromBiometrics:
		evidence.Biometrics, calls = p.examine(ctx, q)
		return calls
	case kyc.FromIssuer:
		evidence.Issuer, call = p.Issuers[q.Route()].ask(ctx, p, q)
	case kyc.FromBureau:
		var match kyc.BureauMatch
		if match, call = p.Bureaus[q.Route().Bureau()].ask(ctx, p, q); call.Answered {
			evidence.Bureau = &match
		}
	}
	return []kyc.ProviderCall{call}
}

// examine starts the fallback once the primary has failed or is late. A late
// primary runs on, since it may only be slow; the first answer ends the other call,
// which still answers if it has found something against the customer.
func (p *Panel) examine(ctx context.Context, q vendors.Question) (kyc.Biometrics, []kyc.ProviderCall) {
	race, end := context.WithCancelCause(ctx)
	defer end(nil)
	var (
		found       kyc.Biometrics
		primary     kyc.ProviderCall
		primaryDone = make(chan struct{})
	)
	go func() {
		defer close(primaryDone)
		if found, primary = p.Primary.ask(race, p, q); primary.Answered {
			end(errNotNeeded)
		}
	}()
	select {
	case <-primaryDone:
	case <-time.After(p.FallbackAfter):
	}
	if p.Fallback == nil || race.Err() != nil {
		<-primaryDone
		return found, []kyc.ProviderCall{primary}
	}

	second, fallback := p.Fallback.ask(race, p, q)
	if fallback.Answered {
		end(errOvertaken)
	}
	<-primaryDone
	return found.Worst(second), []kyc.ProviderCall{primary, fallback}
}
