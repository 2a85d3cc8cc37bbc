package app

import (
	"context"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/audit"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
)

// Ruling is an administrator's act, with its reason.
type Ruling struct {
	Target
	Reason string `json:"reason"`
	// RemediationEvidenceURL is needed to reactivate.
	RemediationEvidenceURL string `json:"remediationEvidenceUrl"`
}

// Activate lets a verified sender ID be used.
func (a *App) Activate(ctx context.Context, target Target) (Record, error) {
	return a.change(ctx, AsReviewer, target, func(w *ledger.Writer, r *registration.Registration) (ledger.Change, error) {
		signatory, err := a.signatoryOf(ctx, w.Queries, r)
		if err != nil {
			return ledger.Change{}, err
		}
		return ledger.Change{Subject: events.SenderActivated}, r.Activate(signatory.Verified, w.Now)
	})
}

// Suspend stops a sender ID's messages.
func (a *App) Suspend(ctx context.Context, ruling Ruling) (Record, error) {
	return a.restrict(ctx, ruling, events.SenderSuspended, (*registration.Registration).Suspend)
}

// Revoke ends a sender ID and reserves its value.
func (a *App) Revoke(ctx context.Context, ruling Ruling) (Record, error) {
	return a.restrict(ctx, ruling, events.SenderRevoked, (*registration.Registration).Revoke)
}

// Abandon ends an application that has stalled, and frees its value.
func (a *App) Abandon(ctx context.Context, ruling Ruling) (Record, error) {
	return a.restrict(ctx, ruling, events.SenderKYCRejected, (*registration.Registration).Abandon)
}

func (a *App) restrict(ctx context.Context, ruling Ruling, subject string, apply func(*registration.Registration, string, time.Time) error) (Record, error) {
	reason, err := ruling.reason()
	if err != nil {
		return Record{}, err
	}
	return a.change(ctx, AsStaff, ruling.Target, func(w *ledger.Writer, r *registration.Registration) (ledger.Change, error) {
		return ledger.Change{Subject: subject, Reason: reason}, apply(r, reason, w.Now)
	})
}

// Reactivate lifts a suspension, on evidence that the cause was dealt with, and
// starts the reputation afresh.
func (a *App) Reactivate(ctx context.Context, ruling Ruling) (Record, error) {
	reason, err := ruling.reason()
	if err != nil {
		return Record{}, err
	}
	evidence, found, err := a.Files.EvidenceAt(ctx, ruling.RemediationEvidenceURL)
	if err != nil {
		return Record{}, err
	}
	return a.change(ctx, AsReviewer, ruling.Target, func(w *ledger.Writer, r *registration.Registration) (ledger.Change, error) {
		if err := r.Reactivate(reason, w.Now); err != nil {
			return ledger.Change{}, err
		}
		if !found {
			return ledger.Change{}, apierror.New(http.StatusBadRequest, "SID_EVIDENCE_INVALID", "remediationEvidenceUrl must be a URL that POST /v1/admin/evidence returned").
				WithDetail("field", "remediationEvidenceUrl")
		}
		w.SetScore(ledger.Score{Of: r, Score: senderindex.NeutralScore, ComputedAt: w.Now})
		return ledger.Change{Subject: events.SenderReactivated, Reason: reason, Details: audit.Snapshot(map[string]uuid.UUID{"evidenceId": evidence})}, nil
	})
}

// Evidence is a stored file that a reactivation can cite.
type Evidence struct {
	URL string `json:"url"`
}

// AddEvidence stores a file for good.
func (a *App) AddEvidence(ctx context.Context, content []byte) (Evidence, error) {
	id, url, err := a.Files.AddEvidence(ctx, content)
	if err != nil {
		return Evidence{}, err
	}
	return Evidence{URL: url}, a.Ledger.Write(ctx, func(w *ledger.Writer) error {
		w.Audit(audit.Entry{Action: "evidence_added", EntityType: audit.EntityEvidence, EntityID: id})
		return w.FileKeep(ctx, id)
	})
}

func (r Ruling) reason() (string, error) {
	var form input.Form
	reason := form.Text("reason", r.Reason, maxReasonChars)
	return reason, form.Err()
}
