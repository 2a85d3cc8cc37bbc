// Package api is the reputation worker's routes.
package api

import (
	"log/slog"
	"net/http"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1/reputationv1connect"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/scoring"
)

const maxRequestBytes = 4 << 10

// Register adds the routes.
func Register(router *rest.Router, scorer *scoring.Scorer, log *slog.Logger) {
	admin := auth.WithRole(auth.RoleAdmin)
	router.Handle("POST /v1/admin/reputation/recomputes", admin, rest.Endpoint(http.StatusAccepted, func(r *http.Request) (scoring.Recompute, error) {
		return scorer.RequestRecompute(r.Context())
	}))
	router.Handle("GET /v1/admin/reputation/recomputes/{id}", admin, rest.ByID(scorer.Recompute))

	router.Handle("GET /v1/sender-ids/{id}/reputation/history", auth.WithScope(auth.ScopeSenderRead),
		history(scorer, func(caller *auth.Principal) *uuid.UUID { return &caller.TenantID }))
	router.Handle("GET /v1/admin/sender-ids/{id}/reputation/history", auth.WithRole(auth.RoleReviewer, auth.RoleAdmin),
		history(scorer, func(*auth.Principal) *uuid.UUID { return nil }))

	path, handler := reputationv1connect.NewHistoryServiceHandler(scorer, rest.RPCOptions(log, maxRequestBytes))
	router.HandleRPC(path, auth.WithRole(auth.RoleService), handler)
}

func history(scorer *scoring.Scorer, owner func(*auth.Principal) *uuid.UUID) rest.Handler {
	return rest.Endpoint(http.StatusOK, func(r *http.Request) (rest.Page[scoring.HistoryEntry], error) {
		page, err := rest.ParsePage[int64](r)
		if err != nil {
			return rest.Page[scoring.HistoryEntry]{}, err
		}
		return scorer.History(r.Context(), rest.PathID(r, "id"), owner(auth.FromContext(r.Context())), page)
	})
}
