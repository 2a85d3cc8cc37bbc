package inquiry

import (
	"context"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/resilience"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/vendors"
)

const onfidoAdapter = "onfido"

// Account is an Onfido account. Its breaker guards only the buying of checks: a slow
// report is not an outage, and a check that is paid for is always worth reading.
type Account struct {
	Slot    kyc.Slot
	Breaker *resilience.Breaker
	Onfido  *vendors.Onfido
}

func (a *Account) reachable() bool { return a != nil && a.Breaker.Status().WouldAdmit }

// Orders is what has been bought for one submission: at most one check from each account.
type Orders struct {
	Primary  vendors.Order `json:"primary,omitzero"`
	Fallback vendors.Order `json:"fallback,omitzero"`
	// Doubts is what either check has held against the customer. It outlasts a check that ends unfinished.
	Doubts kyc.Doubts `json:"doubts,omitzero"`
}

// OrdersIn returns the checks that a stored check's calls name.
func OrdersIn(calls []kyc.ProviderCall) (orders Orders) {
	bySlot := map[kyc.Slot]*vendors.Order{kyc.OnfidoPrimary: &orders.Primary, kyc.OnfidoFallback: &orders.Fallback}
	for _, call := range calls {
		if order := bySlot[call.Slot]; order != nil && call.Ref != "" {
			order.Check, order.State = call.Ref, vendors.Unfinished
			if call.Answered {
				order.State = vendors.Finished
			}
		}
	}
	return orders
}

// purchase is one account's part in an examination.
type purchase struct {
	*Account
	order *vendors.Order
	// placed is when this examination began to buy the check. It is zero for an earlier one.
	placed time.Time
	// call has no slot until the account has been asked.
	call kyc.ProviderCall
}

func (p *Panel) purchases(orders *Orders) []*purchase {
	all := []*purchase{{Account: p.Primary, order: &orders.Primary}}
	if p.Fallback != nil {
		all = append(all, &purchase{Account: p.Fallback, order: &orders.Fallback})
	}
	return all
}

// readable returns the purchase whose reports are to be read, or nil.
func readable(all []*purchase) *purchase {
	for _, state := range []vendors.OrderState{vendors.Finished, vendors.Unfinished} {
		if i := slices.IndexFunc(all, func(b *purchase) bool { return b.order.State == state }); i >= 0 {
			return all[i]
		}
	}
	return nil
}

// Awaits reports whether Onfido is still working on a check that the submission needs.
func (p *Panel) Awaits(orders Orders) bool {
	bought := readable(p.purchases(&orders))
	return bought != nil && bought.order.State == vendors.Unfinished
}

// WorthCollecting reports whether asking for the biometrics again could get further.
func (p *Panel) WorthCollecting(ctx context.Context, check uuid.UUID, orders Orders) bool {
	bought, started := readable(p.purchases(&orders)), time.Now()
	if bought == nil {
		return true
	}
	worth, err := bought.Onfido.WorthCollecting(ctx, *bought.order)
	if err != nil {
		p.reportExhausted(ctx, bought.describe(), check, started, err)
	}
	return worth
}

// Screening reads the watchlist report of an unfinished check. awaited means that it may still come.
func (p *Panel) Screening(ctx context.Context, check uuid.UUID, orders Orders) (verdict kyc.WatchlistVerdict, awaited bool) {
	bought, started := readable(p.purchases(&orders)), time.Now()
	if bought == nil {
		return "", false
	}
	verdict, awaited, err := bought.Onfido.Screening(ctx, *bought.order)
	if err != nil {
		p.reportExhausted(ctx, bought.describe(), check, started, err)
	}
	return verdict, awaited
}

func (b *purchase) describe() kyc.ProviderCall {
	return kyc.ProviderCall{Slot: b.Slot, Adapter: onfidoAdapter, Ref: b.order.Check, Refused: b.order.State == vendors.Void}
}

// examine reads the submission's check, and buys one first if it has none. Only a check
// that ends without a result is followed by one from the other account.
func (p *Panel) examine(ctx context.Context, q vendors.Question, orders *Orders) (found kyc.Biometrics, calls []kyc.ProviderCall) {
	all, found := p.purchases(orders), orders.Doubts.Findings()
	for {
		if readable(all) == nil {
			p.place(ctx, q, all)
		}
		bought := readable(all)
		if bought == nil {
			break
		}
		found = found.Worst(p.collect(ctx, q, bought))
		if found.Conclusive() || bought.order.State != vendors.Void {
			break
		}
	}
	orders.Doubts = found.Doubts()
	for _, b := range all {
		if b.call.Slot == "" && b.order.State != "" {
			b.call = b.describe()
		}
		if b.call.Slot != "" {
			calls = append(calls, b.call)
		}
	}
	return found, calls
}

// place asks the fallback once the primary has failed or is late to accept the check. A
// late primary runs on, since it may only be slow, and the first to accept ends the other.
func (p *Panel) place(ctx context.Context, q vendors.Question, all []*purchase) {
	unasked := slices.DeleteFunc(slices.Clone(all), func(b *purchase) bool {
		return b.order.State != "" || b.call.Slot != ""
	})
	if len(unasked) == 0 {
		return
	}
	race, end := context.WithCancelCause(ctx)
	defer end(nil)
	firstDone := make(chan struct{})
	go func() {
		defer close(firstDone)
		if unasked[0].place(race, p, q) {
			end(errNotNeeded)
		}
	}()
	select {
	case <-firstDone:
	case <-time.After(p.FallbackAfter):
	}
	if len(unasked) > 1 && race.Err() == nil && unasked[1].place(race, p, q) {
		end(errOvertaken)
	}
	<-firstDone
}

// place reports whether the account accepted the check.
func (b *purchase) place(ctx context.Context, panel *Panel, q vendors.Question) bool {
	b.placed = time.Now()
	provider := Provider[struct{}]{
		Slot: b.Slot, Adapter: onfidoAdapter, Breaker: b.Breaker, waitGoesOn: true,
		Call: func(ctx context.Context, q vendors.Question) (vendors.Answer[struct{}], error) {
			return vendors.Answer[struct{}]{}, b.Onfido.Place(ctx, q, b.order)
		},
	}
	_, call := provider.ask(ctx, panel, q)
	b.call = b.describe()
	b.call.Refused = call.Refused
	return call.Answered
}

// collect waits for a check that was bought just now. An earlier one is read only once,
// since it has had its chance to be quick.
func (p *Panel) collect(ctx context.Context, q vendors.Question, b *purchase) (found kyc.Biometrics) {
	ctx, span := p.Tracer.Start(ctx, "collect "+string(b.Slot))
	defer span.End()
	var err error
	started, isNew := b.placed, !b.placed.IsZero()
	if isNew {
		found, err = b.Onfido.Await(ctx, q, b.order)
	} else {
		started = time.Now()
		found, err = resilience.Retry(ctx, p.Retry, isOutage, func() (kyc.Biometrics, error) { return b.Onfido.Collect(ctx, q, b.order) })
	}
	p.observeWait(b.Slot, started)
	b.call = b.describe()
	switch {
	case found.Conclusive():
		// A finding against the customer stands, however the polling ended.
		b.call.Answered, b.call.Refused = true, false
	case err != nil:
		p.reportExhausted(ctx, b.call, q.CheckID, started, err)
	case isNew:
		p.Metrics.ReportsAwaited.Inc()
		p.Log.InfoContext(ctx, "report awaited", "provider", b.Slot, "provider_ref", b.order.Check, "check_id", q.CheckID)
	}
	return found
}
