// Package api serves dead letters to tenants and operators, as REST and as RPCs.
package api

import (
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/app"
)

var (
	reader   = auth.WithScope(auth.ScopeIdentityRead)
	replayer = auth.WithScope(auth.ScopeIdentityVerify)
	operator = auth.WithRole(auth.RoleOperator, auth.RoleAdmin)

	// replaying leaves time for the dead letter to arrive and the answer to be recorded.
	replaying = rest.Limits{Timeout: app.AttemptTimeout + 25*time.Second}
)

// Register adds the routes and the RPC service.
func Register(router *rest.Router, useCases *app.App, log *slog.Logger) {
	h := handlers{useCases}
	router.Handle("GET /api/v1/identity/dlq", reader, forTenant(h.list))
	router.Handle("GET /api/v1/identity/dlq/stats", reader, forTenant(h.stats))
	router.Handle("GET /api/v1/identity/dlq/{id}", reader, forTenant(h.show))
	router.Handle("POST /api/v1/identity/dlq/{id}/replay", replayer, forTenant(h.replay), replaying)

	router.Handle("GET /v1/admin/dlq", operator, forOperator(h.list))
	router.Handle("GET /v1/admin/dlq/stats", operator, forOperator(h.stats))
	router.Handle("GET /v1/admin/dlq/audit", operator, rest.Endpoint(http.StatusOK, h.auditTrail))
	router.Handle("GET /v1/admin/dlq/{id}", operator, forOperator(h.show))
	router.Handle("POST /v1/admin/dlq/{id}/replay", operator, forOperator(h.replay), replaying)
	router.Handle("POST /v1/admin/dlq/{id}/discard", operator, rest.WithBody(http.StatusOK, h.discard))

	registerRPCs(router, useCases, log)
}

func forTenant[Reply any](serve func(*http.Request, app.Actor) (Reply, error)) rest.Handler {
	return rest.Endpoint(http.StatusOK, func(r *http.Request) (rest.Success[Reply], error) { return rest.Wrapped(serve(r, app.Tenant)) })
}

func forOperator[Reply any](serve func(*http.Request, app.Actor) (Reply, error)) rest.Handler {
	return rest.Endpoint(http.StatusOK, func(r *http.Request) (Reply, error) { return serve(r, app.Operator) })
}

type handlers struct{ app *app.App }

func (h handlers) list(r *http.Request, as app.Actor) (none rest.Page[app.DeadLetter], err error) {
	query := r.URL.Query()
	filter := app.Filter{
		Kind: query.Get("kind"), SubjectID: query.Get("subjectId"), CountryCode: query.Get("countryCode"), Reason: query.Get("reason"),
		State: query.Get("state"), TenantID: query.Get("tenantId"), Service: query.Get("service"), Consumer: query.Get("consumer"),
		DLQID: query.Get("dlqId"),
	}
	if filter.UnreplayedOnly, err = rest.QueryFlag(r, "unreplayedOnly"); err != nil {
		return none, err
	}
	if filter.Since, err = queryTime(r, "since"); err != nil {
		return none, err
	}
	if filter.Until, err = queryTime(r, "until"); err != nil {
		return none, err
	}
	page, err := rest.ParsePage[uuid.UUID](r)
	if err != nil {
		return none, err
	}
	return h.app.List(r.Context(), as, filter, page)
}

// queryTime reads a moment, or a date as its midnight in UTC.
func queryTime(r *http.Request, name string) (*time.Time, error) {
	// An offset's plus sign arrives as a space unless it was escaped.
	text := strings.ToUpper(strings.ReplaceAll(strings.TrimSpace(r.URL.Query().Get(name)), " ", "+"))
	if text == "" {
		return nil, nil
	}
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if moment, err := time.Parse(layout, text); err == nil {
			return &moment, nil
		}
	}
	return nil, apierror.InvalidField(name, "must be a time such as 2026-04-21T09:30:00Z, or a date")
}

func (h handlers) stats(r *http.Request, as app.Actor) (app.Stats, error) {
	return h.app.Stats(r.Context(), as, r.URL.Query().Get("tenantId"))
}

func (h handlers) show(r *http.Request, as app.Actor) (app.Detail, error) {
	return h.app.Show(r.Context(), as, rest.PathID(r, "id"))
}

func (h handlers) replay(r *http.Request, as app.Actor) (app.Result, error) {
	return h.app.Replay(r.Context(), as, rest.PathID(r, "id"))
}

type discardBody struct {
	Reason string `json:"reason"`
}

func (h handlers) discard(r *http.Request, body discardBody) (app.DeadLetter, error) {
	return h.app.Discard(r.Context(), rest.PathID(r, "id"), body.Reason)
}

func (h handlers) auditTrail(r *http.Request) (rest.Page[app.AuditEntry], error) {
	page, err := rest.ParsePage[int64](r)
	if err != nil {
		return rest.Page[app.AuditEntry]{}, err
	}
	return h.app.AuditTrail(r.Context(), r.URL.Query().Get("dlqId"), page)
}
