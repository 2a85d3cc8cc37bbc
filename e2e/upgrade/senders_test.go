package upgrade

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/google/uuid"
)

const (
	verifyRPC     = "/bonafide.sender.v1.SenderIdRegistryService/Verify"
	contactNumber = "+447700900123"
)

// sender is a registration.
type sender struct {
	id, value string
	owner     account
}

func (r sender) ownPath() string { return "/v1/sender-ids/" + r.id }

func (r sender) staffPath() string { return "/v1/admin/sender-ids/" + r.id }

// upload returns an item of kycDocs.
func (t tenant) upload(docType string, file []byte) string {
	t.s.t.Helper()
	uploaded := t.with("Content-Type", "application/octet-stream").post("/v1/uploads", string(file))
	const item = `{"docType": %q, "signedUrl": %q, "sha256Hex": %q}`
	return fmt.Sprintf(item, docType, uploaded.field("signedUrl"), uploaded.field("sha256Hex"))
}

// usualDocuments uploads what a proof by documents needs.
func (t tenant) usualDocuments() []string {
	t.s.t.Helper()
	return []string{t.upload("COMMERCIAL_LICENCE", pngFile(t.s.t, green)), t.upload("NATIONAL_ID", pngFile(t.s.t, blue))}
}

// application returns a request's body. Given no documents, it uploads a licence.
func (t tenant) application(value string, documents ...string) string {
	t.s.t.Helper()
	if len(documents) == 0 {
		documents = []string{t.upload("COMMERCIAL_LICENCE", pngFile(t.s.t, green))}
	}
	return fmt.Sprintf(`{"value": %q, "category": "COMMERCE", "registrantOrgName": "Ngā Hua & Søn Ltd",
		"registrantContactEmail": "kyc@example.com", "registrantContactMsisdn": %q, "requestedDomain": "shop.example.com",
		"kycDocs": [%s]}`, value, contactNumber, strings.Join(documents, ", "))
}

func (t tenant) apply(value string, documents ...string) sender {
	t.s.t.Helper()
	submitted := t.with("Idempotency-Key", uuid.NewString()).post("/v1/sender-ids", t.application(value, documents...))
	return sender{id: submitted.field("senderIdInternalId"), value: value, owner: t.account}
}

// register takes an application all the way to an active sender.
func (t tenant) register(value string) sender {
	t.s.t.Helper()
	r := t.apply(value, t.usualDocuments()...)
	t.s.approve(r)
	t.s.proveByDocuments(r)
	t.s.activate(r)
	return r
}

// assertRefused checks that an application with only a licence gets an error.
func (t tenant) assertRefused(value string, status int, code string) {
	t.s.t.Helper()
	t.with("Idempotency-Key", uuid.NewString()).try(http.MethodPost, "/v1/sender-ids", t.application(value)).ExpectError(status, code)
}

func (s *stack) importRegister(csv string) reply {
	s.t.Helper()
	return s.admin().with("Content-Type", "text/csv").post("/v1/admin/sender-ids/import", csv).has("rejected.#", "0")
}

// importSender is the short way to an active sender.
func (t tenant) importSender(value string) sender {
	t.s.t.Helper()
	t.s.importRegister(fmt.Sprintf("value,tenantId,registrantOrgName\n%s,%s,Imported Ltd\n", value, t.account.id)).has("imported", "1")
	return t.findSender(value)
}

func (t tenant) findSender(value string) sender {
	t.s.t.Helper()
	found := t.get("/v1/sender-ids?value="+url.QueryEscape(value)).has("items.#", "1")
	return sender{id: found.field("items.0.senderIdInternalId"), value: value, owner: t.account}
}

func (s *stack) decide(r sender, decision string) reply {
	s.t.Helper()
	s.reviewer().post(r.staffPath()+"/claim", "")
	return s.reviewer().post(r.staffPath()+"/decision", decision)
}

func (s *stack) approve(r sender) {
	s.t.Helper()
	s.decide(r, `{"action": "APPROVE"}`).has("state", "KYC_APPROVED")
}

// startProof returns the reply, and the proof's path below its registration's.
func (s *stack) startProof(r sender, method string) (started reply, path string) {
	s.t.Helper()
	started = s.asTenant(r.owner).post(r.ownPath()+"/verifications", fmt.Sprintf(`{"method": %q}`, method))
	return started, "/verifications/" + started.field("verificationId")
}

func (s *stack) proveByDocuments(r sender) {
	s.t.Helper()
	_, proof := s.startProof(r, "DOCUMENT")
	s.reviewer().post(r.staffPath()+proof+"/document-approve", `{"notes": "The names match."}`).has("state", "SUCCEEDED")
}

func (s *stack) activate(r sender) {
	s.t.Helper()
	s.admin().post(r.staffPath()+"/activate", "").has("state", "ACTIVE")
	s.assertVerify(r.value, r.owner.id, "ACTIVE")
}

func (s *stack) suspend(r sender) {
	s.t.Helper()
	s.admin().post(r.staffPath()+"/suspend", `{"reason": "Complaints."}`).has("state", "SUSPENDED")
}

// addEvidence returns the link to it.
func (s *stack) addEvidence(text string) string {
	s.t.Helper()
	return s.admin().with("Content-Type", "text/plain").post("/v1/admin/evidence", text).field("url")
}

func (s *stack) reactivate(r sender, evidenceURL string) {
	s.t.Helper()
	body := fmt.Sprintf(`{"reason": "Remedied.", "remediationEvidenceUrl": %q}`, evidenceURL)
	s.admin().post(r.staffPath()+"/reactivate", body).has("state", "ACTIVE")
}

func verifyRequest(value, tenantID string) string {
	return fmt.Sprintf(`{"senderId": %q, "tenantId": %q}`, value, tenantID)
}

func (s *stack) assertVerify(value, tenantID, status string) {
	s.t.Helper()
	s.as(s.Keys.Service).post(verifyRPC, verifyRequest(value, tenantID)).has("status", "REGISTRY_STATUS_"+status)
}

func (s *stack) rememberVerify(value, tenantID string) {
	s.as(s.Keys.Service).rememberPost(verifyRPC, verifyRequest(value, tenantID))
}

// rememberSenders remembers what owner, staff and Verify are told about each registration.
func (s *stack) rememberSenders(senders ...sender) {
	for _, r := range senders {
		s.asTenant(r.owner).remember(r.ownPath())
		s.reviewer().remember(r.staffPath())
		s.reviewer().remember(r.staffPath() + "/audit")
		s.rememberVerify(r.value, r.owner.id)
		s.rememberVerify(r.value, s.OtherTenantID)
	}
}
