package demo

import (
	"net/http"
	"strconv"
	"time"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

// dlqChain is Ghana's, whose breakers no other chapter touches.
var dlqChain = []string{"smile-id", "dojah"}

type dlqVerdict struct {
	Status, Reason, Provider, VerificationID, DLQID string
}

type dlqLetter struct {
	Kind, CountryCode, Reason, State, VerificationID string
}

// dlqRequest asks about a Ghana Card.
type dlqRequest struct {
	Country      string `json:"country"`
	Type         string `json:"type"`
	Value        string `json:"value"`
	SubjectID    string `json:"subjectId,omitempty"`
	MatchAgainst fields `json:"matchAgainst,omitempty"`
	Consent      fields `json:"consent"`
}

// newDLQRequest names a card that no provider knows yet, and that is in no cache.
func newDLQRequest() dlqRequest {
	return dlqRequest{
		Country: "GH", Type: "NIN", Value: "GHA-" + randomText("0123456789", 9) + "-1",
		Consent: fields{"reference": "demo-form", "obtainedAt": time.Now().Format(time.RFC3339)},
	}
}

func (t *tour) replayDeadLetter() {
	t.chapter("Every provider for Ghana fails, and the request is kept for later")
	request := newDLQRequest()
	request.SubjectID, request.MatchAgainst = "demo-customer", fields{"fullName": "Akosua Boateng"}
	send[apiclient.None](t, t.sandbox, http.MethodPut, "/control/people", fields{
		"country": request.Country, "type": request.Type, "value": request.Value, "firstName": "Akosua", "lastName": "Boateng", "dateOfBirth": "1988-11-02",
	})

	var path string
	t.whileDown(dlqChain, func() {
		verdict := post[rest.Success[dlqVerdict]](t, t.tenant, "/api/v1/identity/verify", request).Data
		t.expect("the verification's status", verdict.Status, "provider_down")
		t.step("tenant", "checks a Ghana Card: %s, dead letter %s", verdict.Status, verdict.DLQID)

		path = "/api/v1/identity/dlq/" + verdict.DLQID
		kept := get[rest.Success[dlqLetter]](t, t.tenant, path).Data
		t.expect("the dead letter", kept.Reason+" and "+kept.State, "unavailable and pending")
		t.step("tenant", "looks it up: %s in %s, %s, %s", kept.Kind, kept.CountryCode, kept.Reason, kept.State)
	})
	// A replay stops at the first provider, so the second would gain a failure with
	// each run until its breaker opened. An unknown card gets a healthy answer from both.
	post[apiclient.None](t, t.tenant, "/api/v1/identity/resolve", newDLQRequest())

	first := post[rest.Success[dlqVerdict]](t, t.tenant, path+"/replay", apiclient.None{}).Data
	t.expect("the replay's status", first.Status, "verified")
	t.step("tenant", "replays it: %s by %s, verification %s", first.Status, first.Provider, first.VerificationID)

	calls := t.callsToGhanaChain()
	second := post[rest.Success[dlqVerdict]](t, t.tenant, path+"/replay", apiclient.None{}).Data
	t.expect("the second replay's verification", second.VerificationID, first.VerificationID)
	t.expect("the providers' calls after it", t.callsToGhanaChain(), calls)
	t.expect("the verification that is linked", get[rest.Success[dlqLetter]](t, t.tenant, path).Data.VerificationID, first.VerificationID)
	t.step("tenant", "replays it again: the same verification, and no provider is called")
}

func (t *tour) callsToGhanaChain() string {
	calls := 0
	for _, slot := range dlqChain {
		calls += get[struct{ Calls int }](t, t.sandbox, "/control/providers/"+slot).Calls
	}
	return strconv.Itoa(calls)
}
