package upgrade

import (
	"encoding/base64"
	"fmt"
	"net/http"
)

// identity covers verifications, look-ups, their cache and their bills.
type identity struct{ tenant account }

const (
	identityPath = "/api/v1/identity"
	subject      = `"subjectId": "customer-42", "consent": {"reference": "form-7", "obtainedAt": "2024-05-06T07:08:09Z"}`
	rightClaim   = `"matchAgainst": {"firstName": "Ngozi", "lastName": "Eze", "dateOfBirth": "1993-06-10"}`

	knownBVN = "22544332211"
	lookup   = `{"type": "BVN", "value": "` + knownBVN + `", "consent": {"reference": "form-8", "obtainedAt": "2024-05-06T07:08:09Z"}}`
)

// addPerson tells the sandbox's providers of the person in rightClaim.
func (s *stack) addPerson(idType, value string) {
	s.t.Helper()
	s.control("people", fmt.Sprintf(`{"country": "NG", "type": %q, "value": %q,
		"firstName": "Ngozi", "middleName": "Amaka", "lastName": "Eze", "dateOfBirth": "1993-06-10"}`, idType, value))
}

func bvnRequest(bvn string) string {
	return fmt.Sprintf(`{%s, "bvn": %q, %s}`, subject, bvn, rightClaim)
}

func (t tenant) verifyBVN(bvn string) reply {
	t.s.t.Helper()
	return t.post(identityPath+"/verify-bvn", bvnRequest(bvn))
}

func (i *identity) before(s *stack) {
	tenant := s.newTenant("Identity Ltd")
	i.tenant = tenant.account
	s.addPerson("BVN", knownBVN)
	s.addPerson("NIN", "70123456789")
	s.addPerson("ACCOUNT", "0123456785")

	face := fmt.Sprintf(`{"base64": %q}`, base64.StdEncoding.EncodeToString(jpegFile(s.t, yellow)))
	for n, check := range []struct{ route, fields, status string }{
		{"/verify-bvn", `"bvn": "` + knownBVN + `", ` + rightClaim, "verified"},
		{"/verify-bvn", `"bvn": "` + knownBVN + `", "matchAgainst": {"fullName": "Chidi Okafor"}`, "failed"},
		{"/verify-nin", `"nin": "70123456789", ` + rightClaim, "verified"},
		{"/verify-account", `"accountNumber": "0123456785", "bankCode": "058", "expectedName": "Ngozi Eze"`, "verified"},
		{"/liveness", `"image": ` + face, "verified"},
		{"/face-match", `"selfie": ` + face + `, "reference": ` + face, "verified"},
	} {
		caller, body := tenant.with("Idempotency-Key", fmt.Sprint("check-", n)), "{"+subject+", "+check.fields+"}"
		id := caller.post(identityPath+check.route, body).has("data.status", check.status).field("data.verificationId")
		caller.rememberPost(identityPath+check.route, body)
		tenant.remember(identityPath + "/verifications/" + id)
	}

	resolved := tenant.post(identityPath+"/resolve", lookup).has("data.cached", "true")
	tenant.remember(identityPath + "/lookups/" + resolved.field("data.lookupId"))
	tenant.remember(identityPath + "/verifications?subjectId=customer-42")
	tenant.remember(identityPath + "/usage")
}

func (i *identity) after(s *stack) {
	tenant := s.asTenant(i.tenant)
	// A build may drop the release's cached record and ask the provider again, but must not misread it.
	s.addPerson("BVN", knownBVN)
	resolved := tenant.post(identityPath+"/resolve", lookup).has("data.outcome", "found")
	resolved.has("data.profile.[firstName,middleName,lastName,dateOfBirth]", `["Ngozi","Amaka","Eze","1993-06-10"]`)

	tenant.verifyBVN(knownBVN).has("data.status", "verified")
	tenant.get(identityPath+"/verifications?subjectId=customer-42").has("data.items.#", "7")

	reused := tenant.with("Idempotency-Key", "check-0").try(http.MethodPost, identityPath+"/verify-bvn", bvnRequest("22500000099"))
	reused.ExpectError(http.StatusConflict, "IDEMPOTENCY_CONFLICT")
}
