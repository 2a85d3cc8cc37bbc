package app

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/deadletter"
	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/store"
)

// keepDeadLetter hands an undecided verification's request to the dlq-replayer.
func (a *App) keepDeadLetter(ctx context.Context, tx *postgres.Tx, t tenant, ready check, v decision) error {
	captured, query := ready.request, ready.query
	switch query.Topic {
	case country.Liveness:
		captured.Image = &Image{HeldBytes: len(query.Selfie)}
	case country.FaceMatch:
		captured.Selfie, captured.Reference = &Image{HeldBytes: len(query.Selfie)}, &Image{HeldBytes: len(query.Reference)}
	}
	if query.Topic.IsBiometric() {
		if err := a.holdImages(ctx, tx, t, v.DLQID, query); err != nil {
			return err
		}
	}
	original, err := json.Marshal(captured)
	if err != nil {
		return err
	}
	parcel, err := deadletter.Seal(t.key, v.DLQID, &deadletterv1.CapturedRequest{SubjectId: v.SubjectID, OriginalRequest: original})
	if err != nil {
		return err
	}
	return a.Outbox.Add(ctx, tx, outbox.Event{Subject: events.RequestFailed, Entity: v.DLQID.String(), Message: &deadletterv1.RequestFailed{
		DeadLetterId: v.DLQID.String(), TenantId: t.id.String(), Service: a.Service, Kind: v.Kind, CountryCode: v.Country,
		Reason: v.Reason, VerificationId: v.ID.String(), Parcel: parcel, Route: v.outage.String(),
	}})
}

func imagePurposes(deadLetter uuid.UUID) (selfie, reference string) {
	return "selfie " + deadLetter.String(), "reference " + deadLetter.String()
}

func (a *App) holdImages(ctx context.Context, tx *postgres.Tx, t tenant, deadLetter uuid.UUID, query provider.Query) error {
	selfiePurpose, referencePurpose := imagePurposes(deadLetter)
	selfie, selfieErr := t.key.Seal(selfiePurpose, query.Selfie)
	reference, referenceErr := t.key.Seal(referencePurpose, query.Reference)
	if err := errors.Join(selfieErr, referenceErr); err != nil {
		return err
	}
	return a.Queries.WithTx(tx).HoldImages(ctx, store.HoldImagesParams{
		DeadLetterID: deadLetter, SealedSelfie: selfie, SealedReference: reference, ExpiresAt: a.now().Add(a.KeepImagesFor),
	})
}

// restoreImages puts back in the query what holdImages took from it.
func (a *App) restoreImages(ctx context.Context, t tenant, deadLetter uuid.UUID, query *provider.Query) error {
	held, err := a.Queries.HeldImages(ctx, store.HeldImagesParams{DeadLetterID: deadLetter, Now: a.now()})
	if postgres.IsNoRows(err) {
		return Unreplayable("the images are no longer kept")
	}
	if err != nil {
		return err
	}
	selfiePurpose, referencePurpose := imagePurposes(deadLetter)
	selfie, selfieErr := t.key.Open(selfiePurpose, held.SealedSelfie)
	reference, referenceErr := t.key.Open(referencePurpose, held.SealedReference)
	if errors.Join(selfieErr, referenceErr) != nil {
		return Unreplayable("the images do not decrypt")
	}
	query.Selfie, query.Reference = selfie, reference
	return nil
}

// ExpireImages deletes the held images whose time is up.
func (a *App) ExpireImages(ctx context.Context) error {
	for {
		if deleted, err := a.Queries.ExpireImages(ctx, a.now()); err != nil || deleted == 0 {
			return err
		}
	}
}
