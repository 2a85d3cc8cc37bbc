package registration

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/input"
)

// MaxDelegates bounds the list that Verify walks.
const MaxDelegates = 100

// Each transition below changes nothing when it returns an error.

// Claim gives the review to one reviewer until the claim lapses. The same
// reviewer may renew it, and anyone may take over one that has lapsed.
func (r *Registration) Claim(reviewer string, now time.Time, lasting time.Duration) error {
	if err := r.expect("claimed", Submitted, KYCReview); err != nil {
		return err
	}
	if r.isClaimed(now) && r.ClaimedBy != reviewer {
		return r.claimedByAnother()
	}
	r.State, r.ClaimedBy, r.ClaimExpiresAt = KYCReview, reviewer, new(now.Add(lasting))
	return nil
}

// LapseClaim puts a review whose claim has run out back in the queue. Its
// deadline stands.
func (r *Registration) LapseClaim(now time.Time) error {
	return r.ReleaseClaim("", false, now)
}

// Assign gives the review to a reviewer, whoever holds it.
func (r *Registration) Assign(reviewer string, now time.Time, lasting time.Duration) error {
	if err := r.expect("assigned", Submitted, KYCReview); err != nil {
		return err
	}
	r.State, r.ClaimedBy, r.ClaimExpiresAt = KYCReview, reviewer, new(now.Add(lasting))
	return nil
}

// ReleaseClaim puts a review back in the queue. Its deadline stands. Only an
// administrator may release another's claim.
func (r *Registration) ReleaseClaim(caller string, isAdmin bool, now time.Time) error {
	if err := r.expect("put back in the queue", KYCReview); err != nil {
		return err
	}
	if r.isClaimed(now) && r.ClaimedBy != caller && !isAdmin {
		return r.claimedByAnother()
	}
	r.State, r.ClaimedBy, r.ClaimExpiresAt = Submitted, "", nil
	return nil
}

// Approve accepts the registrant's KYC documents.
func (r *Registration) Approve(reviewer, reason string, now time.Time) error {
	if err := r.decide(reviewer, reason, now); err != nil {
		return err
	}
	r.State, r.KYCApprovedAt = KYCApproved, &now
	return nil
}

// Reject ends the registration and frees its value.
func (r *Registration) Reject(reviewer, reason string, now time.Time) error {
	if err := r.decide(reviewer, reason, now); err != nil {
		return err
	}
	r.State, r.ReleasedAt = KYCRejected, &now
	return nil
}

// Abandon rejects an application that has stalled outside review. Without it, an
// applicant who never answers would hold the value for ever.
func (r *Registration) Abandon(reason string, now time.Time) error {
	if err := r.expect("abandoned", InfoRequested, KYCApproved, Verified); err != nil {
		return err
	}
	r.State, r.ReleasedAt, r.LastReason = KYCRejected, &now, reason
	return nil
}

// WithdrawApplication ends an application at its tenant's wish, and frees its value.
func (r *Registration) WithdrawApplication(reason string, now time.Time) error {
	if err := r.expect("withdrawn", applicationStates...); err != nil {
		return err
	}
	// The tenant's words must not pass for a reviewer's, nor hide what one has found.
	reason = strings.TrimSpace("Withdrawn by the tenant. " + reason)
	if r.State == InfoRequested {
		reason = "A reviewer asked: " + strings.TrimSuffix(r.LastReason, ".") + ". " + reason
	}
	r.State, r.ReleasedAt, r.Withdrawn, r.LastReason = KYCRejected, &now, true, reason
	r.ClaimedBy, r.ClaimExpiresAt, r.ReviewDueAt = "", nil, nil
	return nil
}

// ChangeContact replaces the contact details.
func (r *Registration) ChangeContact(email, msisdn string) error {
	if err := r.expect("given other contact details", openStates...); err != nil {
		return err
	}
	r.ContactEmail, r.ContactMsisdn = email, msisdn
	return nil
}

// RequestInfo hands the registration back to its tenant.
func (r *Registration) RequestInfo(reviewer, reason string, missingDocTypes []string, now time.Time) error {
	if err := r.decide(reviewer, reason, now); err != nil {
		return err
	}
	r.State, r.MissingDocTypes = InfoRequested, missingDocTypes
	return nil
}

func (r *Registration) decide(reviewer, reason string, now time.Time) error {
	if err := r.expect("decided", KYCReview); err != nil {
		return err
	}
	switch {
	case !r.isClaimed(now):
		return apierror.New(http.StatusConflict, "SID_CLAIM_LAPSED", "the claim on this review has lapsed; claim it again")
	case r.ClaimedBy != reviewer:
		return r.claimedByAnother()
	}
	r.LastReason, r.ClaimedBy, r.ClaimExpiresAt, r.ReviewDueAt = reason, "", nil, nil
	return nil
}

// TakeDocuments notes that the tenant has added documents. If they answer a
// request for information, the registration waits for review again until due.
// During a review they are refused: a decision covers what the reviewer saw.
func (r *Registration) TakeDocuments(due time.Time) error {
	if err := r.expect("given documents", Submitted, InfoRequested, KYCApproved, Verified, Active, Suspended); err != nil {
		return err
	}
	if r.State == InfoRequested {
		r.State, r.MissingDocTypes, r.ReviewDueAt = Submitted, nil, &due
	}
	return nil
}

// TakeAnswer is TakeDocuments for words alone, which only a request for information calls for.
func (r *Registration) TakeAnswer(due time.Time) error {
	if err := r.expect("given a message without documents", InfoRequested); err != nil {
		return err
	}
	return r.TakeDocuments(due)
}

// CheckProvable returns an error unless verifications may be run.
func (r *Registration) CheckProvable() error {
	return r.expect("verified", KYCApproved, Verified, Active, Suspended)
}

// Prove records a successful verification: of a level, or of a domain. It never
// lowers the level, and reports whether anything changed but the time of the last proof.
func (r *Registration) Prove(level Level, domain string, now time.Time) (changed bool, err error) {
	if err := r.CheckProvable(); err != nil {
		return false, err
	}
	if r.State == KYCApproved {
		r.State, changed = Verified, true
	}
	if !r.Level.AtLeast(level) {
		r.Level, changed = level, true
	}
	if domain != "" && domain != r.VerifiedDomain {
		r.VerifiedDomain, changed = domain, true
	}
	r.VerifiedAt = &now
	return changed, nil
}

// NameSignatory cites another verification of the signatory, as when the first failed.
func (r *Registration) NameSignatory(verification uuid.UUID) error {
	if err := r.expect("given a signatory", Submitted, InfoRequested, KYCApproved, Verified); err != nil {
		return err
	}
	r.SignatoryID = &verification
	return nil
}

// Activate lets the tenant send.
func (r *Registration) Activate(signatoryVerified bool, now time.Time) error {
	if err := r.expect("activated", Verified); err != nil {
		return err
	}
	if !r.Level.AtLeast(r.RequiredLevel) {
		return apierror.New(http.StatusConflict, "SID_LEVEL_INSUFFICIENT", "%s is verified to %s and needs %s", r.Value, r.Level, r.RequiredLevel).
			WithDetail("currentVerificationLevel", string(r.Level)).WithDetail("requiredVerificationLevel", string(r.RequiredLevel))
	}
	if r.RequiresSignatory && !signatoryVerified {
		return apierror.New(http.StatusConflict, "SID_SIGNATORY_UNVERIFIED", "%s is a restricted name, and needs a signatory whose identity is verified", r.Value)
	}
	r.State, r.ActivatedAt = Active, &now
	return nil
}

// Suspend stops the tenant's messages until the registration is reactivated.
func (r *Registration) Suspend(reason string, now time.Time) error {
	if err := r.expect("suspended", Active); err != nil {
		return err
	}
	r.State, r.SuspendedAt, r.LastReason = Suspended, &now, reason
	return nil
}

// Reactivate lifts a suspension and starts a probation.
func (r *Registration) Reactivate(reason string, now time.Time) error {
	if err := r.expect("reactivated", Suspended); err != nil {
		return err
	}
	r.State, r.ReactivatedAt, r.LastReason = Active, &now, reason
	return nil
}

// Revoke ends the registration and reserves its value.
func (r *Registration) Revoke(reason string, now time.Time) error {
	if err := r.expect("revoked", Active, Suspended); err != nil {
		return err
	}
	r.State, r.RevokedAt, r.ReservedUntil, r.LastReason = Revoked, &now, new(now.Add(Reservation)), reason
	return nil
}

// Release gives up the value for a new applicant. Only a revoked registration
// whose reservation has run out does; any other answers that the value is taken.
func (r *Registration) Release(now time.Time) error {
	switch {
	case r.State != Revoked || r.ReleasedAt != nil:
		return Taken(r.Value)
	case now.Before(*r.ReservedUntil):
		return apierror.New(http.StatusConflict, codeTaken, "%s was revoked and is reserved until %s", r.Value, r.ReservedUntil.Format(time.DateOnly)).
			WithDetail("reservedUntil", r.ReservedUntil.Format(time.RFC3339Nano))
	}
	r.ReleasedAt = &now
	return nil
}

const codeTaken = "SID_VALUE_TAKEN"

// Taken is the refusal of a value that a live registration holds.
func Taken(value string) error {
	return apierror.New(http.StatusConflict, codeTaken, "%s is already registered or applied for", value)
}

// Delegate lets another tenant send as this sender ID, or changes until when.
func (r *Registration) Delegate(delegate Delegate, now time.Time) error {
	if err := r.expect("delegated", openStates...); err != nil {
		return err
	}
	isSame := func(d Delegate) bool { return d.TenantID == delegate.TenantID }
	switch {
	case delegate.TenantID == r.TenantID:
		return apierror.InvalidField("tenantId", "is the owner, who needs no delegation")
	case len(slices.DeleteFunc(r.DelegatesAt(now), isSame)) >= MaxDelegates:
		return apierror.New(http.StatusUnprocessableEntity, "SID_TOO_MANY_DELEGATES", "a sender ID has at most %d delegates", MaxDelegates)
	}
	// Those that have expired stay, so that each is removed with an event of its own.
	r.Delegates = append(slices.DeleteFunc(slices.Clone(r.Delegates), isSame), delegate)
	return nil
}

// Withdraw ends a delegation, and reports whether there was one to end.
func (r *Registration) Withdraw(tenant uuid.UUID) bool {
	others := slices.DeleteFunc(slices.Clone(r.Delegates), func(d Delegate) bool { return d.TenantID == tenant })
	if len(others) == len(r.Delegates) || r.ReleasedAt != nil {
		return false
	}
	r.Delegates = others
	return true
}

func (r *Registration) expect(verb string, states ...State) error {
	if slices.Contains(states, r.State) {
		return nil
	}
	return apierror.New(http.StatusConflict, "SID_INVALID_STATE", "%s is %s, and can be %s only when it is %s",
		r.Value, r.State, verb, strings.Join(input.Strings(states), " or ")).WithDetail("state", string(r.State))
}

func (r *Registration) isClaimed(now time.Time) bool {
	return r.ClaimExpiresAt != nil && now.Before(*r.ClaimExpiresAt)
}

func (r *Registration) claimedByAnother() error {
	return apierror.New(http.StatusConflict, "SID_ALREADY_CLAIMED", "%s holds the claim on this review", r.ClaimedBy).
		WithDetail("claimedBy", r.ClaimedBy).WithDetail("claimExpiresAt", r.ClaimExpiresAt.Format(time.RFC3339))
}
