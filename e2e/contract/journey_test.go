package contract

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
)

// journey calls every operation successfully, as its users would. The harness checks
// each request and reply against /openapi.json.
func (w *world) journey() {
	w.known["tenant"], w.known["otherTenant"] = w.TenantID, w.OtherTenantID
	w.known["picture"] = base64.StdEncoding.EncodeToString(w.picture(160))
	w.known["now"] = time.Now().Format(time.RFC3339)
	w.manageAccounts()
	w.checkIdentities()
	w.eraseASubject()
	w.checkDocuments()
	w.applyForASenderID()
	w.correctAnApplication()
	w.proveOwnership()
	w.enforce()
	w.scoreConduct()
	w.export()
	w.handleDeadLetters()
	w.receiveWebhooks()
}

func (w *world) manageAccounts() {
	admin, anyone := w.As(w.Keys.Admin), w.As("")
	w.call(anyone, "GET /openapi.json")
	w.call(anyone, "GET /.well-known/jwks.json")
	w.call(admin, "POST /v1/admin/tenants", `{"name": "Plain Ltd", "plan": "enterprise"}`).keep("plainTenant", "tenantId")
	w.call(admin, "PATCH /v1/admin/tenants/$plainTenant", `{"name": "Plain Limited"}`)
	w.call(admin, "GET /v1/admin/tenants/$plainTenant").has("name", "Plain Limited")
	w.call(admin, "GET /v1/admin/tenants?limit=1").keep("cursor", "nextCursor")
	w.call(admin, "GET /v1/admin/tenants?cursor=$cursor")

	w.call(admin, "POST /v1/admin/keys", `{"name": "portal", "tenantId": "$plainTenant", "scopes": ["sender:read"], "expiresAt": "2099-01-01T00:00:00Z"}`).
		keep("key", "keyId").keep("secret", "secret")
	token := w.call(anyone.With("Content-Type", "application/x-www-form-urlencoded"), "POST /oauth/token", "grant_type=client_credentials&client_secret=$secret")
	w.call(w.As(token.field("access_token")), "GET /v1/me").has("tenantId", w.known["plainTenant"])
	w.call(admin, "DELETE /v1/admin/keys/$key").has("revokedBy", "admin")
	w.call(admin, "GET /v1/admin/keys?tenantId=$plainTenant").has("items.#", "1")
}

func (w *world) setProviders(mode string, slots ...string) {
	for _, slot := range slots {
		w.call(w.Sandbox(), "PUT /control/providers/"+slot, `{"mode": "`, mode, `"}`)
	}
}

func (w *world) addPerson(idType, value string) {
	w.call(w.Sandbox(), "PUT /control/people", `{"country": "NG", "type": "`, idType, `", "value": "`, value,
		`", "firstName": "Ngozi", "middleName": "Amaka", "lastName": "Eze", "dateOfBirth": "1993-06-10"}`)
}

const (
	subject = `{"subjectId": "customer-42", "consent": {"reference": "form-7", "obtainedAt": "$now"}, `
	claim   = `, "matchAgainst": {"firstName": "Ngozi", "lastName": "Eze", "dateOfBirth": "10/06/1993"}}`
)

func (w *world) checkIdentities() {
	const post, get = "POST /api/v1/identity", "GET /api/v1/identity"
	tenant := w.As(w.Keys.Tenant)
	w.addPerson("BVN", "22544332211")
	w.addPerson("NIN", "70123456789")
	w.addPerson("ACCOUNT", "0123456785")

	w.call(tenant, get+"/countries")
	w.call(tenant, post+"/validate", `{"type": "BVN", "value": "225 4433 2211"}`).has("data.valid", "true")
	w.call(tenant, post+"/validate", `{"type": "BVN", "value": "225"}`).has("data.valid", "false")
	w.call(tenant, post+"/resolve", `{"type": "BVN", "value": "22500000000"}`).has("data.outcome", "not_found")
	w.call(tenant, post+"/resolve", `{"type": "BVN", "value": "22544332211"}`).has("data.outcome", "found").keep("lookup", "data.lookupId")
	w.call(tenant, get+"/lookups/$lookup")
	for route, rest := range map[string]string{
		"/verify":         `"type": "BVN", "value": "22544332211"` + claim,
		"/verify-bvn":     `"bvn": "22544332211"` + claim,
		"/verify-account": `"accountNumber": "0123456785", "bankCode": "058", "expectedName": "Ngozi Eze"}`,
		"/liveness":       `"image": {"base64": "$picture"}}`,
		"/face-match":     `"selfie": {"base64": "$picture"}, "reference": {"base64": "$picture"}}`,
	} {
		w.call(tenant, post+route, subject, rest).has("data.status", "verified")
	}
	w.call(tenant, post+"/verify-bvn", subject, `"bvn": "22544332211", "matchAgainst": {"fullName": "Chidi Okafor"}}`).has("data.status", "failed")
	w.call(tenant, post+"/verify-nin", subject, `"nin": "70123456789"`, claim).has("data.status", "verified").keep("verification", "data.verificationId")
	w.call(tenant, get+"/verifications/$verification")
	w.call(tenant, get+"/verifications?subjectId=customer-42").has("data.items.#", "7")
	w.call(tenant, get+"/usage")
	w.call(tenant, get+"/providers/health")
}

func checkOf(party, lastName string) string {
	return `{"party_id": "` + party + `", "idempotency_key": "$fresh", "first_name": "Hinewehi", "last_name": "` + lastName + `",
		"date_of_birth": "1987-04-23", "address": {"line1": "12 Tinakori Road", "city": "Wellington", "postcode": 6011},
		"document": {"type": "PASSPORT", "number": "LZ918273", "expiry_date": "2099-01-31", "image_base64": "$picture"}, "selfie_base64": "$picture"}`
}

func (w *world) checkDocuments() {
	tenant, compliance := w.As(w.Keys.Tenant), w.As(w.newKey(`"roles": ["platform.compliance"]`))
	w.call(tenant, "PUT /kyc/parties/$fresh", `{"jurisdiction": "NZ"}`).keep("party", "party_id")
	w.call(tenant, "POST /kyc/eidv/verify", checkOf("$party", "Spoof")).has("kyc_status", "FAILED")
	w.call(tenant, "POST /kyc/eidv/verify", checkOf("$party", "Sixty")).has("kyc_status", "PENDING_EDD")
	w.call(compliance, "GET /kyc/admin/checks/pending?tenant_id=$tenant").has("items.#", "1")
	w.call(tenant, "POST /kyc/eidv/verify", checkOf("$party", "Eighty")).has("kyc_status", "VERIFIED").keep("check", "check_id")
	w.call(tenant, "GET /kyc/parties/$party").has("checks.#", "3")
	w.call(tenant, "GET /kyc/checks/$check")
	w.call(compliance, "GET /kyc/admin/checks/expiring?within_days=400").has("items.#", "1")
	w.call(compliance, "GET /kyc/admin/checks/$check/document").has("document.number", "LZ918273")
	w.call(tenant, "GET /kyc/checks/expiring?within_days=400").has("items.#", "1")

	w.call(tenant, "PUT /kyc/parties/$fresh", `{"jurisdiction": "NZ"}`).keep("formerParty", "party_id")
	w.call(tenant, "POST /kyc/eidv/verify", checkOf("$formerParty", "Watchlist")).has("kyc_status", "FAILED")
	w.call(tenant, "POST /kyc/parties/$formerParty/end").has("watchlist_hits.#", "1")
}

// upload returns an item of kycDocs.
func (w *world) upload(docType string) string {
	uploaded := reply{w.As(w.Keys.Tenant).With("Content-Type", "image/png").Post("/v1/uploads", w.picture(100+len(docType))).Expect(http.StatusCreated), w}
	return fmt.Sprintf(`{"docType": %q, "signedUrl": %q, "sha256Hex": %q}`, docType, uploaded.field("signedUrl"), uploaded.field("sha256Hex"))
}

func applicationFor(value, documents string) string {
	return `{"value": "` + value + `", "category": "COMMERCE", "registrantOrgName": "Kauri Ltd", "registrantContactEmail": "kyc@example.com",
		"registrantContactMsisdn": "+447700900123", "requestedDomain": "kauri.example.com", "kycDocs": [` + documents + `]}`
}

const own, staff = "/v1/sender-ids/$sender", "/v1/admin/sender-ids/$sender"

func (w *world) applyForASenderID() {
	tenant, reviewer, admin := w.As(w.Keys.Tenant), w.As(w.Keys.Reviewer), w.As(w.Keys.Admin)
	w.call(admin, "POST /v1/admin/restricted-patterns", `{"pattern": "^TOTARA", "category": "COMMERCE"}`).keep("pattern", "patternId")
	w.call(admin, "PUT /v1/admin/restricted-patterns/$pattern", `{"pattern": "^KAURI", "category": "COMMERCE",
		"requiredVerificationLevel": "NOTARISED", "requiredDocTypes": ["COMMERCIAL_LICENCE"], "requiresVerifiedSignatory": true}`)
	w.call(reviewer, "GET /v1/admin/restricted-patterns")
	register := "value,tenantId,registrantOrgName\nKAUR1SHOP,$otherTenant,Another Ltd\nDOOMED,$tenant,Doomed Ltd\n2.5E+11,$tenant,Damaged Ltd\n"
	importer := admin.With("Content-Type", "text/csv")
	w.call(importer.With("Accept", "application/x-ndjson"),
		"POST /v1/admin/sender-ids/import?dryRun=true&dateOrder=dmy&encoding=utf-8&country=KE", register)
	w.call(importer, "POST /v1/admin/sender-ids/import", register).has("imported", "2").has("rejected.#", "1")

	w.known["licence"] = w.upload("COMMERCIAL_LICENCE")
	w.call(tenant.With("Idempotency-Key", "first"), "POST /v1/sender-ids", applicationFor("KAURISHOP", "$licence")).
		keep("sender", "senderIdInternalId").keep("document", "kycDocs.0.kycDocId")
	w.call(tenant, "PUT "+own+"/signatory", `{"signatoryVerificationId": "$check"}`)
	w.call(reviewer, "GET /v1/admin/sender-ids?state=SUBMITTED,KYC_REVIEW&tenantId=$tenant").has("items.#", "1")
	w.call(reviewer, "POST "+staff+"/claim")
	view := w.call(reviewer, "GET "+staff+"/kyc-docs/$document/view").field("url")
	w.call(w.As(""), "GET "+strings.TrimPrefix(view, w.URL))
	w.try(w.As(""), "GET "+strings.TrimPrefix(view, w.URL)).ExpectError(http.StatusGone, "SID_VIEW_EXPIRED")
	w.call(reviewer, "POST "+staff+"/decision", `{"action": "REQUEST_INFO", "reason": "Two are missing.", "missingDocTypes": ["NATIONAL_ID"]}`)
	w.call(tenant, "POST "+own+"/kyc-docs", `{"kycDocs": [`, w.upload("NATIONAL_ID"), `, `, w.upload("NOTARISED_AUTHORITY"), `]}`)
	w.call(reviewer, "POST "+staff+"/claim").keep("version", "version").has("lookalikes.0.value", "KAUR1SHOP")
	w.try(reviewer, "POST "+staff+"/decision", `{"action": "APPROVE"}`).ExpectError(http.StatusConflict, "SID_LOOKALIKE_UNACKNOWLEDGED")
	w.call(reviewer, "POST "+staff+"/decision", `{"action": "APPROVE", "acknowledgeLookalikes": true, "version": $version}`).has("state", "KYC_APPROVED")
	w.call(admin, "DELETE /v1/admin/restricted-patterns/$pattern").has("active", "false")

	w.call(tenant.With("Idempotency-Key", "second"), "POST /v1/sender-ids", applicationFor("STALLED", w.upload("REGULATOR_LETTER"))).keep("stalled", "senderIdInternalId")
	w.call(reviewer, "POST /v1/admin/sender-ids/$stalled/claim")
	w.call(reviewer, "POST /v1/admin/sender-ids/$stalled/decision", `{"action": "APPROVE"}`)
	w.call(admin, "POST /v1/admin/sender-ids/$stalled/abandon", `{"reason": "No proof came."}`).has("state", "KYC_REJECTED")
}

// correctAnApplication applies again for the value that was abandoned.
func (w *world) correctAnApplication() {
	const mine, reviewed = "/v1/sender-ids/$again", "/v1/admin/sender-ids/$again"
	tenant, reviewer, admin := w.As(w.Keys.Tenant), w.As(w.Keys.Reviewer), w.As(w.Keys.Admin)
	w.call(tenant.With("Idempotency-Key", "third"), "POST /v1/sender-ids", applicationFor("STALLED", "$licence")).
		keep("again", "senderIdInternalId").keep("blurred", "kycDocs.0.kycDocId")
	w.call(reviewer, "GET /v1/admin/sender-ids?q=stall").has("items.#", "2")
	w.call(tenant, "PATCH "+mine, `{"registrantContactEmail": "legal@example.com"}`).has("registrantContactEmail", "legal@example.com")
	w.call(reviewer, "POST "+reviewed+"/claim").has("earlier.0.lastReason", "No proof came.")
	w.call(reviewer, "POST "+reviewed+"/release-claim").has("state", "SUBMITTED")
	w.call(admin, "POST "+reviewed+"/assign", `{"reviewerUserId": "reviewer"}`).has("claimedBy", "reviewer")
	w.call(reviewer, "POST "+reviewed+"/decision", `{"action": "REQUEST_INFO", "reason": "It is blurred."}`)
	w.call(tenant, "POST "+mine+"/kyc-docs", `{"kycDocs": [$licence], "replaces": ["$blurred"], "message": "This one is sharper."}`).
		has("replacedDocs.#", "1").has("replies.0.inReplyTo", "It is blurred.")
	w.call(tenant, "POST "+mine+"/withdraw", `{"reason": "We chose another name."}`).has("withdrawn", "true")
}

func (w *world) proveOwnership() {
	tenant, reviewer, admin := w.As(w.Keys.Tenant), w.As(w.Keys.Reviewer), w.As(w.Keys.Admin)
	start := func(method string) reply {
		return w.call(tenant, "POST "+own+"/verifications", `{"method": "`, method, `"}`).keep(method, "verificationId")
	}
	start("OTP")
	code := regexp.MustCompile(`\d{6}`).FindString(w.call(w.Sandbox(), "GET /control/sms?to=%2B447700900123").field("items.0.text"))
	w.call(tenant, "POST "+own+"/verifications/$OTP/submit", `{"otp": "`, code, `"}`).has("state", "SUCCEEDED")

	record := start("DOMAIN_DNS")
	w.call(w.Sandbox(), "PUT /control/dns", `{"name": "`, record.field("recordName"), `", "txt": ["`, record.field("recordValue"), `"]}`)
	w.await(tenant, "POST "+own+"/verifications/$DOMAIN_DNS/check", "state", "SUCCEEDED")

	start("DOCUMENT")
	w.call(reviewer, "POST "+staff+"/verifications/$DOCUMENT/reject", `{"reason": "The scan is blurred."}`).has("state", "FAILED")
	start("DOCUMENT")
	w.call(reviewer, "POST "+staff+"/verifications/$DOCUMENT/document-approve", `{"notes": "The names match."}`).has("state", "SUCCEEDED")
	start("DOCUMENT")
	w.call(reviewer, "POST "+staff+"/verifications/$DOCUMENT/document-approve", `{"notes": "They still do."}`).has("state", "SUCCEEDED")

	w.call(admin, "POST /v1/admin/notaries", `{"name": "A Notary", "licence": "N-1", "jurisdiction": "NZ"}`).keep("notary", "notaryWhitelistEntryId")
	w.call(reviewer, "GET /v1/admin/notaries")
	start("NOTARISED")
	w.call(reviewer, "POST "+staff+"/verifications/$NOTARISED/notarised-approve", `{"notaryWhitelistEntryId": "$notary", "notaryRef": "deed 12"}`)
	w.try(reviewer, "POST "+staff+"/verifications/$NOTARISED/notarised-co-approve").ExpectError(http.StatusForbidden, "SID_DUAL_CONTROL")
	w.call(w.As(w.Keys.SecondReviewer), "POST "+staff+"/verifications/$NOTARISED/notarised-co-approve").has("state", "SUCCEEDED")
	w.call(admin, "DELETE /v1/admin/notaries/$notary")

	w.await(reviewer, "GET "+staff, "signatory.verified", "true")
	w.call(admin, "POST "+staff+"/activate").has("state", "ACTIVE")
	w.call(w.As(""), "GET /v1/sender-ids/public/search?q=kauri").has("items.0.value", "KAURISHOP")
}

func (w *world) enforce() {
	tenant, reviewer, admin := w.As(w.Keys.Tenant), w.As(w.Keys.Reviewer), w.As(w.Keys.Admin)
	w.call(tenant, "PUT "+own+"/delegates/$plainTenant", `{"expiresAt": "2099-01-01T00:00:00Z"}`).has("delegates.#", "1")
	const asDelegate = `{"senderId": "KAURISHOP", "tenantId": "$plainTenant"}`
	for _, step := range []struct{ disabled, action string }{{"true", "ACTION_BLOCK"}, {"false", "ACTION_ALLOW"}} {
		w.call(admin, "PATCH /v1/admin/tenants/$plainTenant", `{"disabled": `, step.disabled, `}`)
		w.Await("the delegate to get "+step.action, func() bool {
			return w.call(admin, "POST "+registryRPC+"Verify", asDelegate).field("action") == step.action
		})
	}
	w.call(tenant, "DELETE "+own+"/delegates/$plainTenant")
	lender := w.As(w.Keys.OtherTenant)
	w.call(lender, "GET /v1/sender-ids?value=KAUR1SHOP").keep("borrowed", "items.0.senderIdInternalId")
	w.call(lender, "PUT /v1/sender-ids/$borrowed/delegates/$tenant")
	w.call(tenant, "GET /v1/delegations").has("items.0.value", "KAUR1SHOP").has("items.0.allowed", "true")

	w.call(admin, "POST "+staff+"/suspend", `{"reason": "Complaints."}`)
	evidence := w.call(admin.With("Content-Type", "text/plain"), "POST /v1/admin/evidence", "The account was closed.").field("url")
	w.call(reviewer, "GET "+strings.TrimPrefix(evidence, w.URL))
	w.call(admin, "POST "+staff+"/reactivate", `{"reason": "Remedied.", "remediationEvidenceUrl": "`, evidence, `"}`)
	w.call(tenant, "GET "+own).has("probationFlag", "true")

	w.call(tenant, "GET /v1/sender-ids?value=doomed").keep("doomed", "items.0.senderIdInternalId")
	w.call(admin, "POST /v1/admin/sender-ids/$doomed/revoke", `{"reason": "Fraud."}`).has("state", "REVOKED")
	w.call(reviewer, "GET "+staff+"/audit")
	w.call(admin, "GET /v1/admin/audit/verify").keep("head", "head")
	w.call(admin, "GET /v1/admin/audit/verify?anchor=$head").has("intact", "true")
}

func (w *world) publish(subject, body string) {
	_, err := testenv.ConnectJetStream(w.T, w.NATSURL).Publish(w.T.Context(), subject, []byte(w.expand(body)))
	require.NoError(w.T, err)
}

func (w *world) scoreConduct() {
	tenant, admin := w.As(w.Keys.Tenant), w.As(w.Keys.Admin)
	for subject, fields := range map[string]string{
		"fraud.detected.ait.v1":           `"subjectScope": "SENDER_ID", "subjectId": "KAURISHOP", "score": 0.2`,
		"compliance.message.blocked.v1":   `"senderId": "KAURISHOP"`,
		"regulator.complaint.received.v1": `"senderId": "KAURISHOP"`,
		"sms.delivery.aggregated.v1":      `"senderId": "KAURISHOP", "submitted": 100000, "delivered": 99000`,
	} {
		w.publish(subject, `{"eventId": "$fresh", "at": "`+time.Now().Format(time.RFC3339Nano)+`", `+fields+`}`)
	}
	w.await(tenant, "GET "+own+"/reputation", "factors.[submittedCount,blockedCount,complaintCount,fraudScoreSum]", `["100000","1","1",0.2]`)
	w.call(admin, "GET "+staff+"/reputation")
	w.call(tenant, "GET "+own+"/reputation/history")
	w.call(admin, "GET "+staff+"/reputation/history")
	w.call(admin, "POST /v1/admin/reputation/recomputes").keep("recompute", "recomputeId")
	w.await(admin, "GET /v1/admin/reputation/recomputes/$recompute", "state", "DONE")
}

func (w *world) export() {
	const export = "/v1/admin/exports/$export"
	admin := w.As(w.Keys.Admin)
	w.setProviders("down", "sftp")
	w.call(admin, "POST /v1/admin/sender-ids/export", `{"from": "2020-01-01", "to": "2099-01-01", "format": "csv"}`).keep("export", "exportId")
	w.await(admin, "GET "+export, "state", "FAILED").keep("exportKey", "keyId")
	w.setProviders("ok", "sftp")
	w.call(admin, "POST "+export+"/retry")
	w.await(admin, "GET /v1/admin/exports?state=DELIVERED", `items.#(format=="csv").exportId`, w.known["export"])
	w.call(admin, "GET "+export+"/file")
	w.call(admin, "GET "+export+"/signature")
	w.call(w.As(""), "GET /v1/exports/public-key?keyId=$exportKey")
}

func (w *world) handleDeadLetters() {
	const letters, poison = "/api/v1/identity/dlq", "/v1/admin/dlq/$poison"
	tenant, admin := w.As(w.Keys.Tenant), w.As(w.Keys.Admin)
	for name, bvn := range map[string]string{"letter": "22511111111", "pendingLetter": "22522222222"} {
		w.call(tenant, "POST /api/v1/identity/verify-bvn", subject, `"bvn": "`, bvn, `"`, claim).has("data.reason", "not_found").keep(name, "data.dlqId")
	}
	w.await(tenant, "GET "+letters+"/stats", "data.unreplayed", "2")
	w.call(tenant, "GET "+letters+"/$letter")
	w.try(tenant, "POST "+letters+"/$letter/replay").ExpectError(http.StatusServiceUnavailable, "SERVICE_UNAVAILABLE")
	w.addPerson("BVN", "22511111111")
	w.call(tenant, "POST "+letters+"/$letter/replay").has("data.status", "verified")
	w.call(tenant, "GET "+letters+"?kind=bvn&state=replayed&since=2020-01-01").has("data.items.#", "1")

	w.setProviders("down", "dia")
	w.call(tenant, "PUT /kyc/parties/$fresh", `{"jurisdiction": "NZ"}`).keep("strandedParty", "party_id")
	w.call(tenant, "POST /kyc/eidv/verify", checkOf("$strandedParty", "Ngata")).has("pending_reason", "PROVIDER_EXHAUSTED").keep("stranded", "dlq_id")
	w.setProviders("ok", "dia")
	w.await(admin, "GET /v1/admin/dlq/$stranded", "state", "pending")
	w.call(admin, "POST /v1/admin/dlq/$stranded/replay").has("status", "verified")
	w.call(tenant, "POST /kyc/parties/$strandedParty/end")
	w.await(admin, "GET /v1/admin/dlq/$stranded", "payloadMissing", "erased")

	const pendingPoison = "GET /v1/admin/dlq?consumer=sid-reputation-complaints&unreplayedOnly=true"
	w.publish("regulator.complaint.received.v1", malformedEvent)
	w.await(admin, pendingPoison, "items.#", "1").keep("poison", "items.0.dlqId")
	w.call(admin, "GET "+poison).has("event.body", malformedEvent)
	w.call(admin, "POST "+poison+"/replay").has("status", "redelivered")
	w.await(admin, pendingPoison, "items.0.lastOutcome", "poisoned_again")
	w.call(admin, "POST "+poison+"/discard", `{"reason": "Sent by a broken test rig."}`).has("state", "discarded")
	w.call(admin, "GET /v1/admin/dlq/stats?tenantId=$tenant").has("unreplayed", "1")
	w.call(admin, "GET /v1/admin/dlq/audit?dlqId=$poison")
}

const hook = "/v1/webhooks/$webhook"

func (w *world) receiveWebhooks() {
	tenant := w.As(w.Keys.Tenant)
	subscription := `{"url": "` + w.SandboxURL + `/webhooks/contract", "eventTypes": ["sender.*"]}`
	w.call(tenant, "GET /v1/webhooks/event-types")
	w.call(tenant, "POST /v1/webhooks", subscription).keep("webhook", "webhookId")
	w.call(tenant, "DELETE "+hook)
	w.call(tenant, "POST /v1/webhooks", subscription).keep("webhook", "webhookId")
	w.call(tenant, "PATCH "+hook, `{"description": "The portal"}`)
	w.call(tenant, "POST "+hook+"/rotate-secret")
	w.call(tenant, "GET "+hook).has("description", "The portal")
	w.call(tenant, "GET /v1/webhooks").has("items.#", "1")
	w.call(tenant, "POST "+hook+"/test").keep("delivery", "deliveryId")
	w.await(tenant, "GET "+hook+"/deliveries?state=DELIVERED", "items.0.deliveryId", w.known["delivery"])
	w.call(tenant, "GET "+hook+"/deliveries/$delivery").has("payload.type", "webhook.test")
	w.call(tenant, "POST "+hook+"/deliveries/$delivery/resend")
}

const malformedEvent = `{"senderId": 7}`
