// Package api is the gateway's edge: its own routes, and the proxy to the rest.
package api

import (
	"log/slog"
	"net/http"

	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/ratelimit"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/accounts"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/openapi"
)

// API serves the gateway's routes.
type API struct {
	Directory *accounts.Directory
	Tokens    *accounts.Tokens
	Limiter   *ratelimit.Limiter
	// PerMinute returns how many requests a key on a plan may make to one route.
	PerMinute func(plan string) int
	Clock     clockwork.Clock
	Log       *slog.Logger
	// VisitorKey signs the addresses of the console's visitors.
	VisitorKey *envelope.Key
}

// Register adds the gateway's own routes.
func (a *API) Register(router *rest.Router) {
	admin := auth.WithRole(auth.RoleAdmin)
	handle := func(pattern string, rule auth.Rule, handler rest.Handler) {
		router.Handle(pattern, rule, a.limited(Route{}, a.whileKeyWorks(handler)))
	}
	handle("GET /v1/me", auth.Anyone, rest.Endpoint(http.StatusOK, whoAmI))
	handle("POST /v1/admin/tenants", admin, rest.Creating(a.Directory.CreateTenant))
	handle("GET /v1/admin/tenants", admin, rest.Listing(a.Directory.Tenants))
	handle("GET /v1/admin/tenants/{id}", admin, rest.ByID(a.Directory.Tenant))
	handle("PATCH /v1/admin/tenants/{id}", admin, rest.WithBody(http.StatusOK, a.changeTenant))
	handle("POST /v1/admin/keys", admin, rest.Creating(a.Directory.CreateKey))
	handle("GET /v1/admin/keys", admin, rest.Endpoint(http.StatusOK, a.listKeys))
	handle("DELETE /v1/admin/keys/{id}", admin, rest.ByID(a.Directory.RevokeKey))

	router.HandlePublic("POST /oauth/token", a.grantToken)
	router.HandlePublic("GET /.well-known/jwks.json", func(w http.ResponseWriter, _ *http.Request) error {
		return rest.JSON(w, http.StatusOK, a.Tokens.KeySet())
	})
	router.HandlePublic("GET /openapi.json", describe)
}

// whileKeyWorks keeps the token of a revoked key from changing keys, tenants or webhooks,
// which would outlast it.
func (a *API) whileKeyWorks(next rest.Handler) rest.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if r.Method != http.MethodGet && a.Tokens.IsOwn(rest.Credential(r)) {
			if err := a.Directory.CheckKey(r.Context()); err != nil {
				return err
			}
		}
		return next(w, r)
	}
}

func describe(w http.ResponseWriter, _ *http.Request) error {
	document, err := openapi.JSON()
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json")
	// An API browser on another origin may read it.
	w.Header().Set("Access-Control-Allow-Origin", "*")
	w.Header().Set("Cache-Control", "public, max-age=300")
	_, err = w.Write(document)
	return err
}

type identity struct {
	UserID   string       `json:"userId"`
	KeyID    string       `json:"keyId,omitempty"`
	TenantID uuid.UUID    `json:"tenantId,omitzero"`
	Roles    []auth.Role  `json:"roles,omitempty"`
	Scopes   []auth.Scope `json:"scopes,omitempty"`
	Plan     string       `json:"plan,omitempty"`
	Addons   []auth.Addon `json:"addons,omitempty"`
}

func whoAmI(r *http.Request) (identity, error) {
	p := auth.FromContext(r.Context())
	return identity{UserID: p.Subject, KeyID: p.KeyID, TenantID: p.TenantID, Roles: p.Roles, Scopes: p.Scopes, Plan: p.Plan, Addons: p.Addons}, nil
}

func (a *API) changeTenant(r *http.Request, body accounts.TenantChange) (accounts.Tenant, error) {
	return a.Directory.ChangeTenant(r.Context(), rest.PathID(r, "id"), body)
}

func (a *API) listKeys(r *http.Request) (none rest.Page[accounts.Key], _ error) {
	page, err := rest.ParsePage[uuid.UUID](r)
	if err != nil {
		return none, err
	}
	tenant, err := rest.QueryID(r, "tenantId")
	if err != nil {
		return none, err
	}
	return a.Directory.Keys(r.Context(), tenant, page)
}
