package app

import (
	"context"
	"net/http"
	"strings"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/audit"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
)

// Claim gives a review to the caller.
func (a *App) Claim(ctx context.Context, target Target) (Record, error) {
	return a.change(ctx, AsReviewer, target, func(w *ledger.Writer, r *registration.Registration) (ledger.Change, error) {
		return ledger.Change{Subject: events.SenderClaimed}, r.Claim(auth.FromContext(ctx).Subject, w.Now, a.Policy.ClaimFor)
	})
}

// ReleaseClaim puts a review back in the queue.
func (a *App) ReleaseClaim(ctx context.Context, target Target) (Record, error) {
	caller := auth.FromContext(ctx)
	return a.change(ctx, AsReviewer, target, func(w *ledger.Writer, r *registration.Registration) (ledger.Change, error) {
		return ledger.Change{Subject: events.SenderClaimReleased}, r.ReleaseClaim(caller.Subject, caller.HasRole(auth.RoleAdmin), w.Now)
	})
}

// Assignment names who is to do a review.
type Assignment struct {
	Target
	Reviewer string `json:"reviewerUserId"`
}

// maxUserChars is the longest user id that the gateway lets in.
const maxUserChars = 255

// Assign gives a review to a reviewer, as if they had claimed it.
func (a *App) Assign(ctx context.Context, assignment Assignment) (Record, error) {
	var form input.Form
	// The gateway spells every user id in lower case.
	reviewer := strings.ToLower(form.Line("reviewerUserId", assignment.Reviewer, maxUserChars))
	if err := form.Err(); err != nil {
		return Record{}, err
	}
	change := ledger.Change{Subject: events.SenderClaimed, Details: audit.Snapshot(map[string]string{"assignedTo": reviewer})}
	return a.change(ctx, AsReviewer, assignment.Target, func(w *ledger.Writer, r *registration.Registration) (ledger.Change, error) {
		return change, r.Assign(reviewer, w.Now, a.Policy.ClaimFor)
	})
}

// Decision is a reviewer's verdict.
type Decision struct {
	Target
	Action                string   `json:"action"`
	Reason                string   `json:"reason"`
	MissingDocTypes       []string `json:"missingDocTypes"`
	AcknowledgeLookalikes bool     `json:"acknowledgeLookalikes"`
}

const (
	actionApprove     = "APPROVE"
	actionReject      = "REJECT"
	actionRequestInfo = "REQUEST_INFO"
)

// Decide ends the caller's review.
func (a *App) Decide(ctx context.Context, decision Decision) (Record, error) {
	var form input.Form
	action := input.OneOf(&form, "action", decision.Action, []string{actionApprove, actionReject, actionRequestInfo})
	reason := form.OptionalText("reason", decision.Reason, maxReasonChars)
	missing := input.SetOf(&form, "missingDocTypes", decision.MissingDocTypes, registration.DocTypes)
	if reason == "" && (action == actionReject || action == actionRequestInfo && len(missing) == 0) {
		form.Fail("reason", "is required, so that the tenant knows what is wrong")
	}
	if err := form.Err(); err != nil {
		return Record{}, err
	}
	// Another replica may have just taken a look-alike.
	if err := a.Replica.Sync(ctx); err != nil {
		return Record{}, err
	}

	reviewer := auth.FromContext(ctx).Subject
	return a.change(ctx, AsReviewer, decision.Target, func(w *ledger.Writer, r *registration.Registration) (ledger.Change, error) {
		switch action {
		case actionReject:
			return ledger.Change{Subject: events.SenderKYCRejected, Reason: reason}, r.Reject(reviewer, reason, w.Now)
		case actionRequestInfo:
			return ledger.Change{Subject: events.SenderInfoRequested, Reason: reason}, r.RequestInfo(reviewer, reason, missing, w.Now)
		}
		change := ledger.Change{Subject: events.SenderKYCApproved, Reason: reason}
		if err := r.Approve(reviewer, reason, w.Now); err != nil {
			return change, err
		}
		var values []string
		for _, lookalike := range a.lookalikes(AsReviewer, r) {
			values = append(values, lookalike.Value)
		}
		if len(values) == 0 {
			return change, nil
		}
		if !decision.AcknowledgeLookalikes {
			return change, apierror.New(http.StatusConflict, "SID_LOOKALIKE_UNACKNOWLEDGED",
				"%s looks like another tenant's %s; to approve it all the same, set acknowledgeLookalikes", r.Value, strings.Join(values, ", ")).
				WithDetailList("lookalikes", values)
		}
		change.Details = audit.Snapshot(map[string][]string{"acknowledgedLookalikes": values})
		return change, nil
	})
}

// LapseClaims puts reviews whose claims have run out back in the queue.
func (a *App) LapseClaims(ctx context.Context) error {
	return a.Ledger.Write(ctx, func(w *ledger.Writer) error {
		lapsed, err := w.RegistrationsWithLapsedClaims(ctx, w.Now)
		if err != nil {
			return err
		}
		for _, row := range lapsed {
			before, after := registration.Registration(row), registration.Registration(row)
			if err := after.LapseClaim(w.Now); err != nil {
				return err
			}
			if err := w.Update(ctx, ledger.Change{Subject: events.SenderClaimLapsed}, before, &after); err != nil {
				return err
			}
		}
		return nil
	})
}
