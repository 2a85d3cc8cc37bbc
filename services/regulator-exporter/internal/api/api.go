// Package api is the exporter's REST edge: thin handlers over the use cases.
package api

import (
	"context"
	"io"
	"mime"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/app"
)

// API serves the exporter's routes.
type API struct{ App *app.App }

// Register adds the routes.
func (a *API) Register(router *rest.Router) {
	staff := auth.WithRole(auth.RoleAdmin, auth.RoleCompliance)
	readers := auth.WithRole(auth.RoleAdmin, auth.RoleCompliance, auth.RoleRegulator)
	router.HandlePublic("GET /v1/exports/public-key", a.publicKey)
	router.Handle("POST /v1/admin/sender-ids/export", readers, rest.WithBody(http.StatusAccepted, a.request))
	router.Handle("GET /v1/admin/exports", readers, rest.Endpoint(http.StatusOK, a.list))
	router.Handle("GET /v1/admin/exports/{id}", readers, rest.ByID(a.App.Get))
	router.Handle("GET /v1/admin/exports/{id}/file", readers, download(a.App.File), rest.Limits{Timeout: 30 * time.Minute})
	router.Handle("GET /v1/admin/exports/{id}/signature", readers, download(a.App.Signature))
	router.Handle("POST /v1/admin/exports/{id}/retry", staff, rest.ByID(a.App.Retry))
}

func (a *API) request(r *http.Request, body app.Request) (app.Accepted, error) {
	return a.App.Request(r.Context(), rest.IdempotencyKey(r), body)
}

func (a *API) list(r *http.Request) (rest.Page[app.Export], error) {
	page, err := rest.ParsePage[uuid.UUID](r)
	if err != nil {
		return rest.Page[app.Export]{}, err
	}
	return a.App.List(r.Context(), r.URL.Query().Get("state"), page)
}

func (a *API) publicKey(w http.ResponseWriter, r *http.Request) error {
	key, err := a.App.PublicKey(r.Context(), strings.ToLower(strings.TrimSpace(r.URL.Query().Get("keyId"))))
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/x-pem-file")
	w.Header().Set("X-Key-Id", key.ID)
	_, err = w.Write(key.Pem)
	return err
}

func download(open func(context.Context, uuid.UUID) (app.Download, error)) rest.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		file, err := open(r.Context(), rest.PathID(r, "id"))
		if err != nil {
			return err
		}
		defer file.Content.Close()
		w.Header().Set("Content-Type", file.ContentType)
		w.Header().Set("Content-Length", strconv.FormatInt(file.Size, 10))
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": file.Name}))
		sent, err := io.Copy(w, file.Content)
		if err != nil && sent == 0 {
			// The reply will be the error.
			w.Header().Del("Content-Length")
			w.Header().Del("Content-Disposition")
		}
		return err
	}
}
