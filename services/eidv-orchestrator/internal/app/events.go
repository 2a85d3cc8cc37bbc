package app

import (
	"slices"

	"github.com/google/uuid"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/pkg/events"
	eidvv1 "github.com/bonafide-trust/bonafide/pkg/gen/eidv/v1"
	personv1 "github.com/bonafide-trust/bonafide/pkg/gen/person/v1"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
)

// kind is what the other services call a check.
const kind = "eidv"

// entity keeps the events of one party in order.
func (c Check) entity() string { return c.TenantID.String() + "/" + c.PartyID.String() }

func statusEvent(c Check) outbox.Event {
	if c.Status == kyc.Verified {
		return outbox.Event{Subject: events.KYCIdentityVerified, Entity: c.entity(), Message: &eidvv1.IdentityVerified{
			PartyId: c.PartyID.String(), Jurisdiction: string(c.Jurisdiction), KycStatus: string(c.Status), CddTier: string(c.Tier),
			ConfidenceScore: &c.Score, VerifiedAt: c.VerifiedAt.String(),
		}}
	}
	return outbox.Event{Subject: events.KYCIdentityFailed, Entity: c.entity(), Message: &eidvv1.IdentityFailed{
		PartyId: c.PartyID.String(), Jurisdiction: string(c.Jurisdiction), KycStatus: string(c.Status), FailureReason: string(c.FailureReason),
		ConfidenceScore: &c.Score, VerifiedAt: c.VerifiedAt.String(), PendingReason: string(c.PendingReason),
	}}
}

var announcedStatuses = map[kyc.Status]string{kyc.Verified: "verified", kyc.PendingEDD: "pending", kyc.Failed: "failed"}

func completedEvent(result Result, partyRevision int64) outbox.Event {
	c := result.Check
	event := &personv1.VerificationCompleted{
		VerificationId: c.ID.String(), TenantId: c.TenantID.String(), Source: Name, Kind: kind, Country: string(c.Jurisdiction),
		Status: announcedStatuses[c.Status], IdentifiesPerson: true, Score: &c.Score, Provider: string(c.issuer()), Reason: c.reason(),
		ExpiresAt: timestamppb.New(c.ExpiresAt.Time), PartyId: c.PartyID.String(), PartyKey: uuid.NewSHA1(c.TenantID, c.PartyID[:]).String(),
		PartyStatus: announcedStatuses[result.PartyStatus], PartyRevision: partyRevision,
	}
	if c.PendingReason == kyc.ProviderExhausted {
		event.Status = "provider_down"
	}
	if c.ReplayOf != nil {
		event.ReplayOf = c.ReplayOf.String()
	}
	return outbox.Event{Subject: events.VerificationCompleted, Entity: c.entity(), Message: event}
}

// issuer returns the slot that answered for the document, or "".
func (c Check) issuer() kyc.Slot {
	for _, call := range c.Providers {
		if call.Answered && slices.Contains(kyc.IssuerSlots, call.Slot) {
			return call.Slot
		}
	}
	return ""
}
