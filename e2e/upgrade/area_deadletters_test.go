package upgrade

import (
	"encoding/base64"
	"fmt"
	"net/http"
)

// deadLetters covers each kind that is pending, and those already replayed or discarded.
type deadLetters struct {
	tenant                               account
	unavailable, notFound, face, check   string
	replayed, discarded, poison, partyID string
}

const (
	ownLetters = identityPath + "/dlq"
	allLetters = "/v1/admin/dlq"

	unavailableBVN = "22511111111"
	notFoundBVN    = "22522222222"
	malformedEvent = `{"senderId": 7}`
	pendingPoison  = allLetters + "?consumer=sid-reputation-complaints&unreplayedOnly=true"
)

func (d *deadLetters) before(s *stack) {
	tenant := s.newTenant("Dead Letters Ltd")
	d.tenant = tenant.account
	d.meetUnknownPeople(s, tenant)
	d.meetOutages(s, tenant)
	s.publish(complaintSubject, malformedEvent)
	d.poison = s.onCall().await(pendingPoison, "items.#", "1").field("items.0.dlqId")

	for _, id := range []string{d.unavailable, d.notFound, d.face, d.check, d.replayed, d.discarded} {
		tenant.remember(ownLetters + "/" + id)
	}
	tenant.remember(ownLetters + "?subjectId=customer-42")
	tenant.remember(identityPath + "/verifications")
	tenant.remember("/kyc/parties/" + d.partyID)
	tenant.rememberPost(ownLetters+"/"+d.replayed+"/replay", "")
	// These two would also show an old event that the new build cannot handle.
	s.onCall().remember(allLetters)
	s.onCall().remember(allLetters + "/stats")
	s.onCall().remember(allLetters + "/" + d.poison)
	// Each look at a payload adds an entry.
	s.onCall().remember(allLetters+"/audit?limit=200", mayGrow("items"))
}

func (d *deadLetters) meetUnknownPeople(s *stack, tenant tenant) {
	unknown := func(bvn string) string {
		return tenant.verifyBVN(bvn).has("data.reason", "not_found").field("data.dlqId")
	}
	d.notFound, d.replayed, d.discarded = unknown(notFoundBVN), unknown("22533333333"), unknown("22544444444")
	s.addPerson("BVN", "22533333333")
	tenant.post(ownLetters+"/"+d.replayed+"/replay", "").has("data.status", "verified")
	s.onCall().post(allLetters+"/"+d.discarded+"/discard", `{"reason": "A test customer."}`).has("state", "discarded")
}

// meetOutages fails no provider three times, which would open its breaker.
func (d *deadLetters) meetOutages(s *stack, tenant tenant) {
	slots := []string{"smile-id", "nimc", "dojah", "dia"}
	s.setProviders("down", slots...)
	defer s.setProviders("ok", slots...)

	d.unavailable = tenant.verifyBVN(unavailableBVN).has("data.reason", "unavailable").field("data.dlqId")
	selfie := fmt.Sprintf(`{%s, "image": {"base64": %q}}`, subject, base64.StdEncoding.EncodeToString(jpegFile(s.t, yellow)))
	d.face = tenant.post(identityPath+"/liveness", selfie).has("data.reason", "unavailable").field("data.dlqId")

	d.partyID = tenant.newParty("NZ")
	stranded := tenant.post(checkPath, s.checkRequest(d.partyID, "Ninetyfive", passport))
	d.check = stranded.has("pending_reason", "PROVIDER_EXHAUSTED").field("dlq_id")
}

func (d *deadLetters) after(s *stack) {
	tenant := s.asTenant(d.tenant)
	s.addPerson("BVN", unavailableBVN)
	s.addPerson("BVN", notFoundBVN)
	for _, id := range []string{d.unavailable, d.notFound, d.face} {
		original := tenant.get(ownLetters + "/" + id).field("data.originalVerificationId")
		decision := tenant.post(ownLetters+"/"+id+"/replay", "").has("data.status", "verified")
		tenant.get(identityPath+"/verifications/"+decision.field("data.verificationId")).has("data.replayOf", original)
	}
	s.onCall().post(allLetters+"/"+d.check+"/replay", "").has("status", "verified")
	tenant.get("/kyc/parties/"+d.partyID).has("kyc_status", "VERIFIED").has("checks.#", "2")
	tenant.try(http.MethodPost, ownLetters+"/"+d.discarded+"/replay", "").ExpectError(http.StatusBadRequest, "BAD_REQUEST")
	tenant.get(ownLetters+"/stats").has("data.unreplayed", "0")

	// The event is still malformed, so reaching its consumer brings it back.
	s.onCall().post(allLetters+"/"+d.poison+"/replay", "").has("status", "redelivered")
	s.onCall().await(pendingPoison, "items.0.lastOutcome", "poisoned_again").has("items.0.dlqId", d.poison)
	s.onCall().post(allLetters+"/"+d.poison+"/discard", `{"reason": "Sent by a broken test rig."}`).has("state", "discarded")
}
