package app

import (
	"context"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/audit"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
)

// Notary is an entry in the list of notaries whose seals are accepted.
type Notary struct {
	ID           uuid.UUID `json:"notaryWhitelistEntryId"`
	Name         string    `json:"name"`
	Licence      string    `json:"licence"`
	Jurisdiction string    `json:"jurisdiction"`
	Active       bool      `json:"active"`
	CreatedAt    time.Time `json:"createdAt"`
}

// NewNotary describes a notary to list.
type NewNotary struct {
	Name         string `json:"name"`
	Licence      string `json:"licence"`
	Jurisdiction string `json:"jurisdiction"`
}

// AddNotary lists a notary.
func (a *App) AddNotary(ctx context.Context, request NewNotary) (Notary, error) {
	var form input.Form
	notary := Notary{
		ID: uuid.Must(uuid.NewV7()), Active: true,
		Name:         form.Line("name", request.Name, maxNameChars),
		Licence:      form.Line("licence", request.Licence, maxNameChars),
		Jurisdiction: form.Line("jurisdiction", request.Jurisdiction, maxNameChars),
	}
	if err := form.Err(); err != nil {
		return Notary{}, err
	}
	err := a.Ledger.Write(ctx, func(w *ledger.Writer) error {
		notary.CreatedAt = w.Now
		w.Audit(audit.Entry{Action: "notary_listed", EntityType: audit.EntityNotary, EntityID: notary.ID, After: audit.Snapshot(notary)})
		return w.NotaryInsert(ctx, store.NotaryInsertParams(notary))
	})
	if postgres.Violates(err, "notaries_listed_once") {
		err = apierror.New(http.StatusConflict, "SID_NOTARY_EXISTS", "that licence is already listed for %s", notary.Jurisdiction)
	}
	return notary, err
}

// RetireNotary takes a notary off the list. Finished verifications stand.
func (a *App) RetireNotary(ctx context.Context, id uuid.UUID) (notary Notary, err error) {
	err = a.Ledger.Write(ctx, func(w *ledger.Writer) error {
		row, err := w.NotaryRetire(ctx, id)
		notary = Notary(row)
		w.Audit(audit.Entry{Action: "notary_retired", EntityType: audit.EntityNotary, EntityID: id, After: audit.Snapshot(notary)})
		return err
	})
	if postgres.IsNoRows(err) {
		err = apierror.NotFound("notary")
	}
	return notary, err
}

// Notaries returns the list, with those that were retired.
func (a *App) Notaries(ctx context.Context, page rest.PageRequest[uuid.UUID]) (rest.Page[Notary], error) {
	rows, err := a.Queries.NotaryList(ctx, store.NotaryListParams{After: page.After, RowLimit: page.Fetch()})
	return rest.NewPage(page, rows, func(row store.Notary) (Notary, uuid.UUID) { return Notary(row), row.ID }), err
}
