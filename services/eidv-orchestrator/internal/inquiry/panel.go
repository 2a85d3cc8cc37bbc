// Package inquiry puts a claim to its providers side by side, and returns what
// they have found by the deadline.
package inquiry

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"
	"go.opentelemetry.io/otel/codes"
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
	Primary, Fallback *Account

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

// Findings is what the providers have said about one submission so far.
type Findings struct {
	Evidence kyc.Evidence
	Calls    []kyc.ProviderCall
	Orders   Orders
}

// Ask adds to the findings what some of the sources have found by ctx's deadline.
// The question's route must be covered.
func (p *Panel) Ask(ctx context.Context, q vendors.Question, sources []kyc.Source, findings *Findings) {
	var (
		calls  = make([][]kyc.ProviderCall, len(sources))
		asking sync.WaitGroup
	)
	for i, source := range sources {
		asking.Go(func() { calls[i] = p.askSource(ctx, q, source, findings) })
	}
	asking.Wait()
	for _, call := range slices.Concat(calls...) {
		findings.Calls = append(findings.Calls, call)
		findings.Evidence.Refused = findings.Evidence.Refused || call.Refused && call.Answered
	}
}

// askSource writes only the source's own part of the findings.
func (p *Panel) askSource(ctx context.Context, q vendors.Question, source kyc.Source, findings *Findings) (calls []kyc.ProviderCall) {
	var call kyc.ProviderCall
	evidence := &findings.Evidence
	switch source {
	case kyc.FromBiometrics:
		evidence.Biometrics, calls = p.examine(ctx, q, &findings.Orders)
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

func (p *Panel) observeWait(slot kyc.Slot, started time.Time) {
	p.Metrics.ProviderLatency.WithLabelValues(string(slot)).Observe(observe.Milliseconds(started))
}

// reportExhausted tells the operator that a provider gave no answer.
func (p *Panel) reportExhausted(ctx context.Context, call kyc.ProviderCall, check uuid.UUID, started time.Time, err error) {
	trace.SpanFromContext(ctx).SetStatus(codes.Error, "no answer")
	p.Metrics.ProviderExhausted.WithLabelValues(string(call.Slot)).Inc()
	p.Log.WarnContext(ctx, "provider exhausted", "provider", call.Slot, "adapter", call.Adapter, "check_id", check,
		"error_kind", "PROVIDER_ERROR", "error", err, "duration_ms", time.Since(started).Milliseconds())
}
