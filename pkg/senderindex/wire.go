package senderindex

import (
	"time"

	"github.com/google/uuid"
	"google.golang.org/protobuf/types/known/timestamppb"

	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

// ToWire writes the entry into a message, which then refers to it.
func (e *Entry) ToWire(message *senderv1.WatchEntry) {
	*message = senderv1.WatchEntry{
		Value: e.Value.Bytes(), Id: e.ID[:], TenantId: e.Tenant[:], Revision: e.Revision, Version: e.Version,
		Standing: senderv1.Standing(e.Standing), VerificationLevel: e.Level, VerifiedAtMicros: int64(e.VerifiedAt),
		RegistrantOrgName: e.OrgName, RestrictedCategory: e.RestrictedCategory, MeetsRequiredLevel: e.MeetsRequiredLevel, HasDomainDns: e.HasDomainDNS,
		Score: e.Reputation.Score, ScoreRevision: e.Reputation.Revision, ScoredAtMicros: int64(e.Reputation.ComputedAt),
	}
	if e.WasRevoked && e.Standing <= Pending {
		message.StandingAfterRevocation = new(message.GetStanding())
		// The name is left out, or an old client would say that the applicant was revoked.
		message.Standing, message.RegistrantOrgName = senderv1.Standing_STANDING_REVOKED, ""
	}
	for i := range e.Delegates {
		message.Delegates = append(message.Delegates, &senderv1.WatchDelegate{TenantId: e.Delegates[i].Tenant[:], UntilMicros: int64(e.Delegates[i].Until)})
	}
}

// EntryFromWire reads a message. A standing that this release does not know is
// taken for a suspension, so that an old client fails closed.
func EntryFromWire(message *senderv1.WatchEntry) Entry {
	e := Entry{
		Revision: message.GetRevision(), Version: message.GetVersion(), Standing: Suspended,
		Level: message.GetVerificationLevel(), VerifiedAt: Instant(message.GetVerifiedAtMicros()),
		OrgName: message.GetRegistrantOrgName(), RestrictedCategory: message.GetRestrictedCategory(),
		MeetsRequiredLevel: message.GetMeetsRequiredLevel(), HasDomainDNS: message.GetHasDomainDns(),
		Reputation: Reputation{Score: message.GetScore(), Revision: message.GetScoreRevision(), ComputedAt: Instant(message.GetScoredAtMicros())},
	}
	standing := message.GetStanding()
	if message.StandingAfterRevocation != nil {
		standing, e.WasRevoked = message.GetStandingAfterRevocation(), true
	}
	if standing >= 0 && standing <= senderv1.Standing_STANDING_REVOKED {
		e.Standing = Standing(standing)
	}
	copy(e.Value[:], message.GetValue())
	copy(e.ID[:], message.GetId())
	copy(e.Tenant[:], message.GetTenantId())
	for _, delegate := range message.GetDelegates() {
		var tenant uuid.UUID
		copy(tenant[:], delegate.GetTenantId())
		e.Delegates = append(e.Delegates, Delegate{Tenant: tenant, Until: Instant(delegate.GetUntilMicros())})
	}
	return e
}

// Response returns the answer as the RPC gives it.
func (a Answer) Response() *senderv1.VerifyResponse {
	// One allocation holds the message and what it points to.
	whole := &struct {
		response   senderv1.VerifyResponse
		verifiedAt timestamppb.Timestamp
		score      int32
	}{score: a.Score}
	r := &whole.response
	r.Status, r.Action, r.VerificationLevel, r.ReputationScore = a.Status, a.Action, a.Level, &whole.score
	r.HasDomainDns, r.RestrictedCategory, r.ExceededRequiredLevel = a.HasDomainDNS, a.RestrictedCategory, a.MeetsRequiredLevel
	r.RegistrantOrgName, r.LookalikeOf, r.Stale = a.OrgName, a.LookalikeOf, a.Stale
	if a.LastVerifiedAt != 0 {
		const micros = int64(time.Second / time.Microsecond)
		whole.verifiedAt.Seconds, whole.verifiedAt.Nanos = int64(a.LastVerifiedAt)/micros, int32(int64(a.LastVerifiedAt)%micros*1000) //nolint:gosec // Under a second.
		r.LastVerifiedAt = &whole.verifiedAt
	}
	return r
}

// AnswerFromResponse is the reverse of Response.
func AnswerFromResponse(r *senderv1.VerifyResponse) Answer {
	answer := Answer{
		Status: r.GetStatus(), Action: r.GetAction(), Level: r.GetVerificationLevel(), Score: r.GetReputationScore(),
		HasDomainDNS: r.GetHasDomainDns(), RestrictedCategory: r.GetRestrictedCategory(), MeetsRequiredLevel: r.GetExceededRequiredLevel(),
		OrgName: r.GetRegistrantOrgName(), LookalikeOf: r.GetLookalikeOf(), Stale: r.GetStale(),
	}
	if r.GetLastVerifiedAt() != nil {
		answer.LastVerifiedAt = Instant(r.GetLastVerifiedAt().AsTime().UnixMicro())
	}
	return answer
}

// TypeFromWire converts a request's type. One that is not known is inferred.
func TypeFromWire(typ senderv1.SenderIdType) senderid.Type {
	switch typ {
	case senderv1.SenderIdType_SENDER_ID_TYPE_ALPHA:
		return senderid.Alpha
	case senderv1.SenderIdType_SENDER_ID_TYPE_SHORT:
		return senderid.Short
	case senderv1.SenderIdType_SENDER_ID_TYPE_LONG:
		return senderid.Long
	default:
		return senderid.Any
	}
}
