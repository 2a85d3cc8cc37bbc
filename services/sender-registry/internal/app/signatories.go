package app

import (
	"context"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/events"
	personv1 "github.com/bonafide-trust/bonafide/pkg/gen/person/v1"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
)

// Signatory is what is known of the verification that a registration cites.
type Signatory struct {
	VerificationID uuid.UUID `json:"verificationId"`
	// Status is unknown until the verification's event arrives. For another tenant's
	// it stays so.
	Status string `json:"status"`
	// PartyStatus is the latest status of an eIDV check's party, which a later check
	// may have changed.
	PartyStatus string `json:"partyStatus,omitempty"`
	// Verified means that it passed, says who the person is and is still in date, and
	// that its party, if it has one, is still verified.
	Verified    bool       `json:"verified"`
	Source      string     `json:"source,omitempty"`
	Kind        string     `json:"kind,omitempty"`
	CompletedAt time.Time  `json:"completedAt,omitzero"`
	ExpiresAt   *time.Time `json:"expiresAt,omitempty"`
}

// NewSignatory cites a verification or an eIDV check.
type NewSignatory struct {
	Target
	VerificationID string `json:"signatoryVerificationId"`
}

// NameSignatory sets or replaces the verification that a registration cites.
func (a *App) NameSignatory(ctx context.Context, request NewSignatory) (Record, error) {
	var form input.Form
	verification := form.UUID("signatoryVerificationId", request.VerificationID)
	if err := form.Err(); err != nil {
		return Record{}, err
	}
	return a.change(ctx, AsOwner, request.Target, func(_ *ledger.Writer, r *registration.Registration) (ledger.Change, error) {
		return ledger.Change{Subject: events.SenderSignatoryNamed}, r.NameSignatory(verification)
	})
}

// NoteVerifications keeps the outcomes that the identity services announce.
func (a *App) NoteVerifications(ctx context.Context, tx *postgres.Tx, batch []inbox.Delivery[*personv1.VerificationCompleted]) error {
	for _, delivery := range batch {
		event := delivery.Event
		row := store.PersonVerificationInsertParams{
			ID: uuid.MustParse(event.GetVerificationId()), TenantID: uuid.MustParse(event.GetTenantId()), Source: event.GetSource(), Kind: event.GetKind(),
			Status: event.GetStatus(), IdentifiesPerson: event.GetIdentifiesPerson(), CompletedAt: event.GetAt().AsTime(),
			PartyKey: event.GetPartyKey(), PartyStatus: event.GetPartyStatus(), PartyRevision: event.GetPartyRevision(),
		}
		if event.GetExpiresAt() != nil {
			row.ExpiresAt = new(event.GetExpiresAt().AsTime())
		}
		if event.GetReplayOf() != "" {
			row.ReplayOf = new(uuid.MustParse(event.GetReplayOf()))
		}
		if err := store.New(tx).PersonVerificationInsert(ctx, row); err != nil {
			return err
		}
	}
	return nil
}

// PruneVerifications forgets old outcomes that no registration cites.
func (a *App) PruneVerifications(ctx context.Context) error {
	return a.Queries.PersonVerificationsPrune(ctx, a.Clock.Now().Add(-events.IdentityStream.MaxAge))
}

// signatoryOf returns the zero Signatory for a registration that cites none.
func (a *App) signatoryOf(ctx context.Context, queries *store.Queries, r *registration.Registration) (Signatory, error) {
	if r.SignatoryID == nil {
		return Signatory{}, nil
	}
	outcome, err := queries.PersonVerificationOutcome(ctx, store.PersonVerificationOutcomeParams{TenantID: r.TenantID, ID: *r.SignatoryID})
	if postgres.IsNoRows(err) {
		return Signatory{VerificationID: *r.SignatoryID, Status: "unknown"}, nil
	} else if err != nil {
		return Signatory{}, err
	}
	inDate := outcome.ExpiresAt == nil || a.Clock.Now().Before(*outcome.ExpiresAt)
	signatory := Signatory{
		VerificationID: outcome.ID, Status: outcome.Status, Verified: outcome.Status == "verified" && outcome.IdentifiesPerson && inDate,
		Source: outcome.Source, Kind: outcome.Kind, CompletedAt: outcome.CompletedAt, ExpiresAt: outcome.ExpiresAt,
	}
	if outcome.PartyKey != "" {
		signatory.PartyStatus, err = queries.PersonPartyStatus(ctx, store.PersonPartyStatusParams{TenantID: r.TenantID, PartyKey: outcome.PartyKey})
		signatory.Verified = signatory.Verified && signatory.PartyStatus == "verified"
	}
	return signatory, err
}
