package app

import (
	"context"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/store"
)

// bill is apart from the transaction of the verification: the provider charges
// whether or not that commits.
func (a *App) bill(ctx context.Context, t tenant, query provider.Query, providers []string) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), storageBudget/2)
	defer cancel()
	for _, name := range providers {
		a.Metrics.billable.WithLabelValues(query.Country, name).Inc()
		call := store.CountBillableCallParams{TenantID: t.id, Day: a.now(), Provider: name, Country: query.Country, Kind: kindOf(query.Topic)}
		if err := a.Queries.CountBillableCall(ctx, call); err != nil {
			a.Metrics.lostWrites.WithLabelValues("usage").Inc()
			a.Log.ErrorContext(ctx, "a billable call was not counted", "tenant_id", t.id, "provider", name, "route", query.Route().Name(), "error", err)
		}
	}
}

// Usage is a tenant's billable calls over some days.
type Usage struct {
	From  string `json:"from"`
	To    string `json:"to"`
	Calls int64  `json:"calls"`
	// Breakdown is bounded by the providers and their routes, so it has no pages.
	Breakdown []UsageLine `json:"breakdown"`
}

// UsageLine is the calls of one kind to one provider.
type UsageLine struct {
	Provider string `json:"provider"`
	Country  string `json:"country"`
	Kind     string `json:"kind"`
	Calls    int64  `json:"calls"`
}

// Usage sums the caller's calls from one UTC day to another, inclusive. The
// default is the month so far.
func (a *App) Usage(ctx context.Context, from, to string) (Usage, error) {
	last, err := parseDay("to", to, a.now())
	if err != nil {
		return Usage{}, err
	}
	first, err := parseDay("from", from, last.AddDate(0, 0, 1-last.Day()))
	if err != nil {
		return Usage{}, err
	}
	if first.After(last) {
		return Usage{}, apierror.InvalidField("from", "must not be after to")
	}
	rows, err := a.Queries.BillableCalls(ctx, store.BillableCallsParams{TenantID: auth.FromContext(ctx).TenantID, FirstDay: first, LastDay: last})
	usage := Usage{From: first.Format(time.DateOnly), To: last.Format(time.DateOnly), Breakdown: []UsageLine{}}
	for _, row := range rows {
		usage.Calls += row.Calls
		usage.Breakdown = append(usage.Breakdown, UsageLine(row))
	}
	return usage, err
}

func parseDay(field, text string, fallback time.Time) (time.Time, error) {
	if text == "" {
		return fallback, nil
	}
	day, err := time.Parse(time.DateOnly, text)
	if err != nil {
		return day, apierror.InvalidField(field, "must be a date such as 2027-01-31")
	}
	return day, nil
}
