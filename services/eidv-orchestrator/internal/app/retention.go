package app

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/store"
)

// DeleteExpired deletes the documents, images and selfies whose time has come. The
// checks stay.
func (a *App) DeleteExpired(ctx context.Context) error {
	now := a.Clock.Now()
	if err := a.Queries.SelfiesDeleteDue(ctx, now); err != nil {
		return err
	}
	// The periods may have changed since the dates were set.
	if err := a.dateAllDocuments(ctx); err != nil {
		return err
	}
	return errors.Join(a.Queries.DocumentsDeleteDue(ctx, now), a.deleteImages(ctx, now))
}

type partyKey = store.PartiesAfterRow

func (a *App) dateAllDocuments(ctx context.Context) error {
	var last partyKey
	for {
		parties, err := a.Queries.PartiesAfter(ctx, store.PartiesAfterParams(last))
		if err != nil || len(parties) == 0 {
			return err
		}
		last = parties[len(parties)-1]
		if err := a.dateDocuments(ctx, a.Queries, parties[0], last); err != nil {
			return err
		}
	}
}

// datePartyDocuments is for whenever something that the periods count from has changed.
func (a *App) datePartyDocuments(ctx context.Context, queries *store.Queries, tenant, party uuid.UUID) error {
	key := partyKey{TenantID: tenant, PartyID: party}
	return a.dateDocuments(ctx, queries, key, key)
}

func (a *App) dateDocuments(ctx context.Context, queries *store.Queries, first, last partyKey) error {
	details, images := a.Retention.Details, a.Retention.Images
	return queries.DocumentsSetDeletion(ctx, store.DocumentsSetDeletionParams{
		FirstTenant: first.TenantID, FirstParty: first.PartyID, LastTenant: last.TenantID, LastParty: last.PartyID,
		DetailsFromEnd: details.FromEnd, DetailsMonths: details.Months, DetailsDays: details.Days,
		ImagesFromEnd: images.FromEnd, ImagesMonths: images.Months, ImagesDays: images.Days,
	})
}

func (a *App) deleteImages(ctx context.Context, now time.Time) error {
	for {
		due, err := a.Queries.ImagesDue(ctx, now)
		if err != nil || len(due) == 0 {
			return err
		}
		for _, id := range due {
			// The row goes last, so that a blob is never left unaccounted for.
			if err := a.Blobs.Delete(ctx, imageKey(id)); err != nil {
				return err
			}
			if err := a.Queries.ImageDelete(ctx, id); err != nil {
				return err
			}
		}
	}
}
