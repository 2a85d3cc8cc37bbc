package app

import (
	"context"
	"errors"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/deadletter"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/letter"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/store"
)

const recoveryTimeout = 5 * time.Second

var errRateSpent = errors.New("the sweeper has used this minute's replays")

// Sweep replays, one at a time, the requests that an outage left behind. Routes
// take turns, so that one country's backlog does not hold up another's. It starts
// nothing new once the next sweep is due.
func (a *App) Sweep(ctx context.Context) error {
	if a.Policy.SweepsPerMinute == 0 {
		return nil
	}
	routes, err := a.Queries.DueRoutes(ctx, a.Clock.Now())
	if err != nil {
		return err
	}
	for deadline := time.Now().Add(a.Policy.SweepInterval); len(routes) > 0 && time.Now().Before(deadline); routes = routes[1:] {
		again, err := a.sweepOne(ctx, routes[0])
		switch {
		case errors.Is(err, errRateSpent):
			return nil
		case err != nil:
			return err
		case again:
			routes = append(routes, routes[0])
		}
	}
	return nil
}

// sweepOne replays the request that has been due longest on a route, and reports
// whether the route deserves another turn.
func (a *App) sweepOne(ctx context.Context, route store.DueRoutesRow) (again bool, err error) {
	if !a.hasRecovered(ctx, route) {
		return false, nil
	}
	row, err := a.Queries.NextDue(ctx, store.NextDueParams{Service: route.Service, Route: route.Route, Now: a.Clock.Now()})
	if postgres.IsNoRows(err) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	if _, err := a.attempt(ctx, sweeper, row); err != nil {
		return false, err
	}
	row, err = a.Queries.Get(ctx, row.ID)
	stillDown := row.Outcome == letter.Unanswered || row.Outcome == letter.ProviderDown && row.OutcomeReason != deadletter.ReasonNotFound
	return !stillDown, err
}

func (a *App) hasRecovered(ctx context.Context, route store.DueRoutesRow) bool {
	owner := a.Owners[route.Service].Client
	if owner == nil {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, recoveryTimeout)
	defer cancel()
	answer, err := owner.CheckRecovery(ctx, &deadletterv1.CheckRecoveryRequest{Route: route.Route})
	if err != nil {
		a.Log.WarnContext(ctx, "cannot ask whether providers have recovered", "owner", route.Service, "route", route.Route, "error", err)
	}
	return answer.GetRecovered()
}

// takeSweepTurn holds all replicas to one rate. The audit trail is the count, and
// the lock lasts until this replay's entry is in it.
func (a *App) takeSweepTurn(ctx context.Context, queries *store.Queries) error {
	if err := queries.LockSweeps(ctx); err != nil {
		return err
	}
	started, err := queries.CountSweeps(ctx, a.Clock.Now().Add(-time.Minute))
	if err == nil && started >= int64(a.Policy.SweepsPerMinute) {
		return errRateSpent
	}
	return err
}
