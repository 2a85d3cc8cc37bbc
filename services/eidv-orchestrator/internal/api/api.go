// Package api is the orchestrator's edge: thin REST and Connect handlers over the
// use cases.
package api

import (
	"context"
	"net/http"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1/deadletterv1connect"
	"github.com/bonafide-trust/bonafide/pkg/gen/eidv/v1/eidvv1connect"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/app"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/observe"
)

const (
	// maxSubmissionBytes holds two images at their limit, as base64 in lines. With the
	// back of a card, three share it.
	maxSubmissionBytes = 56 << 20
	// uploadTime is for a phone on a poor connection. It is not part of the budget.
	uploadTime = time.Minute
)

// API serves the orchestrator's routes.
type API struct{ App *app.App }

// Register adds the routes.
func (a *API) Register(router *rest.Router) {
	const ok = http.StatusOK
	var (
		reader     = auth.WithScope(auth.ScopeKYCRead)
		writer     = auth.WithScope(auth.ScopeKYCWrite)
		compliance = auth.WithRole(auth.RoleCompliance)

		submission = rest.Limits{BodyBytes: maxSubmissionBytes, Timeout: uploadTime + a.App.Patience()}
	)
	handle := func(pattern string, rule auth.Rule, handler rest.Handler, limits ...rest.Limits) {
		router.Handle(pattern, rule, func(w http.ResponseWriter, r *http.Request) error { return classify(handler(w, r)) }, limits...)
	}
	handle("PUT /kyc/parties/{party_id}", writer, rest.WithBody(ok, a.putParty))
	handle("GET /kyc/parties/{party_id}", reader, rest.Endpoint(ok, a.getParty))
	handle("POST /kyc/parties/{party_id}/end", writer, rest.Endpoint(ok, a.endRelationship))
	handle("POST /kyc/eidv/verify", writer, rest.Endpoint(ok, a.verify), submission)
	handle("GET /kyc/checks/expiring", reader, rest.Endpoint(ok, a.ownExpiring))
	handle("GET /kyc/checks/{id}", reader.Or(compliance), rest.ByID(a.App.Check))
	handle("GET /kyc/admin/checks/pending", compliance, rest.Endpoint(ok, a.pending))
	handle("GET /kyc/admin/checks/expiring", compliance, rest.Endpoint(ok, a.expiring))
	handle("GET /kyc/admin/checks/{id}/document", compliance, rest.ByID(a.App.Document))

	_, procedures := eidvv1connect.NewEidvServiceHandler(rpc{a}, rest.RPCEdge(a.App.Log, maxSubmissionBytes))
	router.HandleRPC(eidvv1connect.EidvServicePutPartyProcedure, writer, procedures)
	router.HandleRPC(eidvv1connect.EidvServiceGetPartyProcedure, reader, procedures)
	router.HandleRPC(eidvv1connect.EidvServiceVerifyProcedure, writer, procedures, submission)
	router.HandleRPC(eidvv1connect.EidvServiceGetCheckProcedure, reader.Or(compliance), procedures)

	path, replays := deadletterv1connect.NewReplayServiceHandler(a.App, rest.RPCOptions(a.App.Log, rest.DefaultBodyBytes))
	router.HandleRPC(path, auth.WithRole(auth.RoleService), replays, rest.Limits{Timeout: a.App.ReplayPatience()})
}

// classify gives an error the kind that callers of /kyc know it by.
func classify(err error) error {
	if err == nil {
		return nil
	}
	kind := *apierror.From(err)
	switch kind.Status {
	case http.StatusBadRequest:
		kind.Status, kind.Code = http.StatusUnprocessableEntity, "VALIDATION_FAILURE"
	case http.StatusServiceUnavailable:
		kind.Code = "TRANSIENT_INFRA"
	}
	return &kind
}

// submit measures a submission from the moment that its body has arrived.
func (a *API) submit(ctx context.Context, read func() (app.Submission, error)) (result app.Result, err error) {
	arrived := time.Now()
	a.App.Metrics.Requests.Inc()
	defer func() { a.App.Metrics.RequestLatency.Observe(observe.Milliseconds(arrived)) }()
	submission, err := read()
	if err != nil {
		return result, err
	}
	return a.App.Verify(ctx, submission, arrived)
}
