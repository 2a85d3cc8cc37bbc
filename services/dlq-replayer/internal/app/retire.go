package app

import (
	"context"
	"net/http"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/letter"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/store"
)

const maxReasonChars = 500

// Discard is an operator giving up a pending dead letter. Doing so again changes
// nothing. The payload can be seen until it expires.
func (a *App) Discard(ctx context.Context, id uuid.UUID, reason string) (DeadLetter, error) {
	var form input.Form
	if reason = form.Line("reason", reason, maxReasonChars); form.Err() != nil {
		return DeadLetter{}, form.Err()
	}
	if _, err := a.find(ctx, Operator, id); err != nil {
		return DeadLetter{}, err
	}
	var row store.DeadLetter
	err := a.DB.InTx(ctx, func(tx *postgres.Tx) (err error) {
		queries := store.New(tx)
		if row, err = queries.Lock(ctx, id); err != nil || row.State == letter.Discarded {
			return err
		}
		if state := a.stateOf(row); state != letter.Pending {
			return apierror.New(http.StatusConflict, "DLQ_NOT_PENDING", "this dead letter is already %s", state).WithDetail("state", string(state))
		}
		row, err = queries.Discard(ctx, store.DiscardParams{ID: id, Now: a.Clock.Now(), DiscardReason: reason})
		if postgres.IsNoRows(err) {
			return apierror.New(http.StatusConflict, "DLQ_REPLAY_IN_PROGRESS", "this dead letter is being replayed").WithRetryAfter(leaseFor)
		}
		if err != nil {
			return err
		}
		return a.audit(ctx, queries, Operator, id, deed{action: actionDiscarded, note: reason})
	})
	if err != nil {
		return DeadLetter{}, err
	}
	return a.present(ctx, Operator, row)
}

// Expire erases the payloads and subjects that have been kept for long enough.
// What is left of a row is not personal, and stays.
func (a *App) Expire(ctx context.Context) error {
	for {
		erased, err := a.Queries.Expire(ctx, a.Clock.Now())
		if err != nil || len(erased) == 0 {
			return err
		}
		for _, unreplayed := range erased {
			if unreplayed {
				a.Metrics.expired.Inc()
			}
		}
	}
}
