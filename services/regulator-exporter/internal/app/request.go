package app

import (
	"context"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/idempotency"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/exportfile"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/store"
)

// Request asks for the registrations last changed in [From, To). Either end may
// be empty.
type Request struct {
	From   string `json:"from"`
	To     string `json:"to"`
	Format string `json:"format"`
}

// Accepted answers a Request.
type Accepted struct {
	ExportID uuid.UUID `json:"exportId"`
}

// Request queues an export.
func (a *App) Request(ctx context.Context, idempotencyKey string, request Request) (Accepted, error) {
	var form input.Form
	wanted := store.ExportInsertParams{
		UpdatedFrom: form.OptionalTime("from", request.From),
		UpdatedTo:   form.OptionalTime("to", request.To),
		Format:      input.OneOfOr(&form, "format", request.Format, exportfile.Formats, exportfile.JSONLines),
	}
	if wanted.UpdatedFrom != nil && wanted.UpdatedTo != nil && !wanted.UpdatedTo.After(*wanted.UpdatedFrom) {
		form.Fail("to", "must be after from; the range leaves out to itself, so one day ends at the next day's date")
	}
	if err := form.Err(); err != nil {
		return Accepted{}, err
	}
	caller := auth.FromContext(ctx)
	tenantKey, err := a.Keyring.Key(ctx, caller.TenantID)
	if err != nil {
		return Accepted{}, err
	}
	once := idempotency.Request[store.ExportInsertParams]{Tenant: caller.TenantID, TenantKey: tenantKey, Key: idempotencyKey, Operation: "export", Body: wanted}
	wanted.RequestedBy = caller.Subject
	return idempotency.Do(ctx, a.Idempotency, once, func(complete idempotency.Complete[Accepted]) error {
		return a.DB.InTx(ctx, func(tx *postgres.Tx) error {
			id, err := a.enqueue(ctx, tx, wanted)
			if err != nil {
				return err
			}
			return complete(tx, Accepted{id})
		})
	})
}

// enqueue adds an export, unless it is a daily one that cannot start now.
func (a *App) enqueue(ctx context.Context, tx *postgres.Tx, export store.ExportInsertParams) (id uuid.UUID, err error) {
	if export.ID, err = uuid.NewV7(); err != nil {
		return id, err
	}
	export.CreatedAt = a.Clock.Now()
	if added, err := store.New(tx).ExportInsert(ctx, export); err != nil || added == 0 {
		return id, err
	}
	return export.ID, a.Queue.Add(ctx, tx, export.ID, stepWrite, "")
}
