package app

import (
	"context"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/pkg/events"
	eidvv1 "github.com/bonafide-trust/bonafide/pkg/gen/eidv/v1"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/store"
)

// ExpiryWarningDays is how long before a check expires its tenant is told.
const ExpiryWarningDays = 30

// AnnounceExpiries tells tenants, once each, that a party's standing check expires soon
// and that it has expired. A check that is first seen expired gets only the second.
func (a *App) AnnounceExpiries(ctx context.Context) error {
	for {
		announced, err := a.announceSomeExpiries(ctx, a.Clock.Now())
		if err != nil || announced == 0 {
			return err
		}
	}
}

func (a *App) announceSomeExpiries(ctx context.Context, now time.Time) (announced int, err error) {
	err = a.DB.InTx(ctx, func(tx *postgres.Tx) error {
		queries := store.New(tx)
		rows, err := queries.ChecksOwedExpiryNotice(ctx, store.ChecksOwedExpiryNoticeParams{Now: now, WarnUntil: now.AddDate(0, 0, ExpiryWarningDays)})
		if err != nil || len(rows) == 0 {
			return err
		}
		var (
			notices []outbox.Event
			noted   store.PartiesNoteExpiryParams
		)
		for _, row := range rows {
			check := checkOf(row.KYCCheck)
			expired := check.expiredAt(now)
			notices = append(notices, expiryEvent(check, row.Revision, expired))
			noted.Notified = append(noted.Notified, check.ID)
			if expired {
				noted.Expired = append(noted.Expired, check.ID)
			}
		}
		if err := queries.PartiesNoteExpiry(ctx, noted); err != nil {
			return err
		}
		announced = len(notices)
		return a.Outbox.Add(ctx, tx, notices...)
	})
	return announced, err
}

func expiryEvent(c Check, partyRevision int64, expired bool) outbox.Event {
	return outbox.Event{Subject: events.CheckExpiry, Entity: c.entity(), Message: &eidvv1.CheckExpiry{
		TenantId: c.TenantID.String(), PartyId: c.PartyID.String(), CheckId: c.ID.String(), Country: string(c.Jurisdiction),
		PartyStatus: announcedStatuses[c.Status], PartyRevision: partyRevision, ExpiresAt: timestamppb.New(c.ExpiresAt.Time), Expired: expired,
	}}
}
