package senderindex

import (
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/internal/sendertext"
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
	// Text that does not parse gives the zero value, which no entry has.
	value, _ := senderid.Printable.Parse(question.SenderID, question.Type)
	x.mu.RLock()
	defer x.mu.RUnlock()
	return x.verify(&question, value, &conditions)
}

const groupSize = 32

// VerifyAll answers questions in order. A look-up is mostly a wait for memory,
// so it is much quicker to wait for a group's together.
func (x *Index) VerifyAll(questions []Question, conditions Conditions) []Answer {
	answers := make([]Answer, 0, len(questions))
	var values [groupSize]senderid.Value
	for group := range slices.Chunk(questions, groupSize) {
		for i := range group {
			values[i], _ = senderid.Printable.Parse(group[i].SenderID, group[i].Type)
		}
		x.mu.RLock()
		x.byValue.prefetch(values[:len(group)])
		for i := range group {
			answers = append(answers, x.verify(&group[i], values[i], &conditions))
		}
		x.mu.RUnlock()
	}
	return answers
}

func (x *Index) verify(question *Question, value senderid.Value, conditions *Conditions) Answer {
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
	r := x.byValue.find(value)
	if r == nil && value[0] == '+' {
		r = x.byValue.find(sendertext.WithoutTrunkPrefix(value))
	}
	if r == nil || r.standing <= Pending {
		// Anybody can apply for a revoked value, so only an activation may lift its block.
		if conditions.RelabelUnregistered && (r == nil || !r.wasRevoked) && !x.access[question.Tenant].Disabled {
			answer.Action = senderv1.Action_ACTION_RELABEL
		}
		answer.LookalikeOf = x.imitated(question.SenderID, value)
		return answer
	}

	answer.Level, answer.HasDomainDNS, answer.LastVerifiedAt = senderv1.VerificationLevel(r.level), r.hasDomainDNS, r.verifiedAt
	answer.RestrictedCategory, answer.MeetsRequiredLevel = x.texts.get(r.restrictedCategory), r.meetsRequiredLevel
	answer.OrgName = x.texts.get(r.orgName)
	if r.hasScore {
		answer.Score = int32(r.score)
	}
	switch {
	case r.standing == Suspended:
		answer.Status = senderv1.RegistryStatus_REGISTRY_STATUS_SUSPENDED
	case r.standing == Revoked:
		answer.Status = senderv1.RegistryStatus_REGISTRY_STATUS_REVOKED
	case question.Tenant == r.tenant || isDelegate(x.delegatesOf(r), question.Tenant, conditions.Now):
		answer.Status, answer.Action = senderv1.RegistryStatus_REGISTRY_STATUS_ACTIVE, senderv1.Action_ACTION_ALLOW
	default:
		answer.Status = senderv1.RegistryStatus_REGISTRY_STATUS_TENANT_MISMATCH
	}
	return answer
}

// Allowed reports whether the message may be delivered under its sender ID.
func (a Answer) Allowed() bool { return a.Action == senderv1.Action_ACTION_ALLOW }

func isDelegate(delegates []Delegate, tenant uuid.UUID, now time.Time) bool {
	for _, delegate := range delegates {
		if delegate.Tenant == tenant {
			return delegate.Until == 0 || Instant(now.UnixMicro()) < delegate.Until
		}
	}
	return false
}
