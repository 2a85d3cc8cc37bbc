package app

import (
	"context"

	"github.com/google/uuid"

	accountv1 "github.com/bonafide-trust/bonafide/pkg/gen/account/v1"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
)

// ApplyTenantEvents stores which tenants the gateway has disabled. It changes no
// registration, so that enabling a tenant brings back exactly what it had.
func (a *App) ApplyTenantEvents(ctx context.Context, tx *postgres.Tx, batch []inbox.Delivery[*accountv1.TenantEvent]) error {
	return a.Ledger.WriteIn(ctx, tx, func(w *ledger.Writer) error {
		for _, delivery := range batch {
			event := delivery.Event
			if err := w.SetAccess(ctx, uuid.MustParse(event.GetTenantId()), event.GetDisabled(), event.GetSequence()); err != nil {
				return err
			}
		}
		return nil
	})
}
