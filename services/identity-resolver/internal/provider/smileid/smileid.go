// Package smileid looks people up through Smile ID's synchronous Enhanced KYC (v1).
package smileid

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"

	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"

	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
)

const enhancedKYC = 5

// Adapter is an account with Smile ID. Account is the partner ID.
type Adapter struct {
	provider.Endpoint
	Clock clockwork.Clock
}

// Covers leaves out faces: Smile ID judges them only asynchronously, from a
// sequence of frames that its own SDK captures.
func (a Adapter) Covers(route provider.Route) bool {
	return !route.Topic.IsBiometric() && len(a.idTypes(route)) > 0
}

// SendsClaim is false: Smile ID finds every record by its number.
func (Adapter) SendsClaim(provider.Route) bool { return false }

func (a Adapter) idTypes(route provider.Route) []string {
	return a.Routes.Targets(route, func(v country.Vendors) string { return v.SmileID })
}

type request struct {
	PartnerID        string `json:"partner_id"`
	Signature        string `json:"signature"`
	Timestamp        string `json:"timestamp"`
	SourceSDK        string `json:"source_sdk"`
	SourceSDKVersion string `json:"source_sdk_version"`
	Country          string `json:"country"`
	IDType           string `json:"id_type"`
	IDNumber         string `json:"id_number"`
	BankCode         string `json:"bank_code,omitempty"`
	PartnerParams    job    `json:"partner_params"`
}

type job struct {
	JobID   string `json:"job_id"`
	UserID  string `json:"user_id"`
	JobType int    `json:"job_type"`
}

// Ask runs one job.
func (a Adapter) Ask(ctx context.Context, query provider.Query) (provider.Answer, error) {
	timestamp := a.Clock.Now().UTC().Format("2006-01-02T15:04:05.000Z")
	body, err := json.Marshal(request{
		PartnerID: a.Account, Signature: a.sign(timestamp), Timestamp: timestamp, SourceSDK: "rest_api", SourceSDKVersion: "1.0.0",
		Country: query.Country, IDType: a.idTypes(query.Route())[0], IDNumber: query.LocalValue(), BankCode: query.BankCode,
		// A job id is good for one attempt. A random user id tells the vendor nothing of our tenants.
		PartnerParams: job{JobID: uuid.NewString(), UserID: uuid.NewString(), JobType: enhancedKYC},
	})
	if err != nil {
		return provider.Answer{}, err
	}
	status, body, err := a.Call(ctx, "/v1/id_verification", nil, body)
	if err != nil {
		return provider.Answer{}, err
	}
	var reply provider.Record
	unreadable := json.Unmarshal(body, &reply) != nil
	switch {
	case code(reply["code"]) != 0:
		return provider.Answer{}, refusal(code(reply["code"]))
	case status != http.StatusOK:
		return provider.Answer{}, provider.FailStatus(status)
	case unreadable:
		return provider.Answer{}, provider.Fail(provider.BadReply, "not a JSON object")
	case !hmac.Equal([]byte(reply.Text("signature")), []byte(a.sign(reply.Text("timestamp")))):
		return provider.Answer{}, provider.Fail(provider.BadReply, "not signed with our key")
	}
	answer, err := result(reply)
	return provider.DemandLifeStatus(query.Route(), answer), err
}

func (a Adapter) sign(timestamp string) string {
	mac := hmac.New(sha256.New, []byte(a.Key.Reveal()))
	mac.Write([]byte(timestamp + a.Account + "sid_request"))
	return base64.StdEncoding.EncodeToString(mac.Sum(nil))
}

// code reads four digits, quoted or not. Anything else is 0, and so never logged.
func code(raw json.RawMessage) int {
	number, err := strconv.Atoi(strings.Trim(string(raw), `"`))
	if err != nil || number > 9999 {
		return 0
	}
	return number
}

// refusal goes by the code, since every one is HTTP 400. None is about the customer:
// Smile ID judges the number itself only in a job's result.
func refusal(code int) error {
	cause := provider.VendorError
	switch code {
	// The manual calls 2204 a wrong data type, and the vendor's SDKs have it as "unauthorized".
	case 2204, 2205, 2405, 2220:
		cause = provider.Credentials
	// Bad JSON, a wrong job type, a missing parameter and a job id that was used before.
	case 2203, 2212, 2213, 2413, 2215:
		cause = provider.BadRequest
	}
	return provider.Fail(cause, "code %d", code)
}

func result(reply provider.Record) (provider.Answer, error) {
	switch code := code(reply["ResultCode"]); code {
	case 1012:
		return provider.AnswerWith(profile(reply))
	case 1013, 1023:
		return provider.Answer{Outcome: provider.NotFound}, nil
	case 1014:
		return provider.Answer{Outcome: provider.Rejected}, nil
	case 1015:
		return provider.Answer{}, provider.Fail(provider.AuthorityDown, "result %d", code)
	case 1016:
		return provider.Answer{Outcome: provider.NotCovered}, nil
	default:
		return provider.Answer{}, provider.Fail(provider.BadReply, "result %d", code)
	}
}

// profile reads both generations of reply. The newer has the name's parts at the top,
// and the older only in FullData. FullName is in no fixed order.
func profile(reply provider.Record) provider.Profile {
	var authority provider.Record
	_ = json.Unmarshal(reply["FullData"], &authority) // Its shape is the authority's, and it may be absent.
	person := reply.NameInParts()
	if older := authority.NameInParts(); person.LastName == "" && (older.LastName != "" || person.FirstName == "") {
		person = older
	}
	person.FullName, person.DateOfBirth = reply.Text("fullname"), reply.Date("dob")
	return provider.Profile{Person: person, Gender: reply.Text("gender"), Standing: provider.StandingOf(reply, authority)}
}
