package kycvendors

import "github.com/bonafide-trust/bonafide/services/sandbox/internal/switchboard"

// The modes of the eIDV slots, beside those of every slot.
const (
	// Unauthorised refuses the right credentials too.
	Unauthorised switchboard.Mode = "unauthorised"
	// Throttled answers 429.
	Throttled switchboard.Mode = "throttled"
	// Misconfigured is a fault in the account: Onfido lacks a report, and Trulioo a field.
	Misconfigured switchboard.Mode = "misconfigured"

	// Review keeps every document report waiting for a person, until the mode is changed.
	Review switchboard.Mode = "review"
	// Withdrawn ends the document report of each new check without a result.
	Withdrawn switchboard.Mode = "withdrawn"
	// Expired has each new check read an expiry date in the past.
	Expired switchboard.Mode = "expired"
	// Listed has each new check find its applicant on a sanctions list.
	Listed switchboard.Mode = "listed"

	// Unsure has RapidID answer D or E, and Trulioo refuse a field's format.
	Unsure switchboard.Mode = "unsure"
)

// The modes that each kind of slot understands.
var (
	OnfidoModes = []switchboard.Mode{Unauthorised, Throttled, Misconfigured, Review, Withdrawn, Expired, Listed}
	SourceModes = []switchboard.Mode{Unauthorised, Throttled, Misconfigured, Unsure}
)
