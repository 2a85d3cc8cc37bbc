package vendors

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
)

// Polling slows down, since an account has 400 requests a minute.
const firstPoll, slowestPoll = 100 * time.Millisecond, 750 * time.Millisecond

// Collect reads an order's reports once, and updates its state. It returns what the
// finished reports say. An order that is only unfinished is not an error.
func (o *Onfido) Collect(ctx context.Context, q Question, order *Order) (kyc.Biometrics, error) {
	reply, err := o.reports(ctx, order.Check)
	if isGone(err) {
		order.State = Void
	}
	if err != nil {
		return kyc.Biometrics{}, err
	}
	found := reply.findings(q)
	switch {
	case !reply.settled():
		order.State = Unfinished
	case found.Conclusive():
		order.State = Finished
	default:
		order.State = Void
		return found, fmt.Errorf("%w: check %s has a report with no result", ErrUnusable, order.Check)
	}
	return found, nil
}

// Await polls until the order is finished or ctx's deadline is near. It goes on after a
// poll that meets an outage, and keeps what earlier polls found.
func (o *Onfido) Await(ctx context.Context, q Question, order *Order) (found kyc.Biometrics, err error) {
	for pause := firstPoll; order.State == Unfinished && pauseBeforePoll(ctx, pause); pause = min(pause*3/2, slowestPoll) {
		var latest kyc.Biometrics
		latest, err = o.Collect(ctx, q, order)
		found = found.Worst(latest)
		if err != nil && !errors.Is(err, ErrUnavailable) {
			break
		}
	}
	return found, err
}

// WorthCollecting reports whether an order has ended, or has a report that may already
// decide the submission. It needs none of the customer's details.
func (o *Onfido) WorthCollecting(ctx context.Context, order Order) (bool, error) {
	reply, err := o.reports(ctx, order.Check)
	if isGone(err) {
		return true, nil
	}
	adverse := func(r onfidoReport) bool { return r.Status == statusComplete && r.Result == resultConsider }
	return reply.settled() || slices.ContainsFunc(reply.Reports, adverse), err
}

// Screening returns the verdict of an order's watchlist report, or whether one may still come.
func (o *Onfido) Screening(ctx context.Context, order Order) (verdict kyc.WatchlistVerdict, awaited bool, err error) {
	reply, err := o.reports(ctx, order.Check)
	if err != nil {
		return "", !isGone(err), err
	}
	reply.Reports = slices.DeleteFunc(reply.Reports, func(r onfidoReport) bool { return r.Name != watchlistReport })
	ended := slices.ContainsFunc(reply.Reports, func(r onfidoReport) bool { return slices.Contains(finalStatuses, r.Status) })
	return reply.findings(Question{}).Watchlist, !ended, nil
}

// reports reads the reports themselves, which saves asking for the check first.
func (o *Onfido) reports(ctx context.Context, check string) (onfidoReports, error) {
	reply, err := send[onfidoReports](ctx, o.wire, http.MethodGet, "/reports?check_id="+url.QueryEscape(check), "", nil)
	return reply, notTheCustomers(err)
}

// pauseBeforePoll gives up just short of the deadline, while what has been found
// so far can still be used.
func pauseBeforePoll(ctx context.Context, pause time.Duration) bool {
	if deadline, ok := ctx.Deadline(); ok {
		if pause = min(pause, time.Until(deadline)-2*firstPoll); pause <= 0 {
			return false
		}
	}
	select {
	case <-time.After(pause):
		return true
	case <-ctx.Done():
		return false
	}
}
