package demo

import (
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

// eidvAnswer is a check or a party.
type eidvAnswer struct {
	PartyID       string     `json:"party_id"`
	CheckID       string     `json:"check_id"`
	Status        string     `json:"kyc_status"`
	Tier          string     `json:"cdd_tier"`
	Score         float64    `json:"confidence_score"`
	FailureReason string     `json:"failure_reason"`
	PendingReason string     `json:"pending_reason"`
	DeadLetterID  string     `json:"dlq_id"`
	Checks        []struct{} `json:"checks"`
}

type eidvDocument struct {
	Type       string `json:"type"`
	Number     string `json:"number"`
	ExpiryDate string `json:"expiry_date"`
	Image      []byte `json:"image_base64"`
}

func (t *tour) verifyCustomer() {
	t.chapter("A bank verifies new customers by passport and selfie")
	check := t.submitPassport("NZ", "Ninetyfive")
	t.expect("the check", check.Status+" "+check.Tier, "VERIFIED STANDARD")
	t.step("tenant", "submits a New Zealand passport: %s, confidence %.2f, tier %s", check.Status, check.Score, check.Tier)

	check = t.submitPassport("NZ", "Spoof")
	t.expect("the check of a spoof", check.Status+" "+check.FailureReason, "FAILED BIOMETRIC_MISMATCH")
	t.step("tenant", "submits one with a photo of a photo: %s, %s", check.Status, check.FailureReason)

	t.whileDown([]string{"dvs"}, func() {
		check = t.submitPassport("AU", "Nguyen")
		t.expect("the check in an outage", check.Status+" "+check.PendingReason, "PENDING_EDD PROVIDER_EXHAUSTED")
		t.step("tenant", "submits an Australian passport: %s, %s, dead letter %s", check.Status, check.PendingReason, check.DeadLetterID)
	})

	replay := post[rest.Success[struct{ VerificationID string }]](t, t.tenant, "/api/v1/identity/dlq/"+check.DeadLetterID+"/replay", apiclient.None{}).Data
	party := get[eidvAnswer](t, t.tenant, "/kyc/parties/"+check.PartyID)
	t.expect("the party after the replay", party.Status+" by "+party.CheckID, "VERIFIED by "+replay.VerificationID)
	t.step("tenant", "replays it without troubling the customer: %s, with %d checks on record", party.Status, len(party.Checks))
}

// submitPassport checks a new party. The sandbox answers by the family name.
func (t *tour) submitPassport(jurisdiction, lastName string) eidvAnswer {
	party := uuid.NewString()
	send[apiclient.None](t, t.tenant, http.MethodPut, "/kyc/parties/"+party, fields{"jurisdiction": jurisdiction})
	addresses := map[string]fields{
		"NZ": {"line1": "1 Example Street", "city": "Wellington", "postcode": "6011"},
		"AU": {"line1": "1 Example Street", "city": "Melbourne", "state": "VIC", "postcode": "3000"},
	}
	return post[eidvAnswer](t, t.tenant, "/kyc/eidv/verify", struct {
		PartyID     string       `json:"party_id"`
		FirstName   string       `json:"first_name"`
		LastName    string       `json:"last_name"`
		DateOfBirth string       `json:"date_of_birth"`
		Address     fields       `json:"address"`
		Document    eidvDocument `json:"document"`
		Selfie      []byte       `json:"selfie_base64"`
	}{
		party, "Mārama", lastName, "1990-04-23", addresses[jurisdiction],
		eidvDocument{"PASSPORT", "LA" + randomText("0123456789", 6), time.Now().AddDate(5, 0, 0).Format(time.DateOnly), specimen("passport")},
		specimen("selfie"),
	})
}
