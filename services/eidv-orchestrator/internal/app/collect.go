package app

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"golang.org/x/sync/errgroup"

	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/observe"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/store"
)

const (
	// CollectEvery is how often CollectReports is to run.
	CollectEvery = 5 * time.Second
	// collectBatch makes at most 180 polls a minute, of the 400 requests that an account has.
	collectBatch      = 15
	collectAtOnce     = 4
	slowestCollection = 10 * time.Minute
)

// nextCollection adds a fifth of the time waited so far, so a review that takes
// five minutes is seen within one more.
func (a *App) nextCollection(original store.KYCCheck) time.Time {
	now := a.Clock.Now()
	wait := now.Sub(original.VerifiedAt) / 5
	return now.Add(min(max(wait, CollectEvery), slowestCollection))
}

// CollectReports decides the submissions whose Onfido check has finished since their
// caller was answered. Each is a replay, so it cannot also be decided by its dead letter.
func (a *App) CollectReports(ctx context.Context) error {
	due, err := a.claimDueReports(ctx)
	if err != nil {
		return err
	}
	screenings, err := a.claimDueScreenings(ctx, collectBatch-int32(len(due))) //nolint:gosec // It is at most collectBatch.
	if err != nil {
		return err
	}
	var collecting errgroup.Group
	collecting.SetLimit(collectAtOnce)
	for _, row := range due {
		collecting.Go(func() error { return a.collect(ctx, row) })
	}
	for _, row := range screenings {
		collecting.Go(func() error { return a.collectScreening(ctx, row) })
	}
	return collecting.Wait()
}

// claimDueReports gives each its next turn at once, so that a crash loses only this one.
func (a *App) claimDueReports(ctx context.Context) (due []store.ProgressDueRow, err error) {
	err = a.DB.InTx(ctx, func(tx *postgres.Tx) error {
		queries := store.New(tx)
		if due, err = queries.ProgressDue(ctx, store.ProgressDueParams{Now: a.Clock.Now(), RowLimit: collectBatch}); err != nil {
			return err
		}
		for _, row := range due {
			next := store.ProgressScheduleParams{CheckID: row.KYCCheck.ID, CollectAt: new(a.nextCollection(row.KYCCheck))}
			if err := queries.ProgressSchedule(ctx, next); err != nil {
				return err
			}
		}
		return nil
	})
	return due, err
}

func (a *App) collect(ctx context.Context, row store.ProgressDueRow) error {
	original := row.KYCCheck
	ctx = observe.WithParty(ctx, original.PartyID.String(), original.Jurisdiction)
	var saved progress
	if err := json.Unmarshal(row.Progress, &saved); err != nil {
		return err
	}
	polling, cancel := context.WithTimeout(ctx, a.Budget)
	defer cancel()
	if !a.Panel.WorthCollecting(polling, original.ID, saved.Orders) {
		return nil
	}
	_, err := a.replay(ctx, &deadletterv1.ReplayRequest{
		TenantId: original.TenantID.String(), DeadLetterId: original.DeadLetterID.String(), Parcel: row.Parcel,
	})
	if _, isDown := errors.AsType[stillDown](err); isDown {
		return nil
	}
	if errors.Is(err, errBeyondReplay) || errors.Is(err, errRefused) {
		a.Log.WarnContext(ctx, "report not collected", "check_id", original.ID, "error", err)
		return a.Queries.ProgressSchedule(ctx, store.ProgressScheduleParams{CheckID: original.ID})
	}
	return err
}
