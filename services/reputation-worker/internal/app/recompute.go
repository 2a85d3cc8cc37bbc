package app

import (
	"context"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/store"
)

// dailyAt is the time of day, in UTC, when every score is recomputed.
const dailyAt = 30 * time.Minute

// Recompute is a pass over every active and suspended sender.
type Recompute struct {
	ID uuid.UUID `json:"recomputeId"`
	// State is QUEUED, RUNNING or DONE.
	State       string     `json:"state"`
	Scored      int64      `json:"scored"`
	Changed     int64      `json:"changed"`
	RequestedAt time.Time  `json:"requestedAt"`
	FinishedAt  *time.Time `json:"finishedAt,omitempty"`
}

func recomputeOf(row store.Recompute) Recompute {
	shown := Recompute{ID: row.ID, State: "QUEUED", Scored: row.Scored, Changed: row.Changed, RequestedAt: row.RequestedAt, FinishedAt: row.FinishedAt}
	if row.FinishedAt != nil {
		shown.State = "DONE"
	} else if row.LastSender != nil {
		shown.State = "RUNNING"
	}
	return shown
}

// RecomputeJob asks a replica to call RecomputeDue without waiting for its turn.
type RecomputeJob struct{}

// Kind names the job.
func (RecomputeJob) Kind() string { return "recompute" }

// RequestRecompute queues a recompute, or returns the one that is queued.
func (a *App) RequestRecompute(ctx context.Context) (Recompute, error) {
	var row store.Recompute
	err := a.DB.InTx(ctx, func(tx *postgres.Tx) (err error) {
		id := uuid.Must(uuid.NewV7())
		if row, err = store.New(tx).RecomputeRequest(ctx, store.RecomputeRequestParams{ID: id, RequestedAt: a.now()}); err != nil || row.ID != id {
			return err
		}
		_, err = a.Jobs.InsertTx(ctx, tx.Tx, RecomputeJob{}, nil)
		return err
	})
	return recomputeOf(row), err
}

// Recompute returns how far a recompute has come.
func (a *App) Recompute(ctx context.Context, id uuid.UUID) (Recompute, error) {
	row, err := store.New(a.DB).RecomputeGet(ctx, id)
	if postgres.IsNoRows(err) {
		return Recompute{}, apierror.NotFound("recompute")
	}
	return recomputeOf(row), err
}

// RecomputeDue schedules the latest daily recompute, unless that has been done,
// and finishes every recompute. One makes up for any number of missed days.
func (a *App) RecomputeDue(ctx context.Context) error {
	now := a.now()
	due := now.Add(-dailyAt).Truncate(day).Add(dailyAt)
	err := store.New(a.DB).RecomputeSchedule(ctx, store.RecomputeScheduleParams{ID: uuid.Must(uuid.NewV7()), DueAt: &due, RequestedAt: now})
	for err == nil {
		err = a.DB.InTx(ctx, func(tx *postgres.Tx) error { return a.recomputePage(ctx, tx) })
	}
	if postgres.IsNoRows(err) {
		return nil
	}
	return err
}

// recomputePage takes the oldest unfinished recompute a page further. It finds no
// rows when there is none.
func (a *App) recomputePage(ctx context.Context, tx *postgres.Tx) error {
	run, err := store.New(tx).RecomputeLockNext(ctx)
	if err != nil {
		return err
	}
	queries, err := begin(ctx, tx, (*store.Queries).SendersHold)
	if err != nil {
		return err
	}
	page, trigger := store.SendersLockPageParams{Size: BatchSize}, Manual
	if run.LastSender != nil {
		page.After = *run.LastSender
	}
	if run.DueAt != nil {
		trigger = DailyCron
	}
	senders, err := queries.SendersLockPage(ctx, page)
	if err != nil {
		return err
	}
	now := a.now()
	standings, err := standingsOf(ctx, queries, senders, afresh, trigger, now)
	if err != nil {
		return err
	}
	moved, err := a.publish(ctx, tx, standings, now)
	if err != nil {
		return err
	}
	progress := store.RecomputeAdvanceParams{ID: run.ID, Scored: run.Scored + int64(len(senders)), Changed: run.Changed + moved}
	if len(senders) == BatchSize {
		progress.LastSender = &senders[BatchSize-1].ID
	} else {
		progress.FinishedAt = &now
	}
	return queries.RecomputeAdvance(ctx, progress)
}
