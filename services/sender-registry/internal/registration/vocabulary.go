package registration

import "slices"

// State is where a registration is in its life.
type State string

// The states. KYCRejected and Revoked are final.
const (
	Submitted     State = "SUBMITTED"
	KYCReview     State = "KYC_REVIEW"
	InfoRequested State = "INFO_REQUESTED"
	KYCApproved   State = "KYC_APPROVED"
	KYCRejected   State = "KYC_REJECTED"
	Verified      State = "VERIFIED"
	Active        State = "ACTIVE"
	Suspended     State = "SUSPENDED"
	Revoked       State = "REVOKED"
)

var (
	// States lists every state.
	States = []State{Submitted, KYCReview, InfoRequested, KYCApproved, KYCRejected, Verified, Active, Suspended, Revoked}
	// applicationStates are those of a registration that is on its way to being active.
	applicationStates = []State{Submitted, KYCReview, InfoRequested, KYCApproved, Verified}
	// openStates are those of a registration that has not ended.
	openStates = append(slices.Clone(applicationStates), Active, Suspended)
	// PublicStates are those of a registration that has been activated, from the
	// most permissive. Anyone may learn of it.
	PublicStates = []State{Active, Suspended, Revoked}
)

// Level is how well a registrant has proved who it is.
type Level string

// The levels.
const (
	LevelNone      Level = "NONE"
	LevelOTP       Level = "OTP"
	LevelDocument  Level = "DOCUMENT"
	LevelNotarised Level = "NOTARISED"
)

// Levels lists the levels from the lowest.
var Levels = []Level{LevelNone, LevelOTP, LevelDocument, LevelNotarised}

// AtLeast reports whether l is other or higher.
func (l Level) AtLeast(other Level) bool {
	return slices.Index(Levels, l) >= slices.Index(Levels, other)
}

// Category is a registrant's line of business.
type Category string

// CategoryOther is the category of what fits no other.
const CategoryOther Category = "OTHER"

// Categories lists every category.
var Categories = []Category{"BANKING", "GOVERNMENT", "TELECOM", "HEALTH", "EDUCATION", "COMMERCE", CategoryOther}

// The types of KYC document.
const (
	DocCommercialLicence  = "COMMERCIAL_LICENCE"
	DocNationalID         = "NATIONAL_ID"
	DocRegulatorLetter    = "REGULATOR_LETTER"
	DocNotarisedAuthority = "NOTARISED_AUTHORITY"
)

// DocTypes lists every type of KYC document.
var DocTypes = []string{DocCommercialLicence, DocNationalID, DocRegulatorLetter, DocNotarisedAuthority}

// Lacking returns the document types in required that are not in held.
func Lacking(required, held []string) []string {
	return slices.DeleteFunc(slices.Clone(required), func(docType string) bool { return slices.Contains(held, docType) })
}
