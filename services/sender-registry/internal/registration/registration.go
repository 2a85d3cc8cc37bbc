// Package registration is a sender ID's state machine. It does no I/O.
package registration

import (
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

const (
	// Reservation is how long a revoked value stays out of everyone's reach.
	Reservation = 365 * 24 * time.Hour
	// Probation is how long a reactivated sender is marked as such.
	Probation = 30 * 24 * time.Hour
)

// Registration is one tenant's claim to a sender ID. Change it only through its
// methods. Its fields mirror the sender_ids table, in order, so that it converts
// to and from the generated row types.
type Registration struct {
	ID              uuid.UUID     `json:"senderIdInternalId"`
	Value           string        `json:"value"`
	Type            senderid.Type `json:"type"`
	TenantID        uuid.UUID     `json:"tenantId"`
	Category        Category      `json:"category"`
	OrgName         string        `json:"registrantOrgName"`
	ContactEmail    string        `json:"registrantContactEmail,omitempty"`
	ContactMsisdn   string        `json:"registrantContactMsisdn,omitempty"`
	RequestedDomain string        `json:"requestedDomain,omitempty"`
	// Imported entries were approved elsewhere.
	Imported bool `json:"imported"`

	RestrictedPatternID *uuid.UUID `json:"restrictedPatternId,omitempty"`
	RestrictedCategory  Category   `json:"restrictedCategory,omitempty"`
	RequiredLevel       Level      `json:"requiredVerificationLevel"`
	RequiredDocTypes    []string   `json:"requiredDocTypes,omitempty"`
	RequiresSignatory   bool       `json:"requiresVerifiedSignatory"`
	// SignatoryID names the identity verification of the person who signs for the registrant.
	SignatoryID *uuid.UUID `json:"signatoryVerificationId,omitempty"`

	State          State      `json:"state"`
	Level          Level      `json:"currentVerificationLevel"`
	VerifiedDomain string     `json:"verifiedDomain,omitempty"`
	Delegates      []Delegate `json:"delegates,omitempty"`
	// LastReason is why the latest decision, suspension, reactivation or
	// revocation was made.
	LastReason      string   `json:"lastReason,omitempty"`
	MissingDocTypes []string `json:"missingDocTypes,omitempty"`

	ClaimedBy      string     `json:"claimedBy,omitempty"`
	ClaimExpiresAt *time.Time `json:"claimExpiresAt,omitempty"`
	// ReviewDueAt is set for as long as the registration waits on a reviewer.
	ReviewDueAt *time.Time `json:"reviewDueAt,omitempty"`

	FirstSubmittedAt time.Time  `json:"firstSubmittedAt"`
	KYCApprovedAt    *time.Time `json:"kycApprovedAt,omitempty"`
	VerifiedAt       *time.Time `json:"verifiedAt,omitempty"`
	ActivatedAt      *time.Time `json:"activatedAt,omitempty"`
	SuspendedAt      *time.Time `json:"suspendedAt,omitempty"`
	ReactivatedAt    *time.Time `json:"reactivatedAt,omitempty"`
	RevokedAt        *time.Time `json:"revokedAt,omitempty"`
	ReservedUntil    *time.Time `json:"reservedUntil,omitempty"`
	// ReleasedAt is when the registration stopped holding its value.
	ReleasedAt *time.Time `json:"releasedAt,omitempty"`

	// The ledger keeps these three.
	Version   int32     `json:"version"`
	Revision  int64     `json:"-"`
	UpdatedAt time.Time `json:"updatedAt"`

	// Withdrawn means that the tenant ended the application, which is then KYCRejected.
	Withdrawn bool `json:"withdrawn,omitempty"`
}

// Delegate is a tenant that the owner lets send as its sender ID.
type Delegate struct {
	TenantID  uuid.UUID  `json:"tenantId"`
	ExpiresAt *time.Time `json:"expiresAt,omitempty"`
}

// HasExpired reports whether the delegation's time is up.
func (d Delegate) HasExpired(now time.Time) bool {
	return d.ExpiresAt != nil && !d.ExpiresAt.After(now)
}

// DelegatesAt returns the delegations that have not expired.
func (r *Registration) DelegatesAt(now time.Time) []Delegate {
	return slices.DeleteFunc(slices.Clone(r.Delegates), func(d Delegate) bool { return d.HasExpired(now) })
}

// Requirements is what a value demands of its registrant.
type Requirements struct {
	// PatternID and Category are set when a restricted pattern matched.
	PatternID *uuid.UUID
	Category  Category
	Level     Level
	DocTypes  []string
	Signatory bool
}

// Applicant is who asks for a value.
type Applicant struct {
	TenantID        uuid.UUID
	Category        Category
	OrgName         string
	ContactEmail    string
	ContactMsisdn   string
	RequestedDomain string
	SignatoryID     *uuid.UUID
}

// Submit starts a registration that waits for review until due.
func Submit(value senderid.Value, applicant Applicant, required Requirements, now, due time.Time) Registration {
	return Registration{
		ID:                  uuid.Must(uuid.NewV7()),
		Value:               value.String(),
		Type:                value.Type(),
		TenantID:            applicant.TenantID,
		Category:            applicant.Category,
		OrgName:             applicant.OrgName,
		ContactEmail:        applicant.ContactEmail,
		ContactMsisdn:       applicant.ContactMsisdn,
		RequestedDomain:     applicant.RequestedDomain,
		RestrictedPatternID: required.PatternID,
		RestrictedCategory:  required.Category,
		RequiredLevel:       required.Level,
		RequiredDocTypes:    required.DocTypes,
		RequiresSignatory:   required.Signatory,
		SignatoryID:         applicant.SignatoryID,
		State:               Submitted,
		Level:               LevelNone,
		FirstSubmittedAt:    now,
		ReviewDueAt:         &due,
	}
}

// History is what another register says became of a registration.
type History struct {
	// State is one of PublicStates.
	State State
	Level Level
	// FirstSubmittedAt is zero if unknown.
	FirstSubmittedAt time.Time
}

// Import takes over a registration from another register.
func Import(value senderid.Value, applicant Applicant, required Requirements, history History, now time.Time) Registration {
	r := Submit(value, applicant, required, now, now)
	r.Imported, r.ReviewDueAt, r.State, r.Level = true, nil, history.State, history.Level
	r.KYCApprovedAt, r.ActivatedAt = &now, &now
	if !history.FirstSubmittedAt.IsZero() {
		r.FirstSubmittedAt = history.FirstSubmittedAt
	}
	if r.Level != LevelNone {
		r.VerifiedAt = &now
	}
	if r.State == Suspended {
		r.SuspendedAt = &now
	}
	if r.State == Revoked {
		r.RevokedAt, r.ReservedUntil = &now, new(now.Add(Reservation))
	}
	return r
}

// Key returns the value in the form that indexes use.
func (r *Registration) Key() senderid.Value {
	var key senderid.Value
	copy(key[:], r.Value)
	return key
}

// HasDomainDNS reports whether the registrant has proved control of a domain.
func (r *Registration) HasDomainDNS() bool { return r.VerifiedDomain != "" }

// ProbationUntil returns the end of the latest probation, if there was one.
func (r *Registration) ProbationUntil() *time.Time {
	if r.ReactivatedAt == nil {
		return nil
	}
	return new(r.ReactivatedAt.Add(Probation))
}
