package app

import (
	"context"
	"slices"
	"time"

	"github.com/google/uuid"

	accountv1 "github.com/bonafide-trust/bonafide/pkg/gen/account/v1"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/signal"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/store"
)

// enablingDelay is how long Verify may go on blocking after the worker has heard that a tenant is enabled.
const enablingDelay = 5 * time.Second

// ApplyTenantEvents notes when tenants were disabled. Verify then blocks all that they
// send, which says nothing of a sender's conduct. Blocks that outran an event are judged again.
func (a *App) ApplyTenantEvents(ctx context.Context, tx *postgres.Tx, batch []inbox.Delivery[*accountv1.TenantEvent]) error {
	queries, err := begin(ctx, tx, (*store.Queries).SendersHoldAlone)
	if err != nil {
		return err
	}
	since := endOfTime
	for _, delivery := range batch {
		event := delivery.Event
		row := store.TenantEventAddParams{
			TenantID: uuid.MustParse(event.GetTenantId()), Sequence: event.GetSequence(),
			At: timeOf(event.GetAt()), Disabled: event.GetDisabled(),
		}
		since = earlier(since, row.At)
		if !row.Disabled {
			// The registry hears by the same stream, so an event that was held up on its way here was held up there too.
			row.At = later(row.At, a.now()).Add(enablingDelay)
		}
		if err := queries.TenantEventAdd(ctx, row); err != nil {
			return err
		}
	}
	names, err := queries.NamesBlockedSince(ctx, since)
	if err != nil {
		return err
	}
	senders, err := queries.SendersLockNamed(ctx, byKindOfName(names))
	if err != nil {
		return err
	}
	now := a.now()
	standings, err := standingsOf(ctx, queries, onlyScored(senders), afresh, RegistryChange, now)
	if err != nil {
		return err
	}
	unchanged := func(s *standing) bool { return s.tally == tallyOf(s.previous) }
	_, err = a.publish(ctx, tx, slices.DeleteFunc(standings, unchanged), now)
	return err
}

// tenantHistory has the events of some tenants, each one's in order.
type tenantHistory map[uuid.UUID][]store.TenantEvent

// historyFor reads the events of the tenants that bear on the blocks among signals.
func historyFor(ctx context.Context, queries *store.Queries, signals []signal.Signal, standings []*standing) (tenantHistory, error) {
	history := tenantHistory{}
	if !slices.ContainsFunc(signals, func(one signal.Signal) bool { return one.Blocked > 0 }) {
		return history, nil
	}
	var tenants []uuid.UUID
	for _, s := range standings {
		tenants = append(tenants, s.TenantID)
	}
	for _, one := range signals {
		if one.Tenant != nil {
			tenants = append(tenants, *one.Tenant)
		}
	}
	rows, err := queries.TenantEventsOf(ctx, tenants)
	for _, row := range rows {
		history[row.TenantID] = append(history[row.TenantID], row)
	}
	return history, err
}

// excuses reports whether a signal is a block from a time when the owner, or the tenant
// that sent, was disabled. It must judge as the query SignalsSum does.
func (h tenantHistory) excuses(one signal.Signal, owner uuid.UUID) bool {
	return one.Blocked > 0 && (h.wasDisabled(owner, one.At) || one.Tenant != nil && h.wasDisabled(*one.Tenant, one.At))
}

func (h tenantHistory) wasDisabled(tenant uuid.UUID, moment time.Time) bool {
	for _, event := range slices.Backward(h[tenant]) {
		if !event.At.After(moment) {
			return event.Disabled
		}
	}
	return false
}
