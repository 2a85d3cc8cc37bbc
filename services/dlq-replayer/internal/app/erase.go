package app

import (
	"context"

	"github.com/google/uuid"

	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/store"
)

const discardedForErasure = "Its subject was erased."

// Erase removes the payloads and subjects of dead letters, at their owner's request.
// One that has not arrived yet is erased in the transaction that brings it.
func (a *App) Erase(ctx context.Context, tx *postgres.Tx, batch []inbox.Delivery[*deadletterv1.ErasureRequested]) error {
	queries := store.New(tx)
	if err := queries.LockErasures(ctx); err != nil {
		return err
	}
	for _, delivery := range batch {
		// The inbox has validated the ids.
		awaited := store.AwaitErasuresParams{TenantID: uuid.MustParse(delivery.Event.GetTenantId())}
		for _, id := range delivery.Event.GetDeadLetterIds() {
			awaited.Ids = append(awaited.Ids, uuid.MustParse(id))
		}
		if err := queries.AwaitErasures(ctx, awaited); err != nil {
			return err
		}
	}
	return a.eraseArrived(ctx, queries)
}

// EraseOverlooked erases the dead letters that were taken in after their erasure by a
// replica of an earlier release, which knows nothing of erasures.
func (a *App) EraseOverlooked(ctx context.Context) error {
	return a.DB.InTx(ctx, func(tx *postgres.Tx) error { return a.eraseArrived(ctx, store.New(tx)) })
}

// eraseArrived carries out each erasure whose dead letter is here. The row stays, so
// that a dead letter that is delivered again is not taken in again.
func (a *App) eraseArrived(ctx context.Context, queries *store.Queries) error {
	// Without the lock, a dead letter and its erasure could commit together, and neither would see the other.
	if err := queries.LockErasures(ctx); err != nil {
		return err
	}
	now := a.Clock.Now()
	erased, err := queries.EraseArrived(ctx, now)
	if err != nil || len(erased) == 0 {
		return err
	}
	if err := queries.DeletePayloads(ctx, erased); err != nil {
		return err
	}
	if err := queries.GiveUp(ctx, store.GiveUpParams{Ids: erased, Now: now, DiscardReason: discardedForErasure}); err != nil {
		return err
	}
	for _, id := range erased {
		if err := a.audit(ctx, queries, consumer, id, deed{action: actionErased}); err != nil {
			return err
		}
	}
	return nil
}
