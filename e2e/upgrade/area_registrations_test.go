package upgrade

import (
	"fmt"
	"net/http"
)

// registrations covers one in each state, with delegates and look-alikes.
type registrations struct {
	owner, delegate, formerDelegate                  account
	submitted, claimed, awaitingInfo, approved       sender
	verified, active, suspended, revoked, turnedDown sender
	evidence                                         string
}

func (r *registrations) before(s *stack) {
	owner := s.newTenant("Registrations Ltd")
	r.owner = owner.account
	r.applyInEachState(s, owner)
	r.delegateActive(s, owner)

	r.suspended = owner.importSender("PAUSED")
	s.suspend(r.suspended)
	r.evidence = s.addEvidence("The account that sent the messages was closed.")
	r.revoked = owner.importSender("ENDED")
	s.admin().post(r.revoked.staffPath()+"/revoke", `{"reason": "Fraud."}`)

	abandoned := owner.apply("STALLED")
	s.approve(abandoned)
	s.admin().post(abandoned.staffPath()+"/abandon", `{"reason": "No proof came."}`)

	lookalike := s.asTenant(r.delegate).apply("KAUR1")
	s.reviewer().get(lookalike.staffPath()).has("lookalikes.0.value", "KAURI")

	s.rememberSenders(r.submitted, r.claimed, r.awaitingInfo, r.turnedDown, r.approved, r.verified)
	s.rememberSenders(r.active, r.suspended, r.revoked, abandoned, lookalike)
	s.rememberVerify("K4URI", s.OtherTenantID)
	s.reviewer().remember(r.evidence)
	s.reviewer().remember("/v1/admin/sender-ids?limit=200&tenantId=" + r.owner.id)
	s.anyone().remember("/v1/sender-ids/public/search?q=kauri")
	owner.remember("/v1/sender-ids?limit=200")

	repeated, request := owner.with("Idempotency-Key", "sent-twice"), owner.application("ONLYONCE")
	repeated.post("/v1/sender-ids", request)
	repeated.rememberPost("/v1/sender-ids", request)
}

func (r *registrations) applyInEachState(s *stack, owner tenant) {
	r.submitted = owner.apply("MATAI")

	r.claimed = owner.apply("RIMU")
	s.reviewer().post(r.claimed.staffPath()+"/claim", "")

	r.awaitingInfo = owner.apply("TOTARA")
	s.decide(r.awaitingInfo, `{"action": "REQUEST_INFO", "reason": "The ID is missing.", "missingDocTypes": ["NATIONAL_ID"]}`)

	r.turnedDown = owner.apply("NIKAU")
	s.decide(r.turnedDown, `{"action": "REJECT", "reason": "The licence is forged."}`)

	r.approved = owner.apply("PURIRI", owner.usualDocuments()...)
	s.approve(r.approved)

	r.verified = owner.apply("MANUKA", owner.usualDocuments()...)
	s.approve(r.verified)
	s.proveByDocuments(r.verified)

	r.active = owner.register("KAURI")
}

func (r *registrations) delegateActive(s *stack, owner tenant) {
	r.delegate = s.newTenant("Aggregator Ltd").account
	r.formerDelegate = s.newTenant("Former Aggregator Ltd").account
	delegates := r.active.ownPath() + "/delegates/"
	owner.put(delegates+r.delegate.id, `{"expiresAt": "2099-01-01T00:00:00Z"}`)
	owner.put(delegates+r.formerDelegate.id, "")
	owner.delete(delegates + r.formerDelegate.id)
	s.rememberVerify(r.active.value, r.delegate.id)
	s.rememberVerify(r.active.value, r.formerDelegate.id)
}

// after takes each registration one step further.
func (r *registrations) after(s *stack) {
	owner := s.asTenant(r.owner)
	s.approve(r.submitted)

	secondClaim := s.as(s.Keys.SecondReviewer).try(http.MethodPost, r.claimed.staffPath()+"/claim", "")
	secondClaim.ExpectError(http.StatusConflict, "SID_ALREADY_CLAIMED")
	s.reviewer().post(r.claimed.staffPath()+"/decision", `{"action": "APPROVE"}`).has("state", "KYC_APPROVED")

	answer := fmt.Sprintf(`{"kycDocs": [%s]}`, owner.upload("NATIONAL_ID", jpegFile(s.t, blue)))
	owner.post(r.awaitingInfo.ownPath()+"/kyc-docs", answer).has("state", "SUBMITTED")

	s.proveByDocuments(r.approved)
	s.activate(r.approved)
	s.activate(r.verified)

	s.reactivate(r.suspended, r.evidence)
	s.assertVerify(r.suspended.value, r.owner.id, "ACTIVE")

	s.assertVerify(r.active.value, r.delegate.id, "ACTIVE")
	s.asTenant(r.delegate).get("/v1/delegations").has("items.0.value", r.active.value)
	owner.delete(r.active.ownPath() + "/delegates/" + r.delegate.id)
	s.assertVerify(r.active.value, r.delegate.id, "TENANT_MISMATCH")

	stranger := s.asTenant(r.formerDelegate)
	stranger.assertRefused(r.active.value, http.StatusConflict, "SID_VALUE_TAKEN")
	stranger.assertRefused(r.revoked.value, http.StatusConflict, "SID_VALUE_TAKEN")
	again := stranger.apply(r.turnedDown.value)
	s.reviewer().get(again.staffPath()).has("earlier.0.lastReason", "The licence is forged.")
	s.rememberSenders(again)

	reused := owner.with("Idempotency-Key", "sent-twice").try(http.MethodPost, "/v1/sender-ids", owner.application("ANOTHER"))
	reused.ExpectError(http.StatusConflict, "IDEMPOTENCY_CONFLICT")
}
