package upgrade

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
)

// proofs covers proofs of ownership by each method, finished and half done, with notaries and signatories.
type proofs struct {
	halfDone  sender
	code      openProof
	dns       openProof
	notarised string
	signatory string
}

// openProof is a proof's path, and the JSON that its next step needs.
type openProof struct{ path, answer string }

func (p *proofs) before(s *stack) {
	owner := s.newTenant("Proofs Ltd")
	addNotary := func(licence string) string {
		notary := fmt.Sprintf(`{"name": "A Notary", "licence": %q, "jurisdiction": "NZ"}`, licence)
		return s.admin().post("/v1/admin/notaries", notary).field("notaryWhitelistEntryId")
	}
	notary := addNotary("N-1")
	s.admin().delete("/v1/admin/notaries/" + addNotary("N-2"))
	s.reviewer().remember("/v1/admin/notaries")

	s.addPerson("BVN", "22500000011")
	p.signatory = owner.verifyBVN("22500000011").has("data.status", "verified").field("data.verificationId")

	finished := p.startEachProof(s, owner, "PROVED", notary)
	p.finishEachProof(s, finished)
	_, rejected := s.startProof(finished, "DOCUMENT")
	s.reviewer().post(finished.staffPath()+rejected+"/reject", `{"reason": "The scan is blurred."}`).has("state", "FAILED")

	p.halfDone = p.startEachProof(s, owner, "HALFWAY", notary)
	s.rememberSenders(finished, p.halfDone)
}

func (p *proofs) after(s *stack) { p.finishEachProof(s, p.halfDone) }

// startEachProof makes an approved registration, and leaves each proof one step from its end.
func (p *proofs) startEachProof(s *stack, owner tenant, value, notary string) sender {
	r := owner.apply(value, append(owner.usualDocuments(), owner.upload("NOTARISED_AUTHORITY", pngFile(s.t, yellow)))...)
	s.approve(r)

	_, p.code.path = s.startProof(r, "OTP")
	messages := reply{s: s, body: s.Sandbox().Get("/control/sms?to=" + url.QueryEscape(contactNumber)).Body}
	p.code.answer = fmt.Sprintf(`{"otp": %q}`, regexp.MustCompile(`\d{6}`).FindString(messages.field("items.@reverse.0.text")))

	record, path := s.startProof(r, "DOMAIN_DNS")
	p.dns.path = path
	p.dns.answer = fmt.Sprintf(`{"name": %q, "txt": [%q]}`, record.field("recordName"), record.field("recordValue"))

	_, p.notarised = s.startProof(r, "NOTARISED")
	approval := fmt.Sprintf(`{"notaryWhitelistEntryId": %q, "notaryRef": "deed 12", "notes": "The seal is whole."}`, notary)
	s.reviewer().post(r.staffPath()+p.notarised+"/notarised-approve", approval)
	return r
}

func (p *proofs) finishEachProof(s *stack, r sender) {
	owner := s.asTenant(r.owner)
	owner.post(r.ownPath()+p.code.path+"/submit", p.code.answer).has("state", "SUCCEEDED")

	s.control("dns", p.dns.answer)
	owner.post(r.ownPath()+p.dns.path+"/check", "").has("state", "SUCCEEDED")

	coApproval := r.staffPath() + p.notarised + "/notarised-co-approve"
	s.reviewer().try(http.MethodPost, coApproval, "").ExpectError(http.StatusForbidden, "SID_DUAL_CONTROL")
	s.as(s.Keys.SecondReviewer).post(coApproval, "").has("state", "SUCCEEDED")

	owner.put(r.ownPath()+"/signatory", fmt.Sprintf(`{"signatoryVerificationId": %q}`, p.signatory))
	owner.await(r.ownPath(), "signatory.verified", "true").has("currentVerificationLevel", "NOTARISED").has("hasDomainDns", "true")
	s.activate(r)
}
