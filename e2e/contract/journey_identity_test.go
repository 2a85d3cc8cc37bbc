package contract

import "net/http"

func (w *world) eraseASubject() {
	const post, get = "POST /api/v1/identity", "GET /api/v1/identity"
	tenant := w.As(w.Keys.Tenant)
	w.try(tenant, post+"/verify", `{"country": "GH", "subjectId": "leaver", "type": "TIN", "value": "P0000000019"`, claim).
		ExpectError(http.StatusUnprocessableEntity, "NOT_COVERED")
	w.call(tenant, post+"/resolve", `{"type": "BVN", "value": "22533333333", "subjectId": "leaver"}`).keep("erasedLookup", "data.lookupId")
	w.call(tenant, post+"/verify-bvn", `{"subjectId": "leaver", "bvn": "22533333333"`, claim).
		keep("erasedVerification", "data.verificationId").keep("erasedLetter", "data.dlqId")

	w.call(tenant, post+"/erasures", `{"subjectId": "leaver", "identifiers": [{"type": "BVN", "value": "22533333333"}]}`).
		has("data.[verifications,lookups,deadLetters]", "[1,1,1]")
	w.await(tenant, get+"/dlq/$erasedLetter", "data.payloadMissing", "erased").has("data.state", "discarded")
	w.call(tenant, get+"/verifications/$erasedVerification").has("data.subjectId", "")
	w.call(tenant, get+"/lookups/$erasedLookup")

	// The guards erase these two.
	w.addPerson("BVN", "22544444444")
	for _, subject := range []string{"erased-by-route", "erased-by-rpc"} {
		w.call(tenant, post+"/verify-bvn", `{"subjectId": "`, subject, `", "bvn": "22544444444"`, claim).has("data.status", "verified")
	}
}
