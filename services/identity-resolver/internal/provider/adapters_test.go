package provider_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/match"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider/dojah"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider/smileid"
)

const number = "22544332211"

var bvn = provider.Query{Country: "NG", Topic: country.BVN, Value: number}

type sent struct {
	*http.Request
	body []byte
}

// vendor answers every call alike, and passes on what it was sent.
func vendor(t *testing.T, status int, reply string) (provider.Endpoint, <-chan sent) {
	requests := make(chan sent, 1)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		requests <- sent{r, body}
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(status)
		_, _ = io.WriteString(w, reply)
	}))
	t.Cleanup(server.Close)
	return provider.Endpoint{Client: provider.NewClient(1), URL: server.URL, Account: "001", Key: "test-key"}, requests
}

type replyCase struct {
	status int
	reply  string
	// want is an outcome, or the cause of a failure.
	want string
}

func (c replyCase) check(t *testing.T, adapter func(provider.Endpoint) provider.Adapter) {
	endpoint, _ := vendor(t, c.status, c.reply)
	answer, err := adapter(endpoint).Ask(t.Context(), bvn)
	got := string(answer.Outcome)
	if err != nil {
		got = string(provider.CauseOf(err))
		assert.NotContains(t, err.Error(), number)
	}
	assert.Equal(t, c.want, got, "%d %s", c.status, c.reply)
}

const (
	smileTime      = "2026-01-02T03:04:05.000Z"
	smileSignature = "aBFTcHE0NkwLlBd08PRhdGF7dl/PG5VubNfDxkXkDlY="
	signed         = `{"signature": "` + smileSignature + `", "timestamp": "` + smileTime + `", `
)

func smile(endpoint provider.Endpoint) provider.Adapter {
	return smileid.Adapter{Endpoint: endpoint, Clock: clockwork.NewFakeClockAt(time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC))}
}

func TestSmileIDSignsItsRequestAndReadsTheRecord(t *testing.T) {
	endpoint, requests := vendor(t, http.StatusOK, signed+`"ResultCode": "1012", "FullName": "EZE  NGOZI", "DOB": "NaN-NaN-NaN", "Gender": "F", "FullData": []}`)
	answer, err := smile(endpoint).Ask(t.Context(), provider.Query{Country: "ZA", Topic: country.Phone, Value: "+27835550101"})
	require.NoError(t, err)
	assert.Equal(t, provider.Profile{Person: match.Person{FullName: "EZE NGOZI"}, Gender: "female"}, answer.Profile)

	var request provider.Record
	require.NoError(t, json.Unmarshal((<-requests).body, &request))
	assert.Equal(t, []string{smileSignature, smileTime, "PHONE_NUMBER", "0835550101"},
		[]string{request.Text("signature"), request.Text("timestamp"), request.Text("idtype"), request.Text("idnumber")})
}

func TestSmileIDReplies(t *testing.T) {
	for _, c := range []replyCase{
		{200, signed + `"ResultCode": "1013"}`, "not_found"},
		{200, signed + `"ResultCode": "1014"}`, "rejected"},
		{200, signed + `"ResultCode": "1015"}`, "authority_down"},
		{200, signed + `"ResultCode": 1016}`, "not_covered"},
		{200, signed + `"ResultCode": "` + number + `"}`, "bad_reply"},
		{200, signed + `"ResultCode": "1012", "FullName": "Not Available"}`, "bad_reply"},
		{200, `{"ResultCode": "1012", "FullName": "Ngozi Eze", "signature": "x", "timestamp": "y"}`, "bad_reply"},
		{200, `<html>`, "bad_reply"},
		{400, `{"code": "2205", "error": "` + number + `"}`, "credentials"},
		{400, `{"code": "2204", "error": "unauthorized"}`, "credentials"},
		{200, `{"code": 2204}`, "credentials"},
		{400, `{"code": "2413"}`, "bad_request"},
		{400, `{"code": "2213"}`, "bad_request"},
		{400, `{"code": "2215"}`, "bad_request"},
		{500, `{"code": "2201"}`, "vendor_error"},
		{200, signed + `"ResultCode": "1023"}`, "not_found"},
		{200, signed + `"ResultCode": "0001"}`, "bad_reply"},
		{404, ``, "vendor_error"},
		{429, ``, "throttled"},
	} {
		c.check(t, smile)
	}
}

func TestDojahReplies(t *testing.T) {
	const explained = `{"error": "about ` + number + `"}`
	for _, c := range []replyCase{
		{404, explained, "not_found"},
		{404, `<html>Cannot GET</html>`, "vendor_error"},
		{404, `{"message": "national_id not found"}`, "not_found"},
		{400, `{"message": "Passport not found"}`, "not_found"},
		{200, `{"message": "Passport not found"}`, "not_found"},
		{404, `{"error": {"message": "No record for this number"}}`, "not_found"},
		{400, `{"error": "Wrong NIN Inputted"}`, "not_found"},
		{404, `{"message": "Cannot GET /api/v1/kyc/bvn/ful"}`, "bad_request"},
		{404, `{"error": "Route not found"}`, "bad_request"},
		{404, `{"error": "App not found"}`, "credentials"},
		{400, `{"error": "Invalid BVN"}`, "rejected"},
		{400, `{"error": "Invalid bank code"}`, "bad_request"},
		{400, `{"error": "date_of_birth is required"}`, "bad_request"},
		{400, `{"error": "Your wallet balance is too low"}`, "empty_wallet"},
		{400, `{"error": "Invalid AppId"}`, "credentials"},
		{400, explained, "bad_request"},
		{413, ``, "vendor_error"},
		{500, `{"message": "Upstream host not found"}`, "vendor_error"},
		{200, `{"entity": null}`, "bad_reply"},
		{401, explained, "credentials"},
		{402, explained, "empty_wallet"},
		{424, explained, "authority_down"},
		{429, explained, "throttled"},
		{302, ``, "vendor_error"},
		{200, explained, "bad_reply"},
		{200, `{"entity": {"first_name": "****", "last_name": null}}`, "bad_reply"},
	} {
		c.check(t, func(endpoint provider.Endpoint) provider.Adapter { return dojah.Adapter{Endpoint: endpoint} })
	}
}

func TestDojahSpellings(t *testing.T) {
	ngozi := match.Person{FirstName: "Ngozi", LastName: "Eze", FullName: "Ngozi Eze", DateOfBirth: "1993-06-10"}
	blocked := provider.Profile{Person: ngozi, Standing: provider.Standing{Blocked: true}}
	for entity, want := range map[string]provider.Profile{
		`{"first_name": "Ngozi", "middle_name": [], "surname": "Eze", "birth_date": "10-06-1993", "gender": "f"}`: {Person: ngozi, Gender: "female"},
		`{"firstName": "Ngozi", "middleName": "N/A", "lastName": "Eze", "birthDate": "10-June-1993", "bvn": 1}`:   {Person: ngozi},
		`{"first_name": "Ngozi", "middle_name": "NIL", "last_name": "Eze", "dob": "10/06/1993 12:00:00 AM"}`:      {Person: ngozi},
		`{"personal_details": {"firstname": "Ngozi", "surname": "Eze", "birth_date": "10/06/1993"}}`:              {Person: ngozi},
		`{"full_name": "Ngozi", "last_name": "Eze", "date_of_birth": "1993-06-10", "id_blocked": "YES"}`:          blocked,
		`{"full_name:": "EZE  NGOZI", "gender:": "FEMALE"}`:                                                       {Person: match.Person{FullName: "EZE NGOZI"}, Gender: "female"},
	} {
		endpoint, _ := vendor(t, http.StatusOK, `{"entity": `+entity+`}`)
		answer, err := dojah.Adapter{Endpoint: endpoint}.Ask(t.Context(), bvn)
		require.NoError(t, err, entity)
		assert.Equal(t, want, answer.Profile, entity)
	}
}

func TestAnUnreadableDateOfBirthIsABadReply(t *testing.T) {
	for want, dates := range map[string][]string{
		"bad_reply": {`"06/28/1993"`, `"10-06-93"`, `"31-04-1993"`, `"1993"`, `739670400`, `"10061993"`, `"1993-06-09T23:00:00.000Z"`},
		"found": {
			`"1993-06-10"`, `"10 Sept 1993"`, `"1993-06-10T09:15:00Z"`, `19930610`, `null`, `""`, `"Not Available"`,
			`"NaN-NaN-NaN"`, `"0000-00-00"`, `"00/00/0000 12:00:00 AM"`, `"0001-01-01T00:00:00"`, `"01-Jan-0001"`,
		},
	} {
		for _, date := range dates {
			replyCase{200, signed + `"ResultCode": "1012", "FullName": "Ngozi Eze", "DOB": ` + date + `}`, want}.check(t, smile)
			replyCase{200, `{"entity": {"full_name": "Ngozi Eze", "dob": ` + date + `}}`, want}.
				check(t, func(endpoint provider.Endpoint) provider.Adapter { return dojah.Adapter{Endpoint: endpoint} })
		}
	}
}

func TestDojahLivenessOnEitherScale(t *testing.T) {
	for liveness, want := range map[string]provider.Face{
		`{"liveness_check": true, "liveness_probability": 97}`:      {Passed: true, Score: 0.97},
		`{"liveness_check": true, "liveness_probability": 0.97}`:    {Passed: true, Score: 0.97},
		`{"liveness_check": false, "liveness_probability": 0.0146}`: {},
	} {
		endpoint, _ := vendor(t, http.StatusOK, `{"entity": {"liveness": `+liveness+`}}`)
		answer, err := dojah.Adapter{Endpoint: endpoint}.Ask(t.Context(), provider.Query{Country: "GH", Topic: country.Liveness, Selfie: []byte("x")})
		require.NoError(t, err)
		assert.Equal(t, want, answer.Face)
	}
}

func TestDojahNeedsASurnameForAPassportAndEscapesIt(t *testing.T) {
	endpoint, requests := vendor(t, http.StatusOK, ``)
	adapter, query := dojah.Adapter{Endpoint: endpoint}, provider.Query{Country: "NG", Topic: country.Passport, Value: "B76543210"}
	assert.False(t, adapter.Covers(query.Route()))
	query.Claim.LastName = "O'Eze & {value}=#"
	_, _ = adapter.Ask(t.Context(), query)
	assert.Equal(t, query.Claim.LastName, (<-requests).URL.Query().Get("surname"))
}

func TestAnUnreachableVendorsErrorHasNoURL(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	defer server.Close()
	_, err := dojah.Adapter{Endpoint: provider.Endpoint{Client: provider.NewClient(1), URL: server.URL}}.Ask(t.Context(), bvn)
	require.Equal(t, provider.Unreachable, provider.CauseOf(err))
	require.NotContains(t, err.Error(), number)
}

// The description types identifiers as integers, which would lose their leading
// zeros, so only names are compared with it.
func TestDojahRequestsFollowItsOpenAPIDescription(t *testing.T) {
	type named struct{ Name string }
	var spec struct {
		Paths map[string]map[string]struct {
			Parameters  []named
			RequestBody struct {
				Content map[string]struct {
					Schema struct {
						Ref string `json:"$ref"`
					}
				}
			}
		}
		Components struct {
			Schemas         map[string]struct{ Properties provider.Record }
			SecuritySchemes map[string]named
		}
	}
	content, err := os.ReadFile(testenv.ReferenceFile(t, "vendors/specs/dojah.json"))
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(content, &spec))

	endpoint, requests := vendor(t, http.StatusOK, ``)
	adapter, checked := dojah.Adapter{Endpoint: endpoint}, map[string]bool{}
	for _, code := range country.Codes() {
		for _, topic := range country.Find(code).Capabilities() {
			query := provider.Query{
				Country: code, Topic: topic, Value: number, BankCode: "058", Selfie: []byte("a"), Reference: []byte("b"),
				Claim: match.Person{FirstName: "Ngozi", LastName: "Eze", DateOfBirth: "1993-06-10"},
			}
			if !adapter.Covers(query.Route()) {
				continue
			}
			_, _ = adapter.Ask(t.Context(), query)
			request := <-requests
			operation, described := spec.Paths[request.URL.Path][strings.ToLower(request.Method)]
			require.True(t, described, "%s %s", request.Method, request.URL.Path)
			assert.Len(t, request.URL.Query(), len(operation.Parameters), request.URL.Path)
			for name := range request.URL.Query() {
				assert.Contains(t, operation.Parameters, named{name}, request.URL.Path)
			}
			var body provider.Record
			_ = json.Unmarshal(request.body, &body)
			schema := spec.Components.Schemas[strings.TrimPrefix(operation.RequestBody.Content["application/json"].Schema.Ref, "#/components/schemas/")]
			assert.Len(t, body, len(schema.Properties), request.URL.Path)
			for name := range body {
				assert.Contains(t, schema.Properties, name, request.URL.Path)
			}
			for _, scheme := range spec.Components.SecuritySchemes {
				assert.Contains(t, []string{"001", "test-key"}, request.Header.Get(scheme.Name))
			}
			checked[request.URL.Path] = true
		}
	}
	assert.Len(t, checked, 14)
}
