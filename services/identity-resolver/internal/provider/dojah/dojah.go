// Package dojah looks people up and judges faces through Dojah's REST API. It
// reads both the 2023 replies and the later ones.
package dojah

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
)

// Adapter is an account with Dojah. Account is the app ID.
type Adapter struct{ provider.Endpoint }

// images is the body of both biometric calls. Bytes marshal as base64.
type images struct {
	Image     []byte `json:"image,omitempty"`
	Selfie    []byte `json:"selfie_image,omitempty"`
	Reference []byte `json:"photoid_image,omitempty"`
}

// Ask makes one call.
func (a Adapter) Ask(ctx context.Context, query provider.Query) (_ provider.Answer, err error) {
	var body []byte
	read := func(entity json.RawMessage) (provider.Answer, error) { return readProfile(query.Route(), entity) }
	switch query.Topic {
	case country.Liveness:
		read = readLiveness
		body, err = json.Marshal(images{Image: query.Selfie})
	case country.FaceMatch:
		read = readFaceMatch
		body, err = json.Marshal(images{Selfie: query.Selfie, Reference: query.Reference})
	}
	if err != nil {
		return provider.Answer{}, err
	}
	status, body, err := a.Call(ctx, a.filledPath(query), http.Header{"AppId": {a.Account}, "Authorization": {a.Key.Reveal()}}, body)
	if err != nil {
		return provider.Answer{}, err
	}

	var reply struct {
		Entity json.RawMessage `json:"entity"`
	}
	if status == http.StatusOK && json.Unmarshal(body, &reply) == nil && reply.Entity != nil {
		return read(reply.Entity)
	}
	return refusal(query.Topic, status, explanationOf(body))
}

var errNoEntity = provider.Fail(provider.BadReply, "a success without the expected entity")

func readProfile(route provider.Route, entity json.RawMessage) (provider.Answer, error) {
	var whole provider.Record
	err := json.Unmarshal(entity, &whole)
	record := whole
	if details, nested := whole["personal_details"]; nested {
		record = nil
		err = json.Unmarshal(details, &record)
	}
	if err != nil {
		return provider.Answer{}, errNoEntity
	}
	person := record.NameInParts()
	person.FullName = record.Text("fullname", "accountname", "taxpayername")
	person.DateOfBirth = record.Date("dateofbirth", "birthdate", "dob")
	answer, err := provider.AnswerWith(provider.Profile{
		Person: person, Gender: record.Text("gender"), Standing: provider.StandingOf(whole, record),
	})
	// In the 2023 reply, id_blocked is all that the register says of an identifier's standing.
	_, isLater := record["living_status"]
	if err != nil || !isLater && record.Text("idblocked") != "" {
		return answer, err
	}
	return provider.DemandLifeStatus(route, answer), nil
}

func readLiveness(entity json.RawMessage) (provider.Answer, error) {
	var reply struct {
		Liveness struct {
			Passed      *bool   `json:"liveness_check"`
			Probability float64 `json:"liveness_probability"`
		} `json:"liveness"`
		Face struct {
			Detected *bool `json:"face_detected"`
			Several  bool  `json:"multiface_detected"`
		} `json:"face"`
	}
	err := json.Unmarshal(entity, &reply)
	live := reply.Liveness
	switch {
	case reply.Face.Several || reply.Face.Detected != nil && !*reply.Face.Detected:
		return provider.Answer{Outcome: provider.Rejected}, nil
	case err != nil || live.Passed == nil:
		return provider.Answer{}, errNoEntity
	// The scale is documented as 0 to 100, but samples use 0 to 1. A pass shows which it is.
	case *live.Passed && live.Probability <= 1:
		return provider.AnswerWithFace(true, live.Probability)
	}
	return provider.AnswerWithFace(*live.Passed, live.Probability/100)
}

func readFaceMatch(entity json.RawMessage) (provider.Answer, error) {
	var reply struct {
		Selfie struct {
			Match      *bool    `json:"match"`
			Confidence *float64 `json:"confidence_value"`
		} `json:"selfie"`
	}
	err := json.Unmarshal(entity, &reply)
	switch selfie := reply.Selfie; {
	// A match without its score would fall under our threshold, and fail the customer.
	case err != nil || selfie.Match == nil || *selfie.Match && selfie.Confidence == nil:
		return provider.Answer{}, errNoEntity
	case selfie.Confidence == nil:
		return provider.AnswerWithFace(false, 0)
	default:
		return provider.AnswerWithFace(*selfie.Match, *selfie.Confidence/100)
	}
}
