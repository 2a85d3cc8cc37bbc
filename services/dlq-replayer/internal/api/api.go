// Package api serves dead letters to tenants and operators, as REST and as RPCs.
package api

import (
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/input"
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

// API serves the replayer's routes.
type API struct{ App *app.App }

// Register adds the routes.
func (a *API) Register(router *rest.Router) {
	router.Handle("GET /api/v1/identity/dlq", reader, forTenant(a.list))
	router.Handle("GET /api/v1/identity/dlq/stats", reader, forTenant(a.stats))
	router.Handle("GET /api/v1/identity/dlq/{id}", reader, forTenant(a.show))
	router.Handle("POST /api/v1/identity/dlq/{id}/replay", replayer, forTenant(a.replay), replaying)

	router.Handle("GET /v1/admin/dlq", operator, forOperator(a.list))
	router.Handle("GET /v1/admin/dlq/stats", operator, forOperator(a.stats))
	router.Handle("GET /v1/admin/dlq/audit", operator, rest.Endpoint(http.StatusOK, a.auditTrail))
	router.Handle("GET /v1/admin/dlq/{id}", operator, forOperator(a.show))
	router.Handle("POST /v1/admin/dlq/{id}/replay", operator, forOperator(a.replay), replaying)
	router.Handle("POST /v1/admin/dlq/{id}/discard", operator, rest.WithBody(http.StatusOK, a.discard))

	a.registerRPCs(router)
}

func forTenant[Reply any](serve func(*http.Request, app.Actor) (Reply, error)) rest.Handler {
	return rest.Endpoint(http.StatusOK, func(r *http.Request) (rest.Success[Reply], error) { return rest.Wrapped(serve(r, app.Tenant)) })
}

func forOperator[Reply any](serve func(*http.Request, app.Actor) (Reply, error)) rest.Handler {
	return rest.Endpoint(http.StatusOK, func(r *http.Request) (Reply, error) { return serve(r, app.Operator) })
}

func (a *API) list(r *http.Request, as app.Actor) (none rest.Page[app.DeadLetter], err error) {
	query := r.URL.Query()
	filter := app.Filter{
		Kind: query.Get("kind"), SubjectID: query.Get("subjectId"), CountryCode: query.Get("countryCode"), Reason: query.Get("reason"),
		State: query.Get("state"), TenantID: query.Get("tenantId"), Service: query.Get("service"), Consumer: query.Get("consumer"),
		DLQID: query.Get("dlqId"),
	}
	if filter.UnreplayedOnly, err = rest.QueryFlag(r, "unreplayedOnly"); err != nil {
		return none, err
	}
	var form input.Form
	filter.Since, filter.Until = form.OptionalTime("since", query.Get("since")), form.OptionalTime("until", query.Get("until"))
	if err := form.Err(); err != nil {
		return none, err
	}
	page, err := rest.ParsePage[uuid.UUID](r)
	if err != nil {
		return none, err
	}
	return a.App.List(r.Context(), as, filter, page)
}

func (a *API) stats(r *http.Request, as app.Actor) (app.Stats, error) {
	return a.App.Stats(r.Context(), as, r.URL.Query().Get("tenantId"))
}

func (a *API) show(r *http.Request, as app.Actor) (app.Detail, error) {
	return a.App.Show(r.Context(), as, rest.PathID(r, "id"))
}

func (a *API) replay(r *http.Request, as app.Actor) (app.Result, error) {
	return a.App.Replay(r.Context(), as, rest.PathID(r, "id"))
}

type discardBody struct {
	Reason string `json:"reason"`
}

func (a *API) discard(r *http.Request, body discardBody) (app.DeadLetter, error) {
	return a.App.Discard(r.Context(), rest.PathID(r, "id"), body.Reason)
}

func (a *API) auditTrail(r *http.Request) (rest.Page[app.AuditEntry], error) {
	page, err := rest.ParsePage[int64](r)
	if err != nil {
		return rest.Page[app.AuditEntry]{}, err
	}
	return a.App.AuditTrail(r.Context(), r.URL.Query().Get("dlqId"), page)
}
