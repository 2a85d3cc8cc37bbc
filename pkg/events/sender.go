package events

import "github.com/bonafide-trust/bonafide/pkg/bus"

// The subjects of senderv1.SenderEvent.
const (
	SenderAll = "sender.id.*.v1"

	SenderSubmitted         = "sender.id.submitted.v1"
	SenderImported          = "sender.id.imported.v1"
	SenderClaimed           = "sender.id.claimed.v1"
	SenderClaimLapsed       = "sender.id.claim_lapsed.v1"
	SenderClaimReleased     = "sender.id.claim_released.v1"
	SenderKYCApproved       = "sender.id.kyc_approved.v1"
	SenderKYCRejected       = "sender.id.kyc_rejected.v1"
	SenderInfoRequested     = "sender.id.info_requested.v1"
	SenderInfoProvided      = "sender.id.info_provided.v1"
	SenderSignatoryNamed    = "sender.id.signatory_named.v1"
	SenderContactChanged    = "sender.id.contact_changed.v1"
	SenderVerified          = "sender.id.verified.v1"
	SenderReverified        = "sender.id.reverified.v1"
	SenderActivated         = "sender.id.activated.v1"
	SenderSuspended         = "sender.id.suspended.v1"
	SenderReactivated       = "sender.id.reactivated.v1"
	SenderRevoked           = "sender.id.revoked.v1"
	SenderReleased          = "sender.id.released.v1"
	SenderDelegateGranted   = "sender.id.delegate_granted.v1"
	SenderDelegateWithdrawn = "sender.id.delegate_withdrawn.v1"
	SenderDelegateExpired   = "sender.id.delegate_expired.v1"
	SenderCorrected         = "sender.id.corrected.v1"
)

// SenderCacheInvalidate is the subject of senderv1.CacheInvalidated.
const SenderCacheInvalidate = "sender.id.cache.invalidate"

// SenderStream keeps registrations' events for 13 months.
var SenderStream = bus.Stream{Name: "SENDER_ID_EVENTS", Subjects: []string{SenderAll}, MaxAge: 397 * day}
