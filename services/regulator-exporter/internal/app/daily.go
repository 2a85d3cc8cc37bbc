package app

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/store"
)

const (
	dailyAt = 4 * time.Hour
	// clockSkew is how far the registry's clock may be ahead of ours.
	clockSkew = time.Minute
	// scheduler is who requested a daily export.
	scheduler = "schedule"
)

// QueueDaily queues the latest 04:00 UTC run, if no replica has. It stands for
// any that were missed before it, since it starts where the last one ended.
func (a *App) QueueDaily(ctx context.Context) error {
	due := a.Clock.Now().UTC().Add(-dailyAt).Truncate(24 * time.Hour).Add(dailyAt)
	covered, err := a.Queries.ScheduleCoveredUntil(ctx)
	if err != nil || !due.After(covered) {
		return err
	}
	return a.DB.InTx(ctx, func(tx *postgres.Tx) error {
		_, err := a.enqueue(ctx, tx, store.ExportInsertParams{Format: a.DailyFormat, ScheduledFor: &due, RequestedBy: scheduler})
		return err
	})
}

// storeDaily stores what has changed since the last daily export, or the whole
// registry if a target lacks the exports that those changes build on.
//
// A registry that loses writes takes its revision back, and changes then get revisions
// that we have already passed. It says so when asked for the last write that we hold. For
// an export or a registry without write ids there are two other signs: a revision lower
// than ours, or a recently changed registration that the snapshot lacks. In each case the
// export is made again, of the whole registry.
func (a *App) storeDaily(ctx context.Context, export store.Export) (file store.ExportSetFileParams, err error) {
	last, err := a.Queries.ExportLastDaily(ctx)
	if postgres.IsNoRows(err) {
		return a.storeSnapshot(ctx, export, baseline{}, nil)
	}
	if err != nil {
		return file, err
	}
	newcomer, err := a.Queries.DailyExportsMissTarget(ctx, slices.AppendSeq([]string{}, maps.Keys(a.Targets)))
	if err != nil {
		return file, err
	}
	if newcomer {
		return a.storeSnapshot(ctx, export, baseline{}, nil)
	}
	from := last.StoredAt.Add(clockSkew)
	var missing int
	err = a.readSnapshot(ctx, &senderv1.StreamSnapshotRequest{UpdatedFrom: events.Timestamp(&from)}, func(message *senderv1.StreamSnapshotResponse) error {
		missing += len(message.GetRows())
		return nil
	})
	if err != nil {
		return file, err
	}
	file, err = a.storeSnapshot(ctx, export, baseline{last.Revision, last.WriteID}, func(row *senderv1.SnapshotRow) {
		if row.GetUpdatedAtMicros() >= from.UnixMicro() {
			missing--
		}
	})
	if !errors.Is(err, errBaselineLost) && (err != nil || file.Revision >= last.Revision && missing <= 0) {
		return file, err
	}
	a.Log.WarnContext(ctx, "the registry seems to have been restored, so the daily export holds all of it",
		"export_id", export.ID, "last_revision", last.Revision, "revision", file.Revision)
	return a.storeSnapshot(ctx, export, baseline{}, nil)
}
