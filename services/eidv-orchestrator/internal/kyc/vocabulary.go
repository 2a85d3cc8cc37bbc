// Package kyc is what a customer claims, what the providers found, and the policy
// that turns findings into a status. It does no I/O.
package kyc

// Jurisdiction is the country whose rules and sources apply to a party.
type Jurisdiction string

// The jurisdictions.
const (
	NZ Jurisdiction = "NZ"
	AU Jurisdiction = "AU"
)

// Jurisdictions lists them.
var Jurisdictions = []Jurisdiction{NZ, AU}

// DocumentType is a kind of identity document.
type DocumentType string

// The types that an issuer can confirm.
const (
	Passport   DocumentType = "PASSPORT"
	Licence    DocumentType = "DRIVERS_LICENCE"
	NationalID DocumentType = "NATIONAL_ID"
)

var (
	// SupportedTypes can be verified.
	SupportedTypes = []DocumentType{Passport, Licence, NationalID}
	// UnsupportedTypes are real documents that cannot. Offering one fails a check,
	// whereas a type in neither list is a fault in the request.
	UnsupportedTypes = []DocumentType{
		"BIRTH_CERTIFICATE", "CITIZENSHIP_CERTIFICATE", "FIREARMS_LICENCE", "IMMICARD", "MEDICARE_CARD",
		"PROOF_OF_AGE_CARD", "RESIDENCE_PERMIT", "VISA", "OTHER",
	}
)

// Status is the outcome of a check, and so the standing of a party.
type Status string

// The statuses. Only a party can be NotStarted.
const (
	NotStarted Status = "NOT_STARTED"
	Verified   Status = "VERIFIED"
	PendingEDD Status = "PENDING_EDD"
	Failed     Status = "FAILED"
)

// Tier is a level of customer due diligence.
type Tier string

// The tiers that a check assigns.
const (
	Standard Tier = "STANDARD"
	Enhanced Tier = "ENHANCED"
)

// FailureReason says why a check is Failed.
type FailureReason string

// The failure reasons.
const (
	DocumentRejected    FailureReason = "DOCUMENT_REJECTED"
	BiometricMismatch   FailureReason = "BIOMETRIC_MISMATCH"
	WatchlistHit        FailureReason = "WATCHLIST_HIT"
	UnsupportedDocument FailureReason = "UNSUPPORTED_DOCUMENT"
	ExpiredDocument     FailureReason = "EXPIRED_DOCUMENT"
)

// PendingReason says why a check is PendingEDD.
type PendingReason string

// The pending reasons.
const (
	LowConfidence     PendingReason = "LOW_CONFIDENCE"
	ProviderExhausted PendingReason = "PROVIDER_EXHAUSTED"
)

// ReviewReason says why a Verified check is flagged for review.
type ReviewReason string

// The review reasons.
const (
	LowScore       ReviewReason = "LOW_SCORE"
	OtherBirthDate ReviewReason = "OTHER_BIRTH_DATE"
)

// Slot names a provider's place in a check. Configuration binds adapters to it.
type Slot string

// The slots.
const (
	OnfidoPrimary  Slot = "onfido-primary"
	OnfidoFallback Slot = "onfido-fallback"
	DIA            Slot = "dia"
	NZTA           Slot = "nzta"
	DVS            Slot = "dvs"
	Centrix        Slot = "centrix"
	Equifax        Slot = "equifax"
)

// The slots of each kind of source.
var (
	IssuerSlots = []Slot{DIA, NZTA, DVS}
	BureauSlots = []Slot{Centrix, Equifax}
)

// IsOnfido reports whether the slot is one of the two for biometrics.
func (s Slot) IsOnfido() bool { return s == OnfidoPrimary || s == OnfidoFallback }

// Route is all that decides which providers a check needs.
type Route struct {
	Jurisdiction Jurisdiction
	Type         DocumentType
}

// Routes lists the supported routes.
func Routes() (routes []Route) {
	for _, jurisdiction := range Jurisdictions {
		for _, documentType := range SupportedTypes {
			routes = append(routes, Route{jurisdiction, documentType})
		}
	}
	return routes
}

func (r Route) String() string { return string(r.Jurisdiction) + "/" + string(r.Type) }

// Issuer returns the slot that confirms the document.
func (r Route) Issuer() Slot {
	switch {
	case r.Jurisdiction == AU:
		return DVS
	case r.Type == Licence:
		return NZTA
	}
	return DIA
}

// Bureau returns the slot that matches the customer's details.
func (r Route) Bureau() Slot {
	if r.Jurisdiction == AU {
		return Equifax
	}
	return Centrix
}

// ProviderCall records one provider's part in a check.
type ProviderCall struct {
	Slot     Slot   `json:"slot"`
	Adapter  string `json:"adapter"`
	Answered bool   `json:"answered"`
	// Refused means that asking it again is of no use. It is not kept.
	Refused bool `json:"-"`
	// Ref is the provider's own id for its answer.
	Ref string `json:"provider_ref,omitempty"`
}
