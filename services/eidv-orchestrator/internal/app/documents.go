package app

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/observe"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/store"
)

// orphanAge is how long an image waits for its check to be written.
const orphanAge = time.Hour

// documentDetails is what is kept of a claim: the address is not part of it.
type documentDetails struct {
	Customer kyc.Customer `json:"customer"`
	Document kyc.Document `json:"document"`
}

// RetainedDocument is the identity document behind a check.
type RetainedDocument struct {
	documentDetails
	VerificationMethod string `json:"verification_method,omitempty"`
	DeleteAt           Moment `json:"retention_delete_at"`
	// Image is a JPEG.
	Image []byte `json:"image_base64"`
}

// These name where a thing rests, and bind its ciphertext to that place.
func imageKey(id uuid.UUID) string          { return "documents/" + id.String() }
func detailsPurpose(check uuid.UUID) string { return "document of check " + check.String() }
func selfiePurpose(check uuid.UUID) string  { return "selfie of check " + check.String() }

func (a *App) storeImage(ctx context.Context, key *envelope.Key, id uuid.UUID, image []byte) error {
	sealed, err := key.Seal(imageKey(id), image)
	if err != nil {
		return err
	}
	if err := a.Queries.ImageKeep(ctx, store.ImageKeepParams{ID: id, DeleteAt: a.Clock.Now().Add(orphanAge)}); err != nil {
		return err
	}
	return a.Blobs.Put(ctx, imageKey(id), bytes.NewReader(sealed))
}

func (a *App) loadImage(ctx context.Context, key *envelope.Key, id uuid.UUID) ([]byte, error) {
	sealed, err := a.Blobs.Get(ctx, imageKey(id))
	if err != nil {
		return nil, err
	}
	return key.Open(imageKey(id), sealed)
}

func keepDocument(ctx context.Context, queries *store.Queries, at *attempt, now time.Time) (err error) {
	row := store.DocumentInsertParams{
		CheckID: at.CheckID, DocumentType: at.Document.Type, ImageID: at.imageID, RetentionDeleteAt: now.AddDate(kyc.RetentionYears, 0, 0),
	}
	if len(at.calls) > 0 {
		row.VerificationMethod = strings.ToUpper(string(at.Route().Issuer()))
	}
	if row.SealedDetails, err = envelope.SealJSON(at.key, detailsPurpose(at.CheckID), documentDetails{at.Customer, at.Document}); err != nil {
		return err
	}
	if err := queries.DocumentInsert(ctx, row); err != nil {
		return err
	}
	return queries.ImageKeep(ctx, store.ImageKeepParams{ID: at.imageID, DeleteAt: row.RetentionDeleteAt})
}

// Document returns a check's document while it is retained, and logs who saw it.
func (a *App) Document(ctx context.Context, checkID uuid.UUID) (document RetainedDocument, err error) {
	check, err := a.Check(ctx, checkID)
	if err != nil {
		return document, err
	}
	row, err := a.Queries.DocumentGet(ctx, checkID)
	if postgres.IsNoRows(err) {
		return document, apierror.NotFound("document")
	} else if err != nil {
		return document, err
	}
	key, err := a.Keyring.Key(ctx, check.TenantID)
	if err != nil {
		return document, err
	}
	document = RetainedDocument{VerificationMethod: row.VerificationMethod, DeleteAt: Moment{row.RetentionDeleteAt}}
	if document.documentDetails, err = envelope.OpenJSON[documentDetails](key, detailsPurpose(checkID), row.SealedDetails); err != nil {
		return document, err
	}
	if document.Image, err = a.loadImage(ctx, key, row.ImageID); err != nil {
		return document, err
	}
	a.Log.InfoContext(observe.WithParty(ctx, check.PartyID.String(), check.Jurisdiction), "document viewed",
		"check_id", checkID, "tenant_id", check.TenantID, "actor", auth.FromContext(ctx).Subject)
	return document, nil
}

// DeleteExpired deletes the documents, images and selfies whose time has come. The
// checks stay.
func (a *App) DeleteExpired(ctx context.Context) error {
	now := a.Clock.Now()
	return errors.Join(a.Queries.SelfiesDeleteDue(ctx, now), a.Queries.DocumentsDeleteDue(ctx, now), a.deleteImages(ctx, now))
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
