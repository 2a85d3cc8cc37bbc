package identityresolver_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/app"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/match"
)

func TestAClaimIsReadAsItWasMeant(t *testing.T) {
	w := newWorld(t)
	// claimAgainst enrols Ada Okoro with a middle name and a birthday, and returns a claim to be her.
	claimAgainst := func(middleName, born, claimedMiddleName, claimedBorn string) app.Request {
		bvn := unknownBVN()
		w.sandbox.Control.Send(http.MethodPut, "/control/people", map[string]string{
			"country": "NG", "type": "BVN", "value": bvn,
			"firstName": "Ada", "middleName": middleName, "lastName": "Okoro", "dateOfBirth": born,
		}).Expect(http.StatusOK)
		claim := match.Person{FirstName: "Ada", MiddleName: claimedMiddleName, LastName: "Okoro", DateOfBirth: claimedBorn}
		return app.Request{SubjectID: "s1", BVN: bvn, MatchAgainst: &claim}
	}

	for name, request := range map[string]app.Request{
		"a placeholder in the claim":  claimAgainst("Chioma", "1990-03-04", "N/A", "1990-03-04"),
		"a placeholder in the record": claimAgainst("Nil", "1990-03-04", "Chioma", "1990-03-04"),
		"Sept":                        claimAgainst("", "1990-09-04", "", "4 Sept 1990"),
	} {
		assert.Equal(t, "verified/smile-id/", summary(w.verify("/verify-bvn", request)), name)
	}

	// This is midnight on 4 March in Lagos. It must neither fail her nor verify a namesake born the day before.
	for _, born := range []string{"1990-03-04", "1990-03-03"} {
		refused := w.tenant.Post(base+"/verify-bvn", claimAgainst("", born, "", "1990-03-03T23:00:00.000Z"))
		assert.Contains(t, string(refused.Expect(http.StatusBadRequest).Body), "matchAgainst.dateOfBirth has a time of day")
	}
}
