package accounts

import (
	"context"
	"log/slog"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/bonafide-trust/bonafide/pkg/events"
	accountv1 "github.com/bonafide-trust/bonafide/pkg/gen/account/v1"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/store"
)

// catchUpInterval bounds how long a change that another replica did not announce goes unheard.
const catchUpInterval = time.Second

// Announcer publishes that a tenant was disabled or enabled.
type Announcer struct {
	DB *postgres.DB
	// Outbox is nil in a gateway without NATS.
	Outbox *outbox.Outbox
	Clock  clockwork.Clock
	Log    *slog.Logger
}

// CatchUp announces the changes that were made without an event, by an earlier release
// or by a replica without NATS, until ctx ends or something fails.
func (a *Announcer) CatchUp(ctx context.Context) error {
	poll := time.NewTicker(catchUpInterval)
	defer poll.Stop()
	for {
		if err := a.DB.InTx(ctx, func(tx *postgres.Tx) error { return a.announce(ctx, tx) }); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-poll.C:
		}
	}
}

// announce adds an event for each tenant that is not as its last event said.
func (a *Announcer) announce(ctx context.Context, tx *postgres.Tx) error {
	if a.Outbox == nil {
		a.Log.WarnContext(ctx, "the registry cannot be told that a tenant was disabled or enabled, so Verify is unchanged; set nats.url")
		return nil
	}
	changed, err := store.New(tx).TenantsAnnounce(ctx, a.Clock.Now().UnixMicro())
	if err != nil {
		return err
	}
	batch := make([]outbox.Event, len(changed))
	for i, tenant := range changed {
		subject := events.TenantEnabled
		if tenant.Disabled {
			subject = events.TenantDisabled
		}
		event := &accountv1.TenantEvent{TenantId: tenant.ID.String(), Sequence: tenant.AnnouncedSequence, Disabled: tenant.Disabled}
		batch[i] = outbox.Event{Subject: subject, Entity: tenant.ID.String(), Message: event}
	}
	return a.Outbox.Add(ctx, tx, batch...)
}
