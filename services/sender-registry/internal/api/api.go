// Package api is the registry's REST edge: thin handlers over the use cases.
package api

import (
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/files"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/search"
)

// API serves the registry's routes.
type API struct {
	App       *app.App
	Directory *search.Directory
}

// Register adds the routes.
func (a *API) Register(router *rest.Router) {
	const ok, created = http.StatusOK, http.StatusCreated
	var (
		reader   = auth.WithScope(auth.ScopeSenderRead)
		writer   = auth.WithScope(auth.ScopeSenderWrite)
		reviewer = auth.WithRole(auth.RoleReviewer, auth.RoleAdmin)
		admin    = auth.WithRole(auth.RoleAdmin)

		oneFile   = rest.Limits{BodyBytes: files.MaxBytes, Timeout: 2 * time.Minute, InFlight: 32}
		documents = rest.Limits{Timeout: 2 * time.Minute, InFlight: 64}
		wholeSet  = rest.Limits{BodyBytes: maxImportBytes, Timeout: 30 * time.Minute, InFlight: 16}
	)
	router.HandlePublic("GET /v1/sender-ids/public/search", a.search)
	router.HandlePublic("GET /v1/kyc-views/{token}", a.openView, documents)

	router.Handle("POST /v1/uploads", writer, rest.Endpoint(created, a.upload), oneFile)
	router.Handle("POST /v1/sender-ids", writer, rest.WithBody(created, a.submit), documents)
	router.Handle("GET /v1/sender-ids", reader, a.list(app.AsOwner))
	router.Handle("GET /v1/sender-ids/{id}", reader, a.get(app.AsOwner))
	router.Handle("PATCH /v1/sender-ids/{id}", writer, rest.WithBody(ok, a.changeContact))
	router.Handle("POST /v1/sender-ids/{id}/withdraw", writer, ruling(a.App.WithdrawApplication))
	router.Handle("GET /v1/sender-ids/{id}/reputation", reader, a.reputation(app.AsOwner))
	router.Handle("PUT /v1/sender-ids/{id}/signatory", writer, rest.WithBody(ok, a.nameSignatory))
	router.Handle("POST /v1/sender-ids/{id}/kyc-docs", writer, rest.WithBody(ok, a.addDocuments), documents)
	router.Handle("POST /v1/sender-ids/{id}/verifications", writer, rest.WithBody(created, a.startVerification))
	router.Handle("POST /v1/sender-ids/{id}/verifications/{vid}/submit", writer, rest.WithBody(ok, a.submitCode))
	router.Handle("POST /v1/sender-ids/{id}/verifications/{vid}/check", writer, rest.Endpoint(ok, a.checkDNS))
	router.Handle("PUT /v1/sender-ids/{id}/delegates/{tenantId}", writer, delegation(a.App.Delegate))
	router.Handle("DELETE /v1/sender-ids/{id}/delegates/{tenantId}", writer, delegation(a.App.Withdraw))
	router.Handle("GET /v1/delegations", reader, rest.Listing(a.App.Delegations))

	router.Handle("GET /v1/admin/sender-ids", reviewer, a.list(app.AsStaff))
	router.Handle("GET /v1/admin/sender-ids/{id}", reviewer, a.get(app.AsStaff))
	router.Handle("GET /v1/admin/sender-ids/{id}/reputation", reviewer, a.reputation(app.AsStaff))
	router.Handle("GET /v1/admin/sender-ids/{id}/audit", reviewer, rest.Endpoint(ok, a.auditTrail))
	router.Handle("GET /v1/admin/sender-ids/{id}/kyc-docs/{docId}/view", reviewer, rest.Endpoint(ok, a.grantView))
	router.Handle("POST /v1/admin/sender-ids/{id}/claim", reviewer, onTarget(a.App.Claim))
	router.Handle("POST /v1/admin/sender-ids/{id}/release-claim", reviewer, onTarget(a.App.ReleaseClaim))
	router.Handle("POST /v1/admin/sender-ids/{id}/assign", admin, rest.WithBody(ok, a.assign))
	router.Handle("POST /v1/admin/sender-ids/{id}/decision", reviewer, rest.WithBody(ok, a.decide))
	router.Handle("POST /v1/admin/sender-ids/{id}/verifications/{vid}/document-approve", reviewer, finding(a.App.ApproveDocuments))
	router.Handle("POST /v1/admin/sender-ids/{id}/verifications/{vid}/notarised-approve", reviewer, finding(a.App.ApproveNotarised))
	router.Handle("POST /v1/admin/sender-ids/{id}/verifications/{vid}/notarised-co-approve", reviewer, finding(a.App.CoApprove))
	router.Handle("POST /v1/admin/sender-ids/{id}/verifications/{vid}/reject", reviewer, finding(a.App.RejectVerification))
	router.Handle("POST /v1/admin/sender-ids/{id}/activate", admin, onTarget(a.App.Activate))
	router.Handle("POST /v1/admin/sender-ids/{id}/suspend", admin, ruling(a.App.Suspend))
	router.Handle("POST /v1/admin/sender-ids/{id}/reactivate", admin, ruling(a.App.Reactivate))
	router.Handle("POST /v1/admin/sender-ids/{id}/revoke", admin, ruling(a.App.Revoke))
	router.Handle("POST /v1/admin/sender-ids/{id}/abandon", admin, ruling(a.App.Abandon))
	router.Handle("POST /v1/admin/sender-ids/import", admin, a.importFile, wholeSet)
	router.Handle("POST /v1/admin/evidence", admin, rest.Endpoint(created, a.addEvidence), oneFile)
	router.Handle("GET /v1/admin/evidence/{id}", reviewer, a.getEvidence, documents)
	router.Handle("GET /v1/admin/audit/verify", admin, rest.Endpoint(ok, a.verifyAudit), wholeSet)

	router.Handle("GET /v1/admin/restricted-patterns", reviewer, rest.Listing(a.App.Patterns))
	router.Handle("POST /v1/admin/restricted-patterns", admin, rest.Creating(a.App.AddPattern))
	router.Handle("PUT /v1/admin/restricted-patterns/{id}", admin, rest.WithBody(ok, a.replacePattern))
	router.Handle("DELETE /v1/admin/restricted-patterns/{id}", admin, rest.ByID(a.App.RetirePattern))
	router.Handle("GET /v1/admin/notaries", reviewer, rest.Listing(a.App.Notaries))
	router.Handle("POST /v1/admin/notaries", admin, rest.Creating(a.App.AddNotary))
	router.Handle("DELETE /v1/admin/notaries/{id}", admin, rest.ByID(a.App.RetireNotary))
}

func readFile(r *http.Request) ([]byte, error) {
	content, err := rest.ReadBody(r)
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, files.ErrTooLarge
	}
	return content, err
}

// queryList reads a parameter that may be repeated, or list its values with commas.
func queryList(r *http.Request, name string) []string {
	return strings.FieldsFunc(strings.Join(r.URL.Query()[name], ","), func(r rune) bool { return r == ',' })
}
