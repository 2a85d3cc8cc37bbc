package app

import (
	"bytes"
	"context"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgtype"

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
	// A time of deletion is absent while it waits for the relationship to end.
	DeleteAt       Moment `json:"retention_delete_at,omitzero"`
	ImagesDeleteAt Moment `json:"images_delete_at,omitzero"`
	// The images are JPEGs. They are absent once their own period is over.
	Image     []byte `json:"image_base64,omitempty"`
	BackImage []byte `json:"back_image_base64,omitempty"`
}

// These name where a thing rests, and bind its ciphertext to that place.
func imageKey(id uuid.UUID) string          { return "documents/" + id.String() }
func detailsPurpose(check uuid.UUID) string { return "document of check " + check.String() }
func selfiePurpose(check uuid.UUID) string  { return "selfie of check " + check.String() }

func (a *App) storeImages(ctx context.Context, at *attempt) error {
	at.imageID = at.CheckID
	if err := a.storeImage(ctx, at.key, at.imageID, at.DocumentImage); err != nil || at.DocumentBack == nil {
		return err
	}
	at.backImageID = new(uuid.Must(uuid.NewV7()))
	return a.storeImage(ctx, at.key, *at.backImageID, at.DocumentBack)
}

func (a *App) storeImage(ctx context.Context, key *envelope.Key, id uuid.UUID, image []byte) error {
	sealed, err := key.Seal(imageKey(id), image)
	if err != nil {
		return err
	}
	if err := a.Queries.ImageInsert(ctx, store.ImageInsertParams{ID: id, DeleteAt: a.Clock.Now().Add(orphanAge)}); err != nil {
		return err
	}
	return a.Blobs.Put(ctx, imageKey(id), bytes.NewReader(sealed))
}

func (a *App) loadImages(ctx context.Context, key *envelope.Key, document store.IdentityDocument) (front, back []byte, err error) {
	if front, err = a.loadImage(ctx, key, document.ImageID); err != nil || document.BackImageID == nil {
		return front, nil, err
	}
	back, err = a.loadImage(ctx, key, *document.BackImageID)
	return front, back, err
}

func (a *App) loadImage(ctx context.Context, key *envelope.Key, id uuid.UUID) ([]byte, error) {
	sealed, err := a.Blobs.Get(ctx, imageKey(id))
	if err != nil {
		return nil, err
	}
	return key.Open(imageKey(id), sealed)
}

func keepDocument(ctx context.Context, queries *store.Queries, at *attempt) (err error) {
	if at.hasNoDocument {
		return nil
	}
	row := store.DocumentInsertParams{CheckID: at.CheckID, DocumentType: at.Document.Type, ImageID: at.imageID, BackImageID: at.backImageID}
	if len(at.findings.Calls) > 0 {
		row.VerificationMethod = strings.ToUpper(string(at.Route().Issuer()))
	}
	if row.SealedDetails, err = envelope.SealJSON(at.key, detailsPurpose(at.CheckID), documentDetails{at.Customer, at.Document}); err != nil {
		return err
	}
	return queries.DocumentInsert(ctx, row)
}

// isDue is true from the time of deletion, although the deleting is done only once an hour.
func (a *App) isDue(deleteAt pgtype.Timestamptz) bool {
	return deleteAt.InfinityModifier == pgtype.Finite && !a.Clock.Now().Before(deleteAt.Time)
}

// Document returns a check's document while it is retained, and logs who saw it.
func (a *App) Document(ctx context.Context, checkID uuid.UUID) (document RetainedDocument, err error) {
	check, err := a.Check(ctx, checkID)
	if err != nil {
		return document, err
	}
	row, err := a.Queries.DocumentGet(ctx, checkID)
	if postgres.IsNoRows(err) || err == nil && a.isDue(row.RetentionDeleteAt) {
		return document, apierror.NotFound("document")
	} else if err != nil {
		return document, err
	}
	key, err := a.Keyring.Key(ctx, check.TenantID)
	if err != nil {
		return document, err
	}
	document = RetainedDocument{VerificationMethod: row.VerificationMethod, DeleteAt: Moment{row.RetentionDeleteAt.Time}}
	if document.documentDetails, err = envelope.OpenJSON[documentDetails](key, detailsPurpose(checkID), row.SealedDetails); err != nil {
		return document, err
	}
	if err := a.addImages(ctx, key, row, &document); err != nil {
		return document, err
	}
	a.Log.InfoContext(observe.WithParty(ctx, check.PartyID.String(), check.Jurisdiction), "document viewed",
		"check_id", checkID, "tenant_id", check.TenantID, "actor", auth.FromContext(ctx).Subject)
	return document, nil
}

func (a *App) addImages(ctx context.Context, key *envelope.Key, row store.IdentityDocument, document *RetainedDocument) error {
	deleteAt, err := a.Queries.ImageDeletion(ctx, row.ImageID)
	if postgres.IsNoRows(err) || err == nil && a.isDue(deleteAt) {
		return nil
	} else if err != nil {
		return err
	}
	document.ImagesDeleteAt = Moment{deleteAt.Time}
	document.Image, document.BackImage, err = a.loadImages(ctx, key, row)
	return err
}
