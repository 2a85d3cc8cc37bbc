package demo

import (
	"net/http"
	"time"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

type identityVerdict struct {
	Status, Provider, Reason string
	Score                    float64
}

func (t *tour) failOver() {
	t.chapter("A bank verifies Kenyan national IDs while a provider fails")
	id := t.newKenyan()
	found := t.verifyKenyan(id, "MURIUKI, Dr Wanjiku", "verified")
	t.expect("the first provider", found.Provider, "smile-id")
	t.step("tenant", "checks \"MURIUKI, Dr Wanjiku\" against Wanjikũ Njeri Mũriuki: %s by %s, score %.2f", found.Status, found.Provider, found.Score)
	found = t.verifyKenyan(id, "Wambui Njeri Muriuki", "failed")
	t.step("tenant", "checks her sister's name against the same ID: %s, %s", found.Status, found.Reason)

	t.whileDown([]string{"smile-id"}, func() {
		found = t.verifyKenyan(t.newKenyan(), "Wanjiku Muriuki", "verified")
		t.expect("the second provider", found.Provider, "iprs")
		t.step("tenant", "checks another ID: %s by %s", found.Status, found.Provider)
	})

	// This success also ends the run of failures, so the breaker never opens.
	found = t.verifyKenyan(t.newKenyan(), "Wanjiku Muriuki", "verified")
	t.expect("the provider after the outage", found.Provider, "smile-id")
	t.step("tenant", "checks a third, with smile-id back: %s by %s", found.Status, found.Provider)
}

// newKenyan returns a national ID that the providers know, and that is in no cache.
func (t *tour) newKenyan() string {
	id := "9" + randomText("0123456789", 8)
	send[apiclient.None](t, t.sandbox, http.MethodPut, "/control/people", fields{
		"country": "KE", "type": "NIN", "value": id, "firstName": "Wanjikũ", "middleName": "Njeri", "lastName": "Mũriuki", "dateOfBirth": "1991-03-14",
	})
	return id
}

func (t *tour) verifyKenyan(id, name, wantStatus string) identityVerdict {
	verdict := post[rest.Success[identityVerdict]](t, t.tenant, "/api/v1/identity/verify-nin", struct {
		Country      string `json:"country"`
		SubjectID    string `json:"subjectId"`
		NIN          string `json:"nin"`
		MatchAgainst fields `json:"matchAgainst"`
		Consent      fields `json:"consent"`
	}{"KE", "demo-customer", id, fields{"fullName": name}, fields{"reference": "demo-form", "obtainedAt": time.Now().Format(time.RFC3339)}}).Data
	t.expect("the verification's status", verdict.Status, wantStatus)
	return verdict
}
