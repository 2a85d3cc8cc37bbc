package app

import (
	"context"
	"fmt"
	"net/http"
	"slices"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/idempotency"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/audit"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/files"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
)

// maxDocumentsEver bounds what one registration stores, since replaced documents are kept.
const maxDocumentsEver = 100

// NewDocuments is what a tenant adds to a registration.
type NewDocuments struct {
	Target
	KYCDocs []files.Reference `json:"kycDocs"`
	// Replaces has the ids of the documents that make way for these.
	Replaces []string `json:"replaces,omitempty"`
	// Message is for the reviewer. It can answer a request for information by itself.
	Message string `json:"message,omitempty"`
}

// addition is a NewDocuments that has been checked.
type addition struct {
	references []files.Reference
	fileIDs    []uuid.UUID
	replaces   []uuid.UUID
	message    string
}

func (n NewDocuments) read() (added addition, err error) {
	if added.references, err = files.Clean(n.KYCDocs); err != nil {
		return added, err
	}
	var form input.Form
	added.message = form.OptionalText("message", n.Message, maxReasonChars)
	for i, id := range n.Replaces {
		added.replaces = append(added.replaces, form.UUID(fmt.Sprintf("replaces[%d]", i), id))
	}
	switch {
	case len(added.references) == 0 && len(added.replaces) > 0:
		form.Fail("kycDocs", "must hold a document to take the place of those that are replaced")
	case len(added.references) == 0 && added.message == "":
		form.Fail("kycDocs", "must hold at least one document, or a message that answers a reviewer")
	}
	return added, form.Err()
}

// AddDocuments answers a request for information, or supplies what a
// verification needs.
func (a *App) AddDocuments(ctx context.Context, idempotencyKey string, request NewDocuments) (Record, error) {
	current, err := find(ctx, a.Queries, AsOwner, request.ID)
	if err != nil {
		return Record{}, err
	}
	added, err := request.read()
	if err != nil {
		return Record{}, err
	}
	operation := "add documents to " + request.ID.String()
	return once(ctx, a, idempotencyKey, operation, request, func(complete idempotency.Complete[Record]) (err error) {
		if added.fileIDs, err = a.Files.Resolve(ctx, current.TenantID, added.references); err != nil {
			return err
		}
		return a.Ledger.Write(ctx, func(w *ledger.Writer) error {
			r, err := changeIn(ctx, w, AsOwner, request.Target, func(w *ledger.Writer, r *registration.Registration) (ledger.Change, error) {
				return ledger.Change{Subject: events.SenderInfoProvided}, a.take(ctx, w, r, added)
			})
			if err != nil {
				return err
			}
			return a.completeWith(ctx, w, r, complete)
		})
	})
}

func (a *App) take(ctx context.Context, w *ledger.Writer, r *registration.Registration, added addition) error {
	before, transition := *r, r.TakeDocuments
	if len(added.references) == 0 {
		transition = r.TakeAnswer
	}
	if err := transition(a.reviewDeadline(w.Now)); err != nil {
		return err
	}
	needed, err := neededDocTypes(ctx, w, r)
	if err != nil {
		return err
	}
	if err := makeRoom(ctx, w, &before, added, needed); err != nil {
		return err
	}
	if err := attach(ctx, w, r.ID, added.references, added.fileIDs); err != nil || added.message == "" {
		return err
	}
	reply := store.ReplyInsertParams{ID: uuid.Must(uuid.NewV7()), RegistrationID: r.ID, Message: added.message, CreatedAt: w.Now}
	if before.State == registration.InfoRequested {
		reply.InReplyTo = before.LastReason
	}
	w.Audit(audit.Entry{RegistrationID: r.ID, Action: "message_added", EntityType: audit.EntityReply, EntityID: reply.ID})
	return w.ReplyInsert(ctx, reply)
}

// neededDocTypes returns the types that the value and the open proofs require. It refuses
// while a notarised proof has one approval of two: both must cover the same documents.
func neededDocTypes(ctx context.Context, w *ledger.Writer, r *registration.Registration) ([]string, error) {
	proofs, err := w.VerificationsLatest(ctx, r.ID)
	if err != nil {
		return nil, err
	}
	needed := slices.Clone(r.RequiredDocTypes)
	for _, proof := range proofs {
		switch {
		case proof.Method == registration.MethodNotarised && proof.State == registration.InProgress:
			return nil, apierror.New(http.StatusConflict, "SID_INVALID_STATE",
				"the notarised proof of %s has its first approval, and takes no documents until the second reviewer has decided", r.Value)
		case proof.State == registration.Pending:
			needed = append(needed, documentsFor[proof.Method]...)
		}
	}
	return needed, nil
}

// makeRoom marks the documents that an addition replaces.
func makeRoom(ctx context.Context, w *ledger.Writer, r *registration.Registration, added addition, needed []string) error {
	held, replaced, err := documentsOf(ctx, w.Queries, r.ID)
	if err != nil {
		return err
	}
	if len(held)+len(replaced)+len(added.references) > maxDocumentsEver {
		return apierror.New(http.StatusRequestEntityTooLarge, "SID_KYC_TOO_LARGE",
			"a registration takes at most %d documents in all, counting those that were replaced", maxDocumentsEver)
	}
	leaving, staying, err := added.divide(held, r.State == registration.InfoRequested)
	if err != nil {
		return err
	}
	remaining := append(docTypesOf(staying), files.DocTypes(added.references)...)
	for _, document := range leaving {
		if slices.Contains(needed, document.DocType) && !slices.Contains(remaining, document.DocType) {
			return apierror.InvalidField("replaces", "would leave no %s, which %s needs", document.DocType, r.Value)
		}
		w.Audit(audit.Entry{
			RegistrationID: r.ID, Action: "document_replaced", EntityType: audit.EntityDocument, EntityID: document.ID,
			Details: audit.Snapshot(map[string]string{"docType": document.DocType}),
		})
		if err := w.DocumentReplace(ctx, store.DocumentReplaceParams{ID: document.ID, Now: w.Now}); err != nil {
			return err
		}
	}
	return nil
}

// divide parts the documents that make way from those that stay. Where an answer to a
// reviewer does not fit, each new document replaces the oldest of its type.
func (added addition) divide(held []Document, isAnswer bool) (leaving, staying []Document, _ error) {
	staying = slices.Clone(held)
	takeOut := func(matches func(Document) bool) (found bool) {
		at := slices.IndexFunc(staying, matches)
		if at >= 0 {
			leaving = append(leaving, staying[at])
			staying = slices.Delete(staying, at, at+1)
		}
		return at >= 0
	}
	fits := func() bool { return len(staying)+len(added.references) <= files.MaxDocuments }

	for i, id := range added.replaces {
		if !takeOut(func(d Document) bool { return d.ID == id }) {
			return nil, nil, apierror.InvalidField(fmt.Sprintf("replaces[%d]", i), "is not in this record's kycDocs, or is repeated")
		}
	}
	for _, reference := range added.references {
		if isAnswer && !fits() {
			takeOut(func(d Document) bool { return d.DocType == reference.DocType })
		}
	}
	if !fits() {
		return nil, nil, apierror.New(http.StatusRequestEntityTooLarge, "SID_KYC_TOO_LARGE",
			"a registration holds at most %d documents; say which of them the new ones replace", files.MaxDocuments).
			WithDetail("field", "replaces")
	}
	return leaving, staying, nil
}

func attach(ctx context.Context, w *ledger.Writer, id uuid.UUID, references []files.Reference, fileIDs []uuid.UUID) error {
	for i, reference := range references {
		document := store.DocumentInsertParams{
			ID: uuid.Must(uuid.NewV7()), RegistrationID: id, FileID: fileIDs[i], DocType: reference.DocType, CreatedAt: w.Now,
		}
		if err := w.DocumentInsert(ctx, document); err != nil {
			return err
		}
		if err := w.FileKeep(ctx, document.FileID); err != nil {
			return err
		}
		w.Audit(audit.Entry{
			RegistrationID: id, Action: "document_added", EntityType: audit.EntityDocument, EntityID: document.ID,
			Details: audit.Snapshot(map[string]string{"docType": reference.DocType, "sha256Hex": reference.SHA256Hex}),
		})
	}
	return nil
}

// documentsOf returns a registration's documents, oldest first.
func documentsOf(ctx context.Context, queries *store.Queries, id uuid.UUID) (held, replaced []Document, _ error) {
	rows, err := queries.DocumentsOf(ctx, id)
	held = []Document{}
	for _, row := range rows {
		if row.ReplacedAt == nil {
			held = append(held, Document(row))
		} else {
			replaced = append(replaced, Document(row))
		}
	}
	return held, replaced, err
}

func docTypesOf(documents []Document) []string {
	docTypes := make([]string, len(documents))
	for i, document := range documents {
		docTypes[i] = document.DocType
	}
	return docTypes
}
