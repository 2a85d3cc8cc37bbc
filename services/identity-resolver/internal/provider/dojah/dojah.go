// Package dojah looks people up and judges faces through Dojah's REST API. It
// reads both the 2023 replies and the later ones.
package dojah

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"strings"

	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
)

// Adapter is an account with Dojah. Account is the app ID.
type Adapter struct{ provider.Endpoint }

var facePaths = map[country.Topic]string{country.Liveness: "/api/v1/ml/liveness", country.FaceMatch: "/api/v1/kyc/photoid/verify"}

// Covers reports whether Dojah has a path for a route.
func (a Adapter) Covers(route provider.Route) bool { return a.path(route) != "" }

func (a Adapter) path(route provider.Route) string {
	for _, path := range a.Routes.Targets(route, func(v country.Vendors) string { return v.Dojah }) {
		if route.HasSurname || !strings.Contains(path, "{surname}") {
			return path
		}
	}
	return facePaths[route.Topic]
}

// images is the body of both biometric calls. Bytes marshal as base64.
type images struct {
	Image     []byte `json:"image,omitempty"`
	Selfie    []byte `json:"selfie_image,omitempty"`
	Reference []byte `json:"photoid_image,omitempty"`
}

// Ask makes one call.
func (a Adapter) Ask(ctx context.Context, query provider.Query) (_ provider.Answer, err error) {
	var body []byte
	read := readProfile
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
	path := strings.NewReplacer(
		"{value}", url.QueryEscape(query.LocalValue()), "{bank}", url.QueryEscape(query.BankCode), "{surname}", url.QueryEscape(query.Surname),
	).Replace(a.path(query.Route()))
	status, body, err := a.Call(ctx, path, http.Header{"AppId": {a.Account}, "Authorization": {a.Key.Reveal()}}, body)
	if err != nil {
		return provider.Answer{}, err
	}

	var reply struct {
		Entity json.RawMessage `json:"entity"`
		Error  string          `json:"error"`
	}
	// A wrong URL is also 404, so only Dojah's own error body is believed.
	explained := json.Unmarshal(body, &reply) == nil && reply.Error != ""
	switch {
	case status == http.StatusOK:
		return read(reply.Entity)
	case status == http.StatusNotFound && explained && !query.Topic.IsBiometric():
		return provider.Answer{Outcome: provider.NotFound}, nil
	case status == http.StatusBadRequest && explained, status == http.StatusRequestEntityTooLarge:
		return provider.Answer{Outcome: provider.Rejected}, nil
	}
	return provider.Answer{}, provider.FailStatus(status)
}

var errNoEntity = provider.Fail(provider.BadReply, "a success without the expected entity")

func readProfile(entity json.RawMessage) (provider.Answer, error) {
	var record provider.Record
	err := json.Unmarshal(entity, &record)
	if details, nested := record["personal_details"]; nested {
		record = nil
		err = json.Unmarshal(details, &record)
	}
	if err != nil {
		return provider.Answer{}, errNoEntity
	}
	person := record.NameInParts()
	person.FullName = record.Text("fullname", "accountname", "taxpayername")
	// South Africa's full_name may hold only the given names.
	if person.FirstName == "" && person.LastName != "" && !strings.Contains(" "+strings.ToUpper(person.FullName)+" ", " "+strings.ToUpper(person.LastName)+" ") {
		person.FirstName, person.MiddleName, _ = strings.Cut(person.FullName, " ")
		person.FullName = ""
	}
	person.DateOfBirth = record.Date("dateofbirth", "birthdate", "dob")
	return provider.AnswerWith(provider.Profile{Person: person, Gender: record.Text("gender"), Blocked: strings.EqualFold(record.Text("idblocked"), "yes")})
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
			Match      *bool   `json:"match"`
			Confidence float64 `json:"confidence_value"`
		} `json:"selfie"`
	}
	if json.Unmarshal(entity, &reply) != nil || reply.Selfie.Match == nil {
		return provider.Answer{}, errNoEntity
	}
	return provider.AnswerWithFace(*reply.Selfie.Match, reply.Selfie.Confidence/100)
}
