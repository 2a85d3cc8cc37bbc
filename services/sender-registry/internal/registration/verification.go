package registration

import (
	"net/http"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
)

// Method is a way to prove who stands behind a registration.
type Method string

// The methods.
const (
	MethodOTP       Method = "OTP"
	MethodDomainDNS Method = "DOMAIN_DNS"
	MethodDocument  Method = "DOCUMENT"
	MethodNotarised Method = "NOTARISED"
)

// Methods lists every method.
var Methods = []Method{MethodOTP, MethodDomainDNS, MethodDocument, MethodNotarised}

// Level returns the level that the method proves. A domain proves none.
func (m Method) Level() Level {
	if m == MethodDomainDNS {
		return LevelNone
	}
	return Level(m)
}

// Progress is the state of a verification.
type Progress string

// A verification is Pending until a reviewer first looks at it. The last three
// states are final.
const (
	Pending    Progress = "PENDING"
	InProgress Progress = "IN_PROGRESS"
	Succeeded  Progress = "SUCCEEDED"
	Failed     Progress = "FAILED"
	Expired    Progress = "EXPIRED"
)

// Verification is one try at one method. Its fields mirror the verifications
// table, in order.
type Verification struct {
	ID             uuid.UUID `json:"verificationId"`
	RegistrationID uuid.UUID `json:"senderIdInternalId"`
	Method         Method    `json:"method"`
	State          Progress  `json:"state"`
	// FailureReason is why it ended badly or, while it is open, why the latest
	// attempt did not succeed.
	FailureReason string `json:"failureReason,omitempty"`
	Attempts      int32  `json:"attempts"`

	// CodeKey keys the hash of a one-time code. The hash is in Redis, so neither
	// store gives the code away by itself.
	CodeKey     []byte `json:"-"`
	Domain      string `json:"domain,omitempty"`
	RecordName  string `json:"recordName,omitempty"`
	RecordValue string `json:"recordValue,omitempty"`

	Reviewer       string     `json:"reviewerUserId,omitempty"`
	SecondReviewer string     `json:"secondReviewerUserId,omitempty"`
	NotaryID       *uuid.UUID `json:"notaryWhitelistEntryId,omitempty"`
	NotaryRef      string     `json:"notaryRef,omitempty"`
	Notes          string     `json:"notes,omitempty"`

	CreatedAt   time.Time  `json:"createdAt"`
	ExpiresAt   *time.Time `json:"expiresAt,omitempty"`
	CompletedAt *time.Time `json:"completedAt,omitempty"`
}

// IsOpen reports whether the verification can still succeed.
func (v *Verification) IsOpen() bool { return v.State == Pending || v.State == InProgress }

// End closes the verification.
func (v *Verification) End(state Progress, reason string, now time.Time) {
	v.State, v.FailureReason, v.CompletedAt, v.CodeKey = state, reason, &now, nil
}

// ExpireIfDue closes an open verification whose time is up.
func (v *Verification) ExpireIfDue(now time.Time) {
	if v.IsOpen() && v.ExpiresAt != nil && !now.Before(*v.ExpiresAt) {
		v.End(Expired, "expired", now)
	}
}

// Miss counts a wrong answer. The last that is allowed fails the verification.
func (v *Verification) Miss(reason string, maxAttempts int32, now time.Time) {
	if v.Attempts, v.FailureReason = v.Attempts+1, reason; v.Attempts >= maxAttempts {
		v.End(Failed, "max_attempts_exceeded", now)
	}
}

// ApproveDocuments is one reviewer's acceptance of the licence and national ID.
func (v *Verification) ApproveDocuments(reviewer, notes string, now time.Time) error {
	if err := v.Expect(MethodDocument, Pending); err != nil {
		return err
	}
	v.Reviewer, v.Notes = reviewer, notes
	v.End(Succeeded, "", now)
	return nil
}

// ApproveNotarised is the first of the two approvals of a notarised document.
func (v *Verification) ApproveNotarised(reviewer string, notary uuid.UUID, notaryRef, notes string) error {
	if err := v.Expect(MethodNotarised, Pending); err != nil {
		return err
	}
	v.State, v.Reviewer, v.NotaryID, v.NotaryRef, v.Notes = InProgress, reviewer, &notary, notaryRef, notes
	return nil
}

// CoApprove is the second approval, which must be another person's.
func (v *Verification) CoApprove(reviewer, notes string, now time.Time) error {
	if err := v.Expect(MethodNotarised, InProgress); err != nil {
		return err
	}
	if reviewer == v.Reviewer {
		return apierror.New(http.StatusForbidden, "SID_DUAL_CONTROL", "the second approval must come from another reviewer")
	}
	v.SecondReviewer = reviewer
	v.addNotes(notes)
	v.End(Succeeded, "", now)
	return nil
}

// Reject is a reviewer's refusal, at either step.
func (v *Verification) Reject(reviewer, reason, notes string, now time.Time) error {
	if !v.IsOpen() {
		return v.wrongState()
	}
	if v.Reviewer == "" {
		v.Reviewer = reviewer
	} else {
		v.SecondReviewer = reviewer
	}
	v.addNotes(notes)
	v.End(Failed, reason, now)
	return nil
}

func (v *Verification) addNotes(notes string) { v.Notes = strings.TrimSpace(v.Notes + "\n" + notes) }

// Expect returns an error unless the verification has this method and, if one
// is given, this state.
func (v *Verification) Expect(method Method, state Progress) error {
	if v.Method != method || state != "" && v.State != state {
		return v.wrongState()
	}
	return nil
}

func (v *Verification) wrongState() error {
	return apierror.New(http.StatusConflict, "SID_INVALID_STATE", "that step does not apply to a verification by %s that is %s", v.Method, v.State).
		WithDetail("state", string(v.State))
}
