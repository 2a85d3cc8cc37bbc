package inquiry

import (
	"context"
	"errors"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/resilience"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/vendors"
)

var (
	errBreakerOpen = errors.New("its circuit breaker is open")
	// These two are causes of cancelling a call that has lost a race.
	errOvertaken = errors.New("the fallback accepted the check first")
	errNotNeeded = errors.New("the primary accepted the check first")
)

// Provider is an adapter in a slot, behind a breaker of its own.
type Provider[Finding any] struct {
	Slot    kyc.Slot
	Adapter string
	Breaker *resilience.Breaker
	Call    func(context.Context, vendors.Question) (vendors.Answer[Finding], error)
	// IfRefused is the finding that a refusal amounts to, if there is one. Asking
	// again would only be refused, and billed, again.
	IfRefused *Finding
	// waitGoesOn leaves a successful call out of the latency metric, for a caller that
	// waits further and measures the whole.
	waitGoesOn bool
}

func isOutage(err error) bool { return errors.Is(err, vendors.ErrUnavailable) }

func (p *Provider[Finding]) reachable() bool { return p != nil && p.Breaker.Status().WouldAdmit }

// ask returns the zero finding if the provider gave none. The breaker is outside
// the retries, so that it counts checks, not attempts.
func (p *Provider[Finding]) ask(ctx context.Context, panel *Panel, q vendors.Question) (finding Finding, call kyc.ProviderCall) {
	ctx, span := panel.Tracer.Start(ctx, "ask "+string(p.Slot))
	defer span.End()
	started := time.Now()
	deadline, bounded := ctx.Deadline()
	rushed := bounded && deadline.Sub(started) < panel.FairTime
	call = kyc.ProviderCall{Slot: p.Slot, Adapter: p.Adapter}

	answer, err := vendors.Answer[Finding]{}, errBreakerOpen
	permit, admitted := p.Breaker.Acquire()
	defer permit.Abandon()
	if admitted {
		answer, err = resilience.Retry(ctx, panel.Retry, isOutage, func() (vendors.Answer[Finding], error) { return p.Call(ctx, q) })
		if err != nil || !p.waitGoesOn {
			panel.observeWait(p.Slot, started)
		}
	}
	call.Ref = answer.Ref

	switch cause := context.Cause(ctx); {
	case err == nil:
		permit.Success()
		call.Answered = true
		return answer.Finding, call
	case errors.Is(cause, errNotNeeded):
		return finding, call
	case errors.Is(err, vendors.ErrRefused):
		// One customer's odd details say nothing of the provider's health.
		call.Refused = true
		if p.IfRefused != nil {
			panel.Metrics.ProviderRefused.WithLabelValues(string(p.Slot)).Inc()
			panel.Log.WarnContext(ctx, "provider refused", "provider", p.Slot, "adapter", p.Adapter, "check_id", q.CheckID, "error", err)
			call.Answered = true
			return *p.IfRefused, call
		}
	case errors.Is(cause, errOvertaken):
		// It had a head start and still lost, as one that hangs always does.
		err = cause
		permit.Failure()
	case rushed && errors.Is(err, context.DeadlineExceeded):
		// The lateness is ours, and the breaker is shared by every tenant.
	default:
		permit.Failure()
	}
	panel.reportExhausted(ctx, call, q.CheckID, started, err)
	return finding, call
}
