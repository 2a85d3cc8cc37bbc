package webhooks

import (
	"context"
	"time"

	eidvv1 "github.com/bonafide-trust/bonafide/pkg/gen/eidv/v1"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

// expiryData spells its fields as verificationData does.
type expiryData struct {
	ID            string    `json:"verificationId"`
	Country       string    `json:"country"`
	ExpiresAt     time.Time `json:"expiresAt"`
	PartyID       string    `json:"partyId"`
	PartyStatus   string    `json:"partyStatus"`
	PartyRevision int64     `json:"partyRevision"`
}

// QueueExpiryEvents queues the notices that an eIDV check expires soon, or has expired.
func (s *Service) QueueExpiryEvents(ctx context.Context, tx *postgres.Tx, batch []inbox.Delivery[*eidvv1.CheckExpiry]) error {
	return queue(ctx, s, tx, batch, func(_ string, e *eidvv1.CheckExpiry) (string, expiryData) {
		eventType := typeCheckExpiring
		if e.GetExpired() {
			eventType = typeCheckExpired
		}
		return eventType, expiryData{
			ID: e.GetCheckId(), Country: e.GetCountry(), ExpiresAt: timeOf(e.GetExpiresAt()),
			PartyID: e.GetPartyId(), PartyStatus: e.GetPartyStatus(), PartyRevision: e.GetPartyRevision(),
		}
	})
}
