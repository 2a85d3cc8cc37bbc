package senderindex

import (
	"time"

	"github.com/google/uuid"

	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

// Freshness is how far an Index's keeper can vouch for it.
type Freshness uint8

// The degrees of freshness. The zero value fails closed.
const (
	// Expired is too old to answer from.
	Expired Freshness = iota
	// Stale is out of touch with the record, and within the time allowed for that.
	Stale
	Fresh
)

// Question asks whether a tenant may send as a sender ID.
type Question struct {
	SenderID string
	Type     senderid.Type
	Tenant   uuid.UUID
}

// Conditions is what an answer depends on beside the entries.
type Conditions struct {
	Now       time.Time
	Freshness Freshness
	// RelabelUnregistered lets unregistered senders through under a warning.
	RelabelUnregistered bool
}

// Answer has the fields of senderv1.VerifyResponse, as a plain value.
type Answer struct {
	Status             senderv1.RegistryStatus
	Action             senderv1.Action
	Level              senderv1.VerificationLevel
	Score              int32
	LastVerifiedAt     Instant
	RestrictedCategory string
	OrgName            string
	LookalikeOf        string
	HasDomainDNS       bool
	MeetsRequiredLevel bool
	Stale              bool
}

// Verify answers a question. For a registered value it does not allocate.
func (x *Index) Verify(question Question, conditions Conditions) Answer {
	answer := Answer{
		Status: senderv1.RegistryStatus_REGISTRY_STATUS_UNKNOWN,
		Action: senderv1.Action_ACTION_BLOCK,
		Level:  senderv1.VerificationLevel_VERIFICATION_LEVEL_NONE,
		Score:  NeutralScore,
		Stale:  conditions.Freshness != Fresh,
	}
	if conditions.Freshness == Expired {
		return answer
	}
	// Text that does not parse gives the zero value, which no entry has.
	value, _ := senderid.Parse(question.SenderID, question.Type)

	x.mu.RLock()
	defer x.mu.RUnlock()
	entry := x.find(value)
	if entry == nil || entry.Standing <= Pending {
		if conditions.RelabelUnregistered {
			answer.Action = senderv1.Action_ACTION_RELABEL
		}
		answer.LookalikeOf = x.imitated(question.SenderID, value)
		return answer
	}

	answer.Level, answer.HasDomainDNS, answer.LastVerifiedAt = entry.Level, entry.HasDomainDNS, entry.VerifiedAt
	answer.RestrictedCategory, answer.MeetsRequiredLevel = entry.RestrictedCategory, entry.MeetsRequiredLevel
	answer.OrgName, answer.Score = entry.OrgName, entry.Reputation.Value()
	switch {
	case entry.Standing == Suspended:
		answer.Status = senderv1.RegistryStatus_REGISTRY_STATUS_SUSPENDED
	case entry.Standing == Revoked:
		answer.Status = senderv1.RegistryStatus_REGISTRY_STATUS_REVOKED
	case entry.admits(question.Tenant, conditions.Now):
		answer.Status, answer.Action = senderv1.RegistryStatus_REGISTRY_STATUS_ACTIVE, senderv1.Action_ACTION_ALLOW
	default:
		answer.Status = senderv1.RegistryStatus_REGISTRY_STATUS_TENANT_MISMATCH
	}
	return answer
}

func (e *Entry) admits(tenant uuid.UUID, now time.Time) bool {
	if tenant == e.Tenant {
		return true
	}
	for _, delegate := range e.Delegates {
		if delegate.Tenant == tenant {
			return delegate.Until == 0 || Instant(now.UnixMicro()) < delegate.Until
		}
	}
	return false
}
