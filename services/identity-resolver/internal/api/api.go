// Package api is the resolver's edge: REST, and Connect over the same use cases.
package api

import (
	"log/slog"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1/deadletterv1connect"
	"github.com/bonafide-trust/bonafide/pkg/gen/identity/v1/identityv1connect"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/app"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/health"
)

// imagesBodyBytes holds two of the largest images in base64.
const imagesBodyBytes = 3 * app.MaxImageBytes

// API serves the resolver's routes.
type API struct {
	App   *app.App
	Fleet *health.Fleet
	Log   *slog.Logger
}

// Register adds the routes.
func (a *API) Register(router *rest.Router) {
	var (
		reader   = auth.WithScope(auth.ScopeIdentityRead)
		verifier = auth.WithScope(auth.ScopeIdentityVerify)
		watcher  = reader.WithAddon(auth.AddonDetectionPack).Or(auth.WithRole(auth.RoleOperator))

		slow   = rest.Limits{Timeout: a.App.Patience() + time.Second}
		images = rest.Limits{Timeout: slow.Timeout + time.Minute, BodyBytes: imagesBodyBytes}
	)
	const base = "/api/v1/identity"
	router.Handle("POST "+base+"/validate", reader.Or(verifier), posted(func(_ *http.Request, body app.Identifier) (app.Validity, error) {
		return app.Validate(body)
	}))
	router.Handle("POST "+base+"/resolve", verifier, posted(func(r *http.Request, body app.Identifier) (app.Resolution, error) {
		return a.App.Resolve(r.Context(), body, rest.IdempotencyKey(r))
	}), slow)
	router.Handle("POST "+base+"/verify", verifier, a.verify(app.ByType), slow)
	router.Handle("POST "+base+"/verify-bvn", verifier, a.verify(country.BVN), slow)
	router.Handle("POST "+base+"/verify-nin", verifier, a.verify(country.NIN), slow)
	router.Handle("POST "+base+"/verify-account", verifier, a.verify(country.Account), slow)
	router.Handle("POST "+base+"/liveness", verifier, a.verify(country.Liveness), images)
	router.Handle("POST "+base+"/face-match", verifier, a.verify(country.FaceMatch), images)
	router.Handle("POST "+base+"/erasures", verifier, posted(func(r *http.Request, body app.ErasureRequest) (app.Erased, error) {
		return a.App.Erase(r.Context(), body)
	}), slow)

	router.Handle("GET "+base+"/verifications", reader, got(a.listVerifications))
	router.Handle("GET "+base+"/verifications/{id}", reader, got(func(r *http.Request) (app.Verification, error) {
		return a.App.Verification(r.Context(), rest.PathID(r, "id"))
	}))
	router.Handle("GET "+base+"/lookups/{id}", reader, got(func(r *http.Request) (app.Lookup, error) {
		return a.App.Lookup(r.Context(), rest.PathID(r, "id"))
	}))
	router.Handle("GET "+base+"/usage", reader, got(func(r *http.Request) (app.Usage, error) {
		return a.App.Usage(r.Context(), r.URL.Query().Get("from"), r.URL.Query().Get("to"))
	}))
	router.Handle("GET "+base+"/countries", reader.Or(verifier), got(func(*http.Request) (rest.Page[app.Country], error) {
		return rest.Page[app.Country]{Items: a.App.Countries()}, nil
	}))
	router.Handle("GET "+base+"/providers/health", watcher, got(func(r *http.Request) (health.Report, error) {
		return a.Fleet.Report(r.Context()), nil
	}))

	_, procedures := identityv1connect.NewIdentityResolverServiceHandler(rpc{a}, rest.RPCOptions(a.Log, imagesBodyBytes))
	router.HandleRPC(identityv1connect.IdentityResolverServiceValidateProcedure, reader.Or(verifier), procedures)
	router.HandleRPC(identityv1connect.IdentityResolverServiceResolveProcedure, verifier, procedures, slow)
	router.HandleRPC(identityv1connect.IdentityResolverServiceVerifyProcedure, verifier, procedures, slow)
	router.HandleRPC(identityv1connect.IdentityResolverServiceVerifyAccountProcedure, verifier, procedures, slow)
	router.HandleRPC(identityv1connect.IdentityResolverServiceCheckLivenessProcedure, verifier, procedures, images)
	router.HandleRPC(identityv1connect.IdentityResolverServiceMatchFaceProcedure, verifier, procedures, images)
	router.HandleRPC(identityv1connect.IdentityResolverServiceEraseSubjectProcedure, verifier, procedures, slow)
	router.HandleRPC(identityv1connect.IdentityResolverServiceGetVerificationProcedure, reader, procedures)
	router.HandleRPC(identityv1connect.IdentityResolverServiceGetProviderHealthProcedure, watcher, procedures)

	path, replays := deadletterv1connect.NewReplayServiceHandler(replayService{a.App}, rest.RPCOptions(a.Log, rest.DefaultBodyBytes))
	router.HandleRPC(path, auth.WithRole(auth.RoleService), replays, slow)
}

func posted[Body, Data any](serve func(*http.Request, Body) (Data, error)) rest.Handler {
	return rest.WithBody(http.StatusOK, func(r *http.Request, body Body) (rest.Success[Data], error) { return rest.Wrapped(serve(r, body)) })
}

func got[Data any](serve func(*http.Request) (Data, error)) rest.Handler {
	return rest.Endpoint(http.StatusOK, func(r *http.Request) (rest.Success[Data], error) { return rest.Wrapped(serve(r)) })
}

func (a *API) verify(topic country.Topic) rest.Handler {
	return posted(func(r *http.Request, body app.Request) (app.Verification, error) {
		return a.App.Verify(r.Context(), topic, body, rest.IdempotencyKey(r))
	})
}

func (a *API) listVerifications(r *http.Request) (rest.Page[app.Verification], error) {
	page, err := rest.ParsePage[uuid.UUID](r)
	if err != nil {
		return rest.Page[app.Verification]{}, err
	}
	return a.App.Verifications(r.Context(), r.URL.Query().Get("subjectId"), page)
}
