package app

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/audit"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/files"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
)

const viewLifetime = 15 * time.Minute

var errViewSpent = apierror.New(http.StatusGone, "SID_VIEW_EXPIRED", "this link has been used or has expired; ask for a new one")

// View is a link that shows a document once.
type View struct {
	URL       string    `json:"url"`
	ExpiresAt time.Time `json:"expiresAt"`
}

// GrantView gives the caller a link to a document.
func (a *App) GrantView(ctx context.Context, registrationID, documentID uuid.UUID) (view View, err error) {
	token := rand.Text()
	err = a.Ledger.Write(ctx, func(w *ledger.Writer) error {
		document, err := w.DocumentGet(ctx, documentID)
		if postgres.IsNoRows(err) || err == nil && document.RegistrationID != registrationID {
			return apierror.NotFound("document")
		}
		if err != nil {
			return err
		}
		view = View{URL: a.PublicURL + "/v1/kyc-views/" + token, ExpiresAt: w.Now.Add(viewLifetime)}
		w.Audit(audit.Entry{RegistrationID: registrationID, Action: "view_granted", EntityType: audit.EntityDocumentView, EntityID: documentID})
		return w.ViewInsert(ctx, store.ViewInsertParams{TokenHash: files.Hash(token), DocumentID: documentID, Viewer: auth.FromContext(ctx).Subject, ExpiresAt: view.ExpiresAt})
	})
	return view, err
}

// OpenView spends a link and returns the watermarked PDF. The link is spent last,
// so that an outage does not use it up.
func (a *App) OpenView(ctx context.Context, token string) ([]byte, error) {
	view, err := a.Queries.ViewGet(ctx, files.Hash(token))
	switch {
	case postgres.IsNoRows(err):
		return nil, apierror.NotFound("link")
	case err != nil:
		return nil, err
	case view.UsedAt != nil || !a.Clock.Now().Before(view.ExpiresAt):
		return nil, errViewSpent
	}
	document, err := a.Queries.DocumentGet(ctx, view.DocumentID)
	if err != nil {
		return nil, err
	}
	stamped, err := a.Files.Stamped(ctx, document.FileID, view.Viewer)
	if err != nil {
		return nil, err
	}

	// The link stands for the person it was given to.
	ctx = auth.NewContext(ctx, &auth.Principal{Subject: view.Viewer})
	err = a.Ledger.Write(ctx, func(w *ledger.Writer) error {
		spent, err := w.ViewUse(ctx, store.ViewUseParams{TokenHash: view.TokenHash, Now: w.Now})
		if err == nil && spent == 0 {
			return errViewSpent
		}
		w.Audit(audit.Entry{RegistrationID: document.RegistrationID, Action: "viewed", EntityType: audit.EntityDocumentView, EntityID: document.ID})
		return err
	})
	if err != nil {
		return nil, err
	}
	return stamped, nil
}

// SweepFiles deletes unused uploads, and links a day after they expired.
func (a *App) SweepFiles(ctx context.Context) error {
	return errors.Join(a.Files.Sweep(ctx), a.Queries.ViewsPrune(ctx, a.Clock.Now().Add(-24*time.Hour)))
}
