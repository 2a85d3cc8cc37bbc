package platform

import (
	"slices"
	"time"

	"github.com/google/uuid"
)

// The states of a registration.
const (
	Submitted     = "SUBMITTED"
	InReview      = "KYC_REVIEW"
	InfoRequested = "INFO_REQUESTED"
	Approved      = "KYC_APPROVED"
	Rejected      = "KYC_REJECTED"
	Verified      = "VERIFIED"
	Active        = "ACTIVE"
	Suspended     = "SUSPENDED"
	Revoked       = "REVOKED"
)

// The API's lists of choices. Levels run from the lowest.
var (
	States     = []string{Submitted, InReview, InfoRequested, Approved, Verified, Active, Suspended, Revoked, Rejected}
	Levels     = []string{"NONE", "OTP", "DOCUMENT", "NOTARISED"}
	Categories = []string{"BANKING", "COMMERCE", "EDUCATION", "GOVERNMENT", "HEALTH", "TELECOM", "OTHER"}
	DocTypes   = []string{"COMMERCIAL_LICENCE", "NATIONAL_ID", "REGULATOR_LETTER", "NOTARISED_AUTHORITY"}
)

// PublicEntry is what anyone may know of a sender ID.
type PublicEntry struct {
	Value             string
	RegistrantOrgName string
	VerificationLevel string
	State             string
	FirstSubmittedAt  time.Time
}

// Sender is a registration. A list leaves out the fields from ReputationScore on.
type Sender struct {
	ID                        uuid.UUID `json:"senderIdInternalId"`
	Value, Type, Category     string
	TenantID                  uuid.UUID
	RegistrantOrgName         string
	RegistrantContactEmail    string
	RegistrantContactMsisdn   string
	RequestedDomain           string
	VerifiedDomain            string
	Imported                  bool
	RestrictedCategory        string
	Level                     string `json:"currentVerificationLevel"`
	RequiredLevel             string `json:"requiredVerificationLevel"`
	RequiresVerifiedSignatory bool
	State                     string
	LastReason                string
	Withdrawn                 bool
	MissingDocTypes           []string
	Delegates                 []Delegate
	ClaimedBy                 string
	ClaimExpiresAt            time.Time
	ReviewDueAt               time.Time
	ReviewOverdue             bool
	ProbationFlag             bool
	ProbationUntil            time.Time
	FirstSubmittedAt          time.Time
	ActivatedAt               time.Time
	ReservedUntil             time.Time
	UpdatedAt                 time.Time
	Version                   int32

	ReputationScore int
	KYCDocs         []Document
	ReplacedDocs    []Document
	Replies         []Reply
	Earlier         []Earlier
	Verifications   []Proof
	Lookalikes      []Lookalike
	Signatory       *Signatory
	TenantDisabled  bool
	// BeforeActivation is for staff.
	BeforeActivation *Conduct
}

// Is reports whether the registration is in any of the states.
func (s Sender) Is(states ...string) bool { return slices.Contains(states, s.State) }

// HasEnded reports whether nothing more can be done with the registration.
func (s Sender) HasEnded() bool { return s.Is(Rejected, Revoked) }

// IsApplication reports whether the registration is on its way to being active.
func (s Sender) IsApplication() bool { return !s.HasEnded() && !s.IsScored() }

// AwaitsSecondApproval reports whether a notarised proof has one approval of its two.
func (s Sender) AwaitsSecondApproval() bool {
	proof := s.OpenProof("NOTARISED")
	return proof != nil && proof.State == "IN_PROGRESS"
}

// IsProvable reports whether proofs can be run.
func (s Sender) IsProvable() bool { return s.Is(Approved, Verified, Active, Suspended) }

// IsScored reports whether the sender has had a reputation.
func (s Sender) IsScored() bool { return s.Is(Active, Suspended, Revoked) }

// Reaches reports whether the registration is proved to a level or beyond.
func (s Sender) Reaches(level string) bool {
	return slices.Index(Levels, s.Level) >= slices.Index(Levels, level)
}

// LacksSignatory reports whether activation waits for a verified signatory.
func (s Sender) LacksSignatory() bool {
	return s.RequiresVerifiedSignatory && (s.Signatory == nil || !s.Signatory.Verified)
}

// OpenProof returns the proof by a method that is under way, or nil.
func (s Sender) OpenProof(method string) *Proof {
	if i := slices.IndexFunc(s.Verifications, func(p Proof) bool { return p.Method == method && p.IsOpen() }); i >= 0 {
		return &s.Verifications[i]
	}
	return nil
}

// HasPassed reports whether a recent proof by a method succeeded.
func (s Sender) HasPassed(method string) bool {
	return slices.ContainsFunc(s.Verifications, func(p Proof) bool { return p.Method == method && p.State == ProofSucceeded })
}

// LatestFailures returns the proofs that failed, and have not been tried again.
func (s Sender) LatestFailures() (failures []Proof) {
	// The API lists open proofs first, and then the newest.
	seen := map[string]bool{}
	for _, proof := range s.Verifications {
		if !seen[proof.Method] && proof.State == "FAILED" {
			failures = append(failures, proof)
		}
		seen[proof.Method] = true
	}
	return failures
}

// Delegate is a tenant that may send as another's sender ID.
type Delegate struct {
	TenantID  uuid.UUID
	ExpiresAt time.Time
}

// Delegation is another tenant's sender ID that this one may send as.
type Delegation struct {
	Value, RegistrantOrgName, State string
	ExpiresAt                       time.Time
	Allowed                         bool
}

// Reply is what a tenant wrote to its reviewer.
type Reply struct {
	InReplyTo, Message string
	CreatedAt          time.Time
}

// Earlier is a registration that held the same value before.
type Earlier struct {
	ID                                   uuid.UUID `json:"senderIdInternalId"`
	RegistrantOrgName, State, LastReason string
	Withdrawn                            bool
	EndedAt                              time.Time
}

// Document is a KYC document that a registration holds.
type Document struct {
	ID        uuid.UUID `json:"kycDocId"`
	DocType   string
	SizeBytes int64
	MimeType  string
	CreatedAt time.Time
}

// ProofSucceeded is the state of a proof that passed.
const ProofSucceeded = "SUCCEEDED"

// Proof is one try at one method of verification.
type Proof struct {
	ID                      uuid.UUID `json:"verificationId"`
	Method, State           string
	FailureReason           string
	AttemptsRemaining       int
	Domain                  string
	RecordName, RecordValue string
	Reviewer                string `json:"reviewerUserId"`
	SecondReviewer          string `json:"secondReviewerUserId"`
	NotaryID                string `json:"notaryWhitelistEntryId"`
	NotaryRef, Notes        string
	CreatedAt, ExpiresAt    time.Time
}

// IsOpen reports whether the proof can still succeed.
func (p Proof) IsOpen() bool { return p.State == "PENDING" || p.State == "IN_PROGRESS" }

// Lookalike is another tenant's value that a sender ID could be taken for.
type Lookalike struct {
	ID                uuid.UUID `json:"senderIdInternalId"`
	Value             string
	RegistrantOrgName string
}

// Signatory is the identity check of the person who signs for a registrant.
type Signatory struct {
	VerificationID         uuid.UUID
	Status, PartyStatus    string
	Verified               bool
	Source, Kind           string
	CompletedAt, ExpiresAt time.Time
}

// AuditEntry is one act on a registration.
type AuditEntry struct {
	At                     time.Time
	Action, Reason         string
	ActorUserID, ActorRole string
	IP                     string
	// Details names a document that was added, and After a proof that changed.
	Details struct{ DocType string }
	After   struct{ Method string }
}

// Notary is someone whose seal is accepted.
type Notary struct {
	ID                          uuid.UUID `json:"notaryWhitelistEntryId"`
	Name, Licence, Jurisdiction string
	Active                      bool
}

// Reputation is a score. It lacks a trend and factors while the worker is down.
type Reputation struct {
	Score          int
	LastComputedAt time.Time
	Trend90d       []TrendPoint
	Factors        *Factors
}

// TrendPoint is the score at the end of a day.
type TrendPoint struct {
	Date  string
	Score int
}

// Factors holds the points that make up a score, and the counts behind them.
type Factors struct {
	Base, Delivery, Fraud, Blocks, Complaints float64

	Conduct
	EarlierSubmitted int64 `json:"earlierSubmittedCount,string"`
}

// Conduct is what has been reported of a sender.
type Conduct struct {
	Submitted      int64 `json:"submittedCount,string"`
	Delivered      int64 `json:"deliveredCount,string"`
	BlockedCount   int64 `json:"blockedCount,string"`
	ComplaintCount int64 `json:"complaintCount,string"`
	FraudScoreSum  float64
}

// IsEmpty reports whether nothing has been reported.
func (c Conduct) IsEmpty() bool { return c == Conduct{} }
