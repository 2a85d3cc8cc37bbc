package upgrade

import (
	"net/http"

	"github.com/stretchr/testify/assert"
)

// identityErasure covers erasing a person whom the release stored, and ending a dead letter that no vendor covers.
type identityErasure struct {
	tenant                                  account
	verification, lookup, letter, uncovered string
}

const leaversBVN = "22566666666"

func (e *identityErasure) before(s *stack) {
	tenant := s.newTenant("Erasure Ltd")
	e.tenant = tenant.account
	s.addPerson("BVN", leaversBVN)
	e.verification = e.verifyUnderKey(tenant).has("data.status", "verified").field("data.verificationId")
	e.lookup = tenant.post(identityPath+"/resolve", `{`+subject+`, "type": "BVN", "value": "`+leaversBVN+`"}`).field("data.lookupId")
	e.letter = tenant.verifyBVN("22577777777").field("data.dlqId")
	e.uncovered = tenant.post(identityPath+"/verify", `{"country": "ZA", "subjectId": "payer", "type": "TIN", "value": "9000000001", `+
		rightClaim+`}`).has("data.status", "provider_down").field("data.dlqId")
}

func (*identityErasure) verifyUnderKey(t tenant) reply {
	return t.with("Idempotency-Key", "leaver").post(identityPath+"/verify-bvn", bvnRequest(leaversBVN))
}

func (e *identityErasure) after(s *stack) {
	tenant := s.asTenant(e.tenant)
	tenant.post(identityPath+"/erasures", `{"subjectId": "customer-42", "lookupIds": ["`+e.lookup+`"]}`).
		has("data.[verifications,lookups,deadLetters]", "[2,1,1]")
	tenant.get(identityPath+"/verifications/"+e.verification).has("data.[status,subjectId,consent]", `["verified",""]`)
	tenant.get(identityPath+"/lookups/"+e.lookup).has("data.[outcome,consent]", `["found"]`)
	tenant.await(ownLetters+"/"+e.letter, "data.payloadMissing", "erased")

	// The stored reply is gone, so the same key asks a provider again.
	s.addPerson("BVN", leaversBVN)
	repeated := e.verifyUnderKey(tenant).has("data.cached", "false")
	assert.NotEqual(s.t, e.verification, repeated.field("data.verificationId"))

	tenant.try(http.MethodPost, ownLetters+"/"+e.uncovered+"/replay", "").ExpectError(http.StatusUnprocessableEntity, "NOT_COVERED")
	tenant.get(ownLetters+"/stats").has("data.unreplayed", "0")
}
