// Package api is the reputation worker's routes.
package api

import (
	"log/slog"
	"net/http"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1/reputationv1connect"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/app"
)

const maxRequestBytes = 4 << 10

// API serves the worker's routes and RPCs.
type API struct {
	App *app.App
	Log *slog.Logger
}

// Register adds them to a router.
func (a *API) Register(router *rest.Router) {
	admin := auth.WithRole(auth.RoleAdmin)
	router.Handle("POST /v1/admin/reputation/recomputes", admin, rest.Endpoint(http.StatusAccepted, func(r *http.Request) (app.Recompute, error) {
		return a.App.RequestRecompute(r.Context())
	}))
	router.Handle("GET /v1/admin/reputation/recomputes/{id}", admin, rest.ByID(a.App.Recompute))

	router.Handle("GET /v1/sender-ids/{id}/reputation/history", auth.WithScope(auth.ScopeSenderRead),
		a.history(func(caller *auth.Principal) *uuid.UUID { return &caller.TenantID }))
	router.Handle("GET /v1/admin/sender-ids/{id}/reputation/history", auth.WithRole(auth.RoleReviewer, auth.RoleAdmin),
		a.history(func(*auth.Principal) *uuid.UUID { return nil }))

	path, handler := reputationv1connect.NewHistoryServiceHandler(a.App, rest.RPCOptions(a.Log, maxRequestBytes))
	router.HandleRPC(path, auth.WithRole(auth.RoleService), handler)
}

func (a *API) history(owner func(*auth.Principal) *uuid.UUID) rest.Handler {
	return rest.Endpoint(http.StatusOK, func(r *http.Request) (rest.Page[app.HistoryEntry], error) {
		page, err := rest.ParsePage[int64](r)
		if err != nil {
			return rest.Page[app.HistoryEntry]{}, err
		}
		return a.App.History(r.Context(), rest.PathID(r, "id"), owner(auth.FromContext(r.Context())), page)
	})
}
