package app

import (
	"cmp"
	"context"
	"net/http"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/audit"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
)

// Finding is what a reviewer says of a verification.
type Finding struct {
	VerificationRef
	// Version, if given, must be the registration's, so that a finding covers only the documents that were seen.
	Version *int32 `json:"version"`
	// Notes are for staff. Reason, on a rejection, is shown to the tenant.
	Notes  string `json:"notes"`
	Reason string `json:"reason"`
	// NotaryID and NotaryRef are for the first approval of a notarised document.
	NotaryID  string `json:"notaryWhitelistEntryId"`
	NotaryRef string `json:"notaryRef"`
}

// ApproveDocuments accepts the licence and national ID.
func (a *App) ApproveDocuments(ctx context.Context, finding Finding) (Verification, error) {
	var form input.Form
	notes := form.OptionalText("notes", finding.Notes, maxReasonChars)
	return a.review(ctx, &form, finding, func(w *ledger.Writer, v *registration.Verification, reviewer string) error {
		return v.ApproveDocuments(reviewer, notes, w.Now)
	})
}

// ApproveNotarised is the first reviewer's approval, naming a listed notary.
func (a *App) ApproveNotarised(ctx context.Context, finding Finding) (Verification, error) {
	var form input.Form
	notes := form.OptionalText("notes", finding.Notes, maxReasonChars)
	notary, notaryRef := form.UUID("notaryWhitelistEntryId", finding.NotaryID), form.Line("notaryRef", finding.NotaryRef, maxNameChars)
	return a.review(ctx, &form, finding, func(w *ledger.Writer, v *registration.Verification, reviewer string) error {
		if err := v.ApproveNotarised(reviewer, notary, notaryRef, notes); err != nil {
			return err
		}
		return checkNotary(ctx, w, v, notary)
	})
}

// CoApprove is the second reviewer's approval. The notary must still be listed.
func (a *App) CoApprove(ctx context.Context, finding Finding) (Verification, error) {
	var form input.Form
	notes := form.OptionalText("notes", finding.Notes, maxReasonChars)
	return a.review(ctx, &form, finding, func(w *ledger.Writer, v *registration.Verification, reviewer string) error {
		if err := v.CoApprove(reviewer, notes, w.Now); err != nil {
			return err
		}
		return checkNotary(ctx, w, v, *v.NotaryID)
	})
}

// RejectVerification fails a verification. The tenant may start another.
func (a *App) RejectVerification(ctx context.Context, finding Finding) (Verification, error) {
	var form input.Form
	notes := form.OptionalText("notes", finding.Notes, maxReasonChars)
	reason := form.OptionalText("reason", finding.Reason, maxReasonChars)
	if reason == "" && notes == "" {
		form.Fail("reason", "is required")
	}
	return a.review(ctx, &form, finding, func(w *ledger.Writer, v *registration.Verification, reviewer string) error {
		return v.Reject(reviewer, cmp.Or(reason, "rejected_by_reviewer"), notes, w.Now)
	})
}

func (a *App) review(ctx context.Context, form *input.Form, finding Finding, step func(*ledger.Writer, *registration.Verification, string) error) (Verification, error) {
	if err := form.Err(); err != nil {
		return Verification{}, err
	}
	return a.advance(ctx, AsReviewer, finding.VerificationRef, func(w *ledger.Writer, v *registration.Verification) error {
		r, err := find(ctx, w.Queries, AsReviewer, v.RegistrationID)
		if err := cmp.Or(err, checkVersion(&r, finding.Version)); err != nil {
			return err
		}
		return step(w, v, auth.FromContext(ctx).Subject)
	})
}

// checkNotary also puts the notary's identity in the registration's audit trail.
func checkNotary(ctx context.Context, w *ledger.Writer, v *registration.Verification, id uuid.UUID) error {
	notary, err := w.NotaryGet(ctx, id)
	if postgres.IsNoRows(err) || err == nil && !notary.Active {
		return apierror.New(http.StatusUnprocessableEntity, "SID_NOTARY_NOT_LISTED", "the notary %s is not on the list", id)
	}
	w.Audit(audit.Entry{RegistrationID: v.RegistrationID, Action: "notary_checked", EntityType: audit.EntityNotary, EntityID: id, Details: audit.Snapshot(Notary(notary))})
	return err
}
