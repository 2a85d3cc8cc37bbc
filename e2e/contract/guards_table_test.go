package contract

import "net/http"

// Whom a guard can admit. Each scope and role is held by one caller that has nothing else.
const (
	anyone = "public"
	anyKey = "authenticated"

	senderRead     = "sender:read"
	senderWrite    = "sender:write"
	senderVerify   = "sender:verify"
	identityRead   = "identity:read"
	identityVerify = "identity:verify"
	kycRead        = "kyc:read"
	kycWrite       = "kyc:write"
	webhooksManage = "webhooks:manage"

	admin      = "platform.sid.admin"
	reviewer   = "platform.sid.reviewer"
	operator   = "platform.operator"
	compliance = "platform.compliance"
	regulator  = "platform.regulator"
	service    = "platform.service"
)

var (
	scopes = []string{senderRead, senderWrite, senderVerify, identityRead, identityVerify, kycRead, kycWrite, webhooksManage}
	roles  = []string{admin, reviewer, operator, compliance, regulator, service}
)

// guard is what must hold of one route or RPC. It is written from the manual, and
// never read back from the services.
type guard struct {
	route  string
	admits []string
	// tenancy is required wherever a scope admits.
	tenancy tenancy
	// internal means that the gateway does not pass it on.
	internal bool
	// needsAddon means that a tenant must have the Detection Pack.
	needsAddon bool
}

func only(route string, admits ...string) guard { return guard{route: route, admits: admits} }

func (g guard) notAtTheGateway() guard   { g.internal = true; return g }
func (g guard) withDetectionPack() guard { g.needsAddon = true; return g }

// tenancy is a request about the first tenant's things, and what another tenant gets for it.
type tenancy struct {
	// path is the route's own, if it is empty.
	path, body string
	// refusal is the other tenant's status. If it is 0, they get a reply without mark,
	// which the owner's has.
	refusal int
	mark    string
	// exempt means that the route names nothing of a tenant's.
	exempt bool
}

func (g guard) refuses(status int, path, body string) guard {
	g.tenancy = tenancy{path: path, body: body, refusal: status}
	return g
}

func (g guard) hides(path, body string) guard { return g.refuses(http.StatusNotFound, path, body) }

func (g guard) omits(mark, path, body string) guard {
	g.tenancy = tenancy{path: path, body: body, mark: mark}
	return g
}

func (g guard) takesNoIDs() guard { g.tenancy.exempt = true; return g }

const (
	registryRPC   = "/bonafide.sender.v1.SenderIdRegistryService/"
	identityRPC   = "/bonafide.identity.v1.IdentityResolverService/"
	eidvRPC       = "/bonafide.eidv.v1.EidvService/"
	deadLetterRPC = "/bonafide.deadletter.v1.DeadLetterService/"
	replayRPC     = "/bonafide.deadletter.v1.ReplayService/"

	asOwner = `{"senderId": "KAURISHOP", "tenantId": "$tenant"}`
	// One tenant's look-up must not be answered from another's cache.
	fromCache = `"cached":true`
)

// guards lists each service's routes and RPCs.
var guards = map[string][]guard{
	"gateway": {
		only("GET /openapi.json", anyone),
		only("GET /.well-known/jwks.json", anyone),
		only("POST /oauth/token", anyKey),
		only("GET /v1/me", anyKey),
		only("POST /v1/admin/tenants", admin),
		only("GET /v1/admin/tenants", admin),
		only("GET /v1/admin/tenants/{id}", admin),
		only("PATCH /v1/admin/tenants/{id}", admin),
		only("POST /v1/admin/keys", admin),
		only("GET /v1/admin/keys", admin),
		only("DELETE /v1/admin/keys/{id}", admin),

		only("GET /v1/webhooks/event-types", webhooksManage).takesNoIDs(),
		only("POST /v1/webhooks", webhooksManage).takesNoIDs(),
		only("GET /v1/webhooks", webhooksManage).omits("$webhook", "", ""),
		only("GET /v1/webhooks/{id}", webhooksManage).hides(hook, ""),
		only("PATCH /v1/webhooks/{id}", webhooksManage).hides(hook, `{"description": "Mine"}`),
		only("POST /v1/webhooks/{id}/rotate-secret", webhooksManage).hides(hook+"/rotate-secret", ""),
		only("POST /v1/webhooks/{id}/test", webhooksManage).hides(hook+"/test", ""),
		only("GET /v1/webhooks/{id}/deliveries", webhooksManage).hides(hook+"/deliveries", ""),
		only("GET /v1/webhooks/{id}/deliveries/{deliveryId}", webhooksManage).hides(hook+"/deliveries/$delivery", ""),
		only("POST /v1/webhooks/{id}/deliveries/{deliveryId}/resend", webhooksManage).hides(hook+"/deliveries/$delivery/resend", ""),
		only("DELETE /v1/webhooks/{id}", webhooksManage).hides(hook, ""),
	},
	"sender-registry": {
		only("GET /v1/sender-ids/public/search", anyone),
		only("GET /v1/kyc-views/{token}", anyone),
		only("POST /v1/uploads", senderWrite).takesNoIDs(),
		only("POST /v1/sender-ids", senderWrite).refuses(http.StatusUnprocessableEntity, "", applicationFor("BORROWED", "$unusedUpload")),
		only("GET /v1/sender-ids", senderRead).omits("$sender", "/v1/sender-ids?tenantId=$tenant", ""),
		only("GET /v1/sender-ids/{id}", senderRead).hides(own, ""),
		only("PATCH /v1/sender-ids/{id}", senderWrite).hides(own, `{"registrantContactEmail": "other@example.com"}`),
		only("POST /v1/sender-ids/{id}/withdraw", senderWrite).hides(own+"/withdraw", ""),
		only("GET /v1/delegations", senderRead).omits("$borrowed", "", ""),
		only("GET /v1/sender-ids/{id}/reputation", senderRead).hides(own+"/reputation", ""),
		only("PUT /v1/sender-ids/{id}/signatory", senderWrite).hides(own+"/signatory", `{"signatoryVerificationId": "$check"}`),
		only("POST /v1/sender-ids/{id}/kyc-docs", senderWrite).hides(own+"/kyc-docs", `{"kycDocs": [$otherUnusedUpload]}`),
		only("POST /v1/sender-ids/{id}/verifications", senderWrite).hides(own+"/verifications", `{"method": "DOMAIN_DNS"}`),
		only("POST /v1/sender-ids/{id}/verifications/{vid}/submit", senderWrite).hides(own+"/verifications/$OTP/submit", `{"otp": "123456"}`),
		only("POST /v1/sender-ids/{id}/verifications/{vid}/check", senderWrite).hides(own+"/verifications/$DOMAIN_DNS/check", ""),
		only("PUT /v1/sender-ids/{id}/delegates/{tenantId}", senderWrite).hides(own+"/delegates/$otherTenant", ""),
		only("DELETE /v1/sender-ids/{id}/delegates/{tenantId}", senderWrite).hides(own+"/delegates/$otherTenant", ""),

		only("GET /v1/admin/sender-ids", reviewer, admin),
		only("GET /v1/admin/sender-ids/{id}", reviewer, admin),
		only("GET /v1/admin/sender-ids/{id}/reputation", reviewer, admin),
		only("GET /v1/admin/sender-ids/{id}/audit", reviewer, admin),
		only("GET /v1/admin/sender-ids/{id}/kyc-docs/{docId}/view", reviewer, admin),
		only("POST /v1/admin/sender-ids/{id}/claim", reviewer, admin),
		only("POST /v1/admin/sender-ids/{id}/release-claim", reviewer, admin),
		only("POST /v1/admin/sender-ids/{id}/assign", admin),
		only("POST /v1/admin/sender-ids/{id}/decision", reviewer, admin),
		only("POST /v1/admin/sender-ids/{id}/verifications/{vid}/document-approve", reviewer, admin),
		only("POST /v1/admin/sender-ids/{id}/verifications/{vid}/notarised-approve", reviewer, admin),
		only("POST /v1/admin/sender-ids/{id}/verifications/{vid}/notarised-co-approve", reviewer, admin),
		only("POST /v1/admin/sender-ids/{id}/verifications/{vid}/reject", reviewer, admin),
		only("POST /v1/admin/sender-ids/{id}/activate", admin),
		only("POST /v1/admin/sender-ids/{id}/suspend", admin),
		only("POST /v1/admin/sender-ids/{id}/reactivate", admin),
		only("POST /v1/admin/sender-ids/{id}/revoke", admin),
		only("POST /v1/admin/sender-ids/{id}/abandon", admin),
		only("POST /v1/admin/sender-ids/import", admin),
		only("POST /v1/admin/evidence", admin),
		only("GET /v1/admin/evidence/{id}", reviewer, admin),
		only("GET /v1/admin/audit/verify", admin),
		only("GET /v1/admin/restricted-patterns", reviewer, admin),
		only("POST /v1/admin/restricted-patterns", admin),
		only("PUT /v1/admin/restricted-patterns/{id}", admin),
		only("DELETE /v1/admin/restricted-patterns/{id}", admin),
		only("GET /v1/admin/notaries", reviewer, admin),
		only("POST /v1/admin/notaries", admin),
		only("DELETE /v1/admin/notaries/{id}", admin),

		only(registryRPC+"Verify", senderVerify, service, reviewer, admin).refuses(http.StatusForbidden, "", asOwner),
		only(registryRPC+"BatchVerify", senderVerify, service, reviewer, admin).refuses(http.StatusForbidden, "", `{"requests": [{"senderId": "X"}, `+asOwner+`]}`),
		only(registryRPC+"GetReputation", senderVerify, service, reviewer, admin).hides("", `{"senderId": "KAURISHOP"}`),
		only(registryRPC+"Watch", service),
		only("/bonafide.sender.v1.SnapshotService/StreamSnapshot", service).notAtTheGateway(),
	},
	"reputation-worker": {
		only("GET /v1/sender-ids/{id}/reputation/history", senderRead).hides(own+"/reputation/history", ""),
		only("GET /v1/admin/sender-ids/{id}/reputation/history", reviewer, admin),
		only("POST /v1/admin/reputation/recomputes", admin),
		only("GET /v1/admin/reputation/recomputes/{id}", admin),
		only("/bonafide.reputation.v1.HistoryService/GetHistory", service).notAtTheGateway(),
	},
	"regulator-exporter": {
		only("GET /v1/exports/public-key", anyone),
		only("POST /v1/admin/sender-ids/export", admin, compliance, regulator),
		only("GET /v1/admin/exports", admin, compliance, regulator),
		only("GET /v1/admin/exports/{id}", admin, compliance, regulator),
		only("GET /v1/admin/exports/{id}/file", admin, compliance, regulator),
		only("GET /v1/admin/exports/{id}/signature", admin, compliance, regulator),
		only("POST /v1/admin/exports/{id}/retry", admin, compliance),
	},
	"identity-resolver": {
		only("POST /api/v1/identity/validate", identityRead, identityVerify).takesNoIDs(),
		only("GET /api/v1/identity/countries", identityRead, identityVerify).takesNoIDs(),
		only("POST /api/v1/identity/resolve", identityVerify).omits(fromCache, "", `{"type": "BVN", "value": "22544332211"}`),
		only("POST /api/v1/identity/verify", identityVerify).takesNoIDs(),
		only("POST /api/v1/identity/verify-bvn", identityVerify).takesNoIDs(),
		only("POST /api/v1/identity/verify-nin", identityVerify).omits(fromCache, "", subject+`"nin": "70123456789"`+claim),
		only("POST /api/v1/identity/verify-account", identityVerify).takesNoIDs(),
		only("POST /api/v1/identity/liveness", identityVerify).takesNoIDs(),
		only("POST /api/v1/identity/face-match", identityVerify).takesNoIDs(),
		only("POST /api/v1/identity/erasures", identityVerify).omits(`"verifications":1`, "", `{"subjectId": "erased-by-route"}`),
		only("GET /api/v1/identity/verifications", identityRead).omits("$verification", "/api/v1/identity/verifications?subjectId=customer-42", ""),
		only("GET /api/v1/identity/verifications/{id}", identityRead).hides("/api/v1/identity/verifications/$verification", ""),
		only("GET /api/v1/identity/lookups/{id}", identityRead).hides("/api/v1/identity/lookups/$lookup", ""),
		only("GET /api/v1/identity/usage", identityRead).omits("liveness", "/api/v1/identity/usage?from=$yesterday", ""),
		only("GET /api/v1/identity/providers/health", identityRead, operator).withDetectionPack().takesNoIDs(),

		only(identityRPC+"Validate", identityRead, identityVerify).takesNoIDs(),
		only(identityRPC+"Resolve", identityVerify).takesNoIDs(),
		only(identityRPC+"Verify", identityVerify).takesNoIDs(),
		only(identityRPC+"VerifyAccount", identityVerify).takesNoIDs(),
		only(identityRPC+"CheckLiveness", identityVerify).takesNoIDs(),
		only(identityRPC+"MatchFace", identityVerify).takesNoIDs(),
		only(identityRPC+"EraseSubject", identityVerify).omits("verifications", "", `{"subjectId": "erased-by-rpc"}`),
		only(identityRPC+"GetVerification", identityRead).hides("", `{"verificationId": "$verification"}`),
		only(identityRPC+"GetProviderHealth", identityRead, operator).withDetectionPack().takesNoIDs(),
		only(replayRPC+"Replay", service).notAtTheGateway(),
		only(replayRPC+"CheckRecovery", service).notAtTheGateway(),
	},
	"eidv-orchestrator": {
		only("GET /kyc/parties/{party_id}", kycRead).hides("/kyc/parties/$party", ""),
		only("POST /kyc/eidv/verify", kycWrite).refuses(http.StatusUnprocessableEntity, "", checkOf("$party", "Eighty")),
		only("GET /kyc/checks/{id}", kycRead, compliance).hides("/kyc/checks/$check", ""),
		only("GET /kyc/checks/expiring", kycRead).omits("$party", "/kyc/checks/expiring?within_days=400", ""),
		only("POST /kyc/parties/{party_id}/end", kycWrite).hides("/kyc/parties/$formerParty/end", ""),
		only("GET /kyc/admin/checks/pending", compliance),
		only("GET /kyc/admin/checks/expiring", compliance),
		only("GET /kyc/admin/checks/{id}/document", compliance),
		only(eidvRPC+"GetParty", kycRead).hides("", `{"partyId": "$party"}`),
		only(eidvRPC+"GetCheck", kycRead, compliance).hides("", `{"checkId": "$check"}`),
		only(eidvRPC+"Verify", kycWrite).refuses(http.StatusBadRequest, "", `{"partyId": "$party", "idempotencyKey": "$fresh", "lastName": "Eighty",
			"dateOfBirth": "1987-04-23", "address": {"line1": "12 Tinakori Road", "city": "Wellington", "postcode": "6011"},
			"document": {"type": "PASSPORT", "number": "LZ918273", "expiryDate": "2099-01-31", "image": "$picture"}, "selfie": "$picture"}`),
		// A party's id is its tenant's choice, so these give the other tenant a party of its own. They come last.
		only("PUT /kyc/parties/{party_id}", kycWrite).omits("$check", "/kyc/parties/$party", `{"jurisdiction": "NZ"}`),
		only(eidvRPC+"PutParty", kycWrite).omits("$check", "", `{"partyId": "$party", "jurisdiction": "NZ"}`),
		only(replayRPC+"Replay", service).notAtTheGateway(),
		only(replayRPC+"CheckRecovery", service).notAtTheGateway(),
	},
	"dlq-replayer": {
		only("GET /api/v1/identity/dlq", identityRead).omits("$letter", "/api/v1/identity/dlq?dlqId=$letter", ""),
		only("GET /api/v1/identity/dlq/stats", identityRead).omits("not_found", "", ""),
		only("GET /api/v1/identity/dlq/{id}", identityRead).hides("/api/v1/identity/dlq/$letter", ""),
		only("POST /api/v1/identity/dlq/{id}/replay", identityVerify).hides("/api/v1/identity/dlq/$letter/replay", ""),
		only("GET /v1/admin/dlq", operator, admin),
		only("GET /v1/admin/dlq/stats", operator, admin),
		only("GET /v1/admin/dlq/audit", operator, admin),
		only("GET /v1/admin/dlq/{id}", operator, admin),
		only("POST /v1/admin/dlq/{id}/replay", operator, admin),
		only("POST /v1/admin/dlq/{id}/discard", operator, admin),

		only(deadLetterRPC+"ListDeadLetters", identityRead, operator, admin).omits("$letter", "", `{"tenantId": "$tenant"}`),
		only(deadLetterRPC+"GetStats", identityRead, operator, admin).omits("not_found", "", `{"tenantId": "$tenant"}`),
		only(deadLetterRPC+"GetDeadLetter", identityRead, operator, admin).hides("", `{"dlqId": "$letter"}`),
		only(deadLetterRPC+"ReplayDeadLetter", identityVerify, operator, admin).hides("", `{"dlqId": "$letter"}`),
		only(deadLetterRPC+"DiscardDeadLetter", operator, admin),
		only(deadLetterRPC+"ListAuditEntries", operator, admin),
	},
}

// lookupGuards is the same for both look-up ports.
var lookupGuards = []guard{
	only(registryRPC+"Verify", service),
	only(registryRPC+"BatchVerify", service),
	only(registryRPC+"GetReputation", service),
	only(registryRPC+"Watch", service),
	only("/grpc.health.v1.Health/Check", anyone),
	only("/grpc.health.v1.Health/List", anyone),
	only("/grpc.health.v1.Health/Watch", anyone),
	only("/grpc.reflection.v1.ServerReflection/ServerReflectionInfo", anyone),
	only("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", anyone),
}
