package app

import (
	"context"
	"errors"

	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/store"
)

const (
	// maxTallyAge is how long a running tally is trusted. The signals that it must
	// take off are kept for a day more than that.
	maxTallyAge     = 2 * day
	signalRetention = Window + maxTallyAge + day
	// historyRetention leaves a score for the trend's first day to repeat, should
	// that day have none.
	historyRetention = (trendDays + 10) * day
)

// Prune deletes what no score or trend needs any more.
func (a *App) Prune(ctx context.Context) error {
	now, queries := a.now(), store.New(a.DB)
	return errors.Join(
		a.DB.DeleteInBatches(ctx, `
			DELETE FROM signals WHERE ctid = ANY(ARRAY(SELECT ctid FROM signals WHERE received_at < $1 AND NOT waiting LIMIT 10000))`, now.Add(-signalRetention)),
		a.DB.DeleteInBatches(ctx, `
			DELETE FROM reputation_history WHERE ctid = ANY(ARRAY(SELECT ctid FROM reputation_history WHERE at < $1 LIMIT 10000))`, now.Add(-historyRetention)),
		queries.DelegateListsPrune(ctx, now.Add(-signalRetention)),
		queries.RecomputesPrune(ctx, now.Add(-historyRetention)),
	)
}

// endWait deletes waiting signals whose name is still nobody's, and clears the mark
// of the rest. It is here because sqlc does not know ctid.
const endWait = `
	WITH due AS (
		SELECT s.ctid AS place, CASE WHEN length(s.name) = 36
			THEN (SELECT true FROM senders WHERE id = s.name::uuid)
			ELSE (SELECT true FROM senders WHERE value = s.name LIMIT 1) END AS registered
		FROM signals AS s WHERE s.waiting AND s.received_at < $1 LIMIT 10000 FOR UPDATE SKIP LOCKED
	), kept AS (
		UPDATE signals SET waiting = false WHERE ctid = ANY(ARRAY(SELECT place FROM due WHERE registered)) RETURNING 1
	), dropped AS (
		DELETE FROM signals WHERE ctid = ANY(ARRAY(SELECT place FROM due WHERE registered IS NULL)) RETURNING 1
	)
	SELECT (SELECT count(*) FROM kept) AS kept, (SELECT count(*) FROM dropped) AS dropped`

// DropUnregistered counts and deletes the signals that have waited in vain for
// their sender's registration.
func (a *App) DropUnregistered(ctx context.Context) error {
	for {
		var kept, dropped int
		err := a.DB.InTx(ctx, func(tx *postgres.Tx) error {
			if _, err := begin(ctx, tx, (*store.Queries).SendersHold); err != nil {
				return err
			}
			return tx.QueryRow(ctx, endWait, a.now().Add(-a.UnknownWait)).Scan(&kept, &dropped)
		})
		if err != nil || kept+dropped == 0 {
			return err
		}
		a.Metrics.unregistered.Add(float64(dropped))
	}
}
