package accounts

import (
	"context"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/internal/lostwrites"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/store"
)

// Restorer disables a tenant again if the database has lost that it was disabled. It never
// enables one. Either way the tenant is announced again, so that the registry agrees.
func (a *Announcer) Restorer() lostwrites.Restorer {
	return lostwrites.Restorer{EntityField: "tenantId", Restore: a.restore}
}

func (a *Announcer) restore(ctx context.Context, tx *postgres.Tx, lost []lostwrites.Event) (restored []uuid.UUID, err error) {
	last := lost[len(lost)-1]
	tenant, err := uuid.Parse(last.Entity)
	if err != nil {
		return nil, nil //nolint:nilerr // It stays listed as not restored.
	}
	disable := last.Subject == events.TenantDisabled
	found, err := store.New(tx).TenantRestore(ctx, store.TenantRestoreParams{ID: tenant, Disable: disable})
	if found > 0 && disable {
		restored = []uuid.UUID{last.ID}
	}
	return restored, err
}
