package api

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/google/uuid"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/audit"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/files"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/restricted"
)

func (a *API) search(w http.ResponseWriter, r *http.Request) error {
	page, err := a.Directory.Search(r.Context(), r.URL.Query().Get("q"), r.URL.Query().Get("cursor"))
	if err != nil {
		return err
	}
	w.Header().Set("Cache-Control", "public, max-age=60")
	w.Header().Set("Access-Control-Allow-Origin", "*")
	return rest.JSON(w, http.StatusOK, page)
}

func (a *API) upload(r *http.Request) (files.Upload, error) {
	content, err := readFile(r)
	if err != nil {
		return files.Upload{}, err
	}
	return a.App.Files.Upload(r.Context(), auth.FromContext(r.Context()).TenantID, content)
}

func (a *API) submit(r *http.Request, body app.Submission) (app.Record, error) {
	return a.App.Submit(r.Context(), rest.IdempotencyKey(r), body)
}

func (a *API) addDocuments(r *http.Request, body app.NewDocuments) (app.Record, error) {
	body.ID = rest.PathID(r, "id")
	return a.App.AddDocuments(r.Context(), rest.IdempotencyKey(r), body)
}

func (a *API) get(access app.Access) rest.Handler {
	return rest.ByID(func(ctx context.Context, id uuid.UUID) (app.Record, error) { return a.App.Get(ctx, access, id) })
}

func (a *API) reputation(access app.Access) rest.Handler {
	return rest.ByID(func(ctx context.Context, id uuid.UUID) (json.RawMessage, error) {
		reputation, err := a.App.Reputation(ctx, access, id)
		if err != nil {
			return nil, err
		}
		return protojson.Marshal(reputation)
	})
}

func (a *API) nameSignatory(r *http.Request, body app.NewSignatory) (app.Record, error) {
	body.ID = rest.PathID(r, "id")
	return a.App.NameSignatory(r.Context(), body)
}

func (a *API) list(access app.Access) rest.Handler {
	return rest.Endpoint(http.StatusOK, func(r *http.Request) (none rest.Page[app.Summary], _ error) {
		page, err := rest.ParsePage[uuid.UUID](r)
		if err != nil {
			return none, err
		}
		filter := app.Filter{States: queryList(r, "state"), Value: r.URL.Query().Get("value"), Text: r.URL.Query().Get("q")}
		if filter.Tenant, err = rest.QueryID(r, "tenantId"); err != nil {
			return none, err
		}
		if filter.Overdue, err = rest.QueryFlag(r, "overdue"); err != nil {
			return none, err
		}
		if filter.ProofPending, err = rest.QueryFlag(r, "proofPending"); err != nil {
			return none, err
		}
		return a.App.List(r.Context(), access, filter, page)
	})
}

func (a *API) changeContact(r *http.Request, body app.ContactChange) (app.Record, error) {
	body.ID = rest.PathID(r, "id")
	return a.App.ChangeContact(r.Context(), body)
}

func (a *API) assign(r *http.Request, body app.Assignment) (app.Record, error) {
	body.ID = rest.PathID(r, "id")
	return a.App.Assign(r.Context(), body)
}

func (a *API) decide(r *http.Request, body app.Decision) (app.Record, error) {
	body.ID = rest.PathID(r, "id")
	return a.App.Decide(r.Context(), body)
}

func onTarget(act func(context.Context, app.Target) (app.Record, error)) rest.Handler {
	return rest.WithBody(http.StatusOK, func(r *http.Request, body app.Target) (app.Record, error) {
		body.ID = rest.PathID(r, "id")
		return act(r.Context(), body)
	})
}

func ruling(act func(context.Context, app.Ruling) (app.Record, error)) rest.Handler {
	return rest.WithBody(http.StatusOK, func(r *http.Request, body app.Ruling) (app.Record, error) {
		body.ID = rest.PathID(r, "id")
		return act(r.Context(), body)
	})
}

func delegation(act func(context.Context, app.Delegation) (app.Record, error)) rest.Handler {
	return rest.WithBody(http.StatusOK, func(r *http.Request, body app.Delegation) (app.Record, error) {
		body.ID, body.TenantID = rest.PathID(r, "id"), r.PathValue("tenantId")
		return act(r.Context(), body)
	})
}

func verificationRef(r *http.Request) app.VerificationRef {
	return app.VerificationRef{RegistrationID: rest.PathID(r, "id"), ID: rest.PathID(r, "vid")}
}

func (a *API) startVerification(r *http.Request, body app.NewVerification) (app.Verification, error) {
	return a.App.StartVerification(r.Context(), rest.IdempotencyKey(r), rest.PathID(r, "id"), body)
}

func (a *API) submitCode(r *http.Request, body app.CodeAnswer) (app.Verification, error) {
	body.VerificationRef = verificationRef(r)
	return a.App.SubmitCode(r.Context(), body)
}

func (a *API) checkDNS(r *http.Request) (app.Verification, error) {
	return a.App.CheckDNS(r.Context(), verificationRef(r))
}

func finding(act func(context.Context, app.Finding) (app.Verification, error)) rest.Handler {
	return rest.WithBody(http.StatusOK, func(r *http.Request, body app.Finding) (app.Verification, error) {
		body.VerificationRef = verificationRef(r)
		return act(r.Context(), body)
	})
}

func (a *API) grantView(r *http.Request) (app.View, error) {
	return a.App.GrantView(r.Context(), rest.PathID(r, "id"), rest.PathID(r, "docId"))
}

func (a *API) openView(w http.ResponseWriter, r *http.Request) error {
	// A link checker's HEAD would otherwise spend the link.
	if r.Method == http.MethodHead {
		w.Header().Set("Allow", http.MethodGet)
		return apierror.New(http.StatusMethodNotAllowed, "METHOD_NOT_ALLOWED", "this route takes GET")
	}
	pdf, err := a.App.OpenView(r.Context(), r.PathValue("token"))
	if err != nil {
		return err
	}
	w.Header().Set("Referrer-Policy", "no-referrer")
	return sendFile(w, "application/pdf", `inline; filename="document.pdf"`, pdf)
}

func (a *API) addEvidence(r *http.Request) (app.Evidence, error) {
	content, err := readFile(r)
	if err != nil {
		return app.Evidence{}, err
	}
	return a.App.AddEvidence(r.Context(), content)
}

func (a *API) getEvidence(w http.ResponseWriter, r *http.Request) error {
	content, err := a.App.Files.Evidence(r.Context(), rest.PathID(r, "id"))
	if err != nil {
		return err
	}
	return sendFile(w, "application/octet-stream", "attachment", content)
}

func sendFile(w http.ResponseWriter, contentType, disposition string, content []byte) error {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Disposition", disposition)
	_, err := w.Write(content)
	return err
}

func (a *API) auditTrail(r *http.Request) (rest.Page[audit.Link], error) {
	page, err := rest.ParsePage[int64](r)
	if err != nil {
		return rest.Page[audit.Link]{}, err
	}
	return a.App.AuditTrail(r.Context(), rest.PathID(r, "id"), page)
}

func (a *API) verifyAudit(r *http.Request) (audit.Report, error) {
	return a.App.VerifyAudit(r.Context(), r.URL.Query().Get("anchor"))
}

func (a *API) replacePattern(r *http.Request, body app.PatternSpec) (restricted.Pattern, error) {
	return a.App.ReplacePattern(r.Context(), rest.PathID(r, "id"), body)
}
