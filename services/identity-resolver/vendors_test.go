package identityresolver_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	bridgev1 "github.com/bonafide-trust/bonafide/pkg/gen/bridge/v1"
	identityresolver "github.com/bonafide-trust/bonafide/services/identity-resolver"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/app"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/health"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/match"
)

// These tests do not use the sandbox. Their replies are written out, in the shapes that the
// vendors publish, so that an adapter and the sandbox cannot share a misunderstanding.

type wireReply struct {
	status int
	body   string
}

// scriptedVendor gives one reply to every call, and keeps the last request.
type scriptedVendor struct {
	mu    sync.Mutex
	reply wireReply
	query url.Values
	body  string
}

func (v *scriptedVendor) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	v.mu.Lock()
	defer v.mu.Unlock()
	v.query, v.body = r.URL.Query(), string(body)
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(v.reply.status)
	_, _ = io.WriteString(w, v.reply.body)
}

func (v *scriptedVendor) answers(reply wireReply) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.reply = reply
}

func (v *scriptedVendor) lastRequest() (url.Values, string) {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.query, v.body
}

// scriptedWorld has only the given slots, and no cache.
func scriptedWorld(t *testing.T, slots map[string]*scriptedVendor) *world {
	return newWorld(t, uncached, func(cfg *identityresolver.Config) {
		clear(cfg.Providers)
		for slot, vendor := range slots {
			server := httptest.NewServer(vendor)
			t.Cleanup(server.Close)
			cfg.Providers[slot] = identityresolver.ProviderConfig{URL: server.URL, Account: "7", Key: "k"}
		}
	})
}

func smileFound(fields string) wireReply {
	const timestamp = "2026-03-04T05:06:07.000Z"
	mac := hmac.New(sha256.New, []byte("k"))
	mac.Write([]byte(timestamp + "7sid_request"))
	return wireReply{http.StatusOK, `{"ResultCode": "1012", "IsFinalResult": "true", "timestamp": "` + timestamp + `", "signature": "` +
		base64.StdEncoding.EncodeToString(mac.Sum(nil)) + `", ` + fields + `}`}
}

func dojahFound(fields string) wireReply {
	return wireReply{http.StatusOK, `{"entity": {` + fields + `}}`}
}

const (
	southAfricanID = "8001015009087"
	smileThandi    = `"FullName": "THANDEKA LINDIWE MOKOENA", "FirstName": "THANDEKA", "OtherNames": "LINDIWE", "LastName": "MOKOENA",
		"DOB": "1980-01-01", "Gender": "Not Available"`
	dojahThandi = `"first_name": "THANDEKA", "middle_name": "LINDIWE", "last_name": "MOKOENA", "full_name": "THANDEKA MOKOENA LINDIWE",
		"date_of_birth": "1980-01-01", "phone_number": "", "address": null`
)

func (w *world) claim(code, kind, value string, claim match.Person) string {
	w.t.Helper()
	return summary(w.verify("/verify", app.Request{Country: code, SubjectID: "s", Type: kind, Value: value, MatchAgainst: &claim}))
}

var thandi = match.Person{FirstName: "Thandeka", LastName: "Mokoena", DateOfBirth: "1980-01-01"}

func TestOnlyTheLivingVerify(t *testing.T) {
	t.Run("Dojah", func(t *testing.T) {
		var dojah scriptedVendor
		w := scriptedWorld(t, map[string]*scriptedVendor{"dojah": &dojah})
		for _, fields := range []string{`"living_status": "ALIVE"`, `"living_status": " alive", "date_of_death": ""`, `"id_blocked": "NO"`} {
			dojah.answers(dojahFound(dojahThandi + ", " + fields))
			assert.Equal(t, "verified/dojah/", w.claim("ZA", "NIN", southAfricanID, thandi), fields)
		}
		for _, fields := range []string{
			`"living_status": "DECEASED"`, `"living_status": "NOT ALIVE"`, `"living_status": "UNKNOWN"`, `"living_status": 3`,
			`"living_status": ""`, `"living_status": null`, `"gender": "Female"`, `"id_blocked": true`, `"id_blocked": "PENDING"`,
			`"living_status": null, "id_blocked": "NO"`, `"living_status": "", "id_blocked": "NO"`,
			`"living_status": "DEAD", "id_blocked": "NO"`, `"living_status": "ALIVE", "date_of_death": "2024-05-06"`,
		} {
			dojah.answers(dojahFound(dojahThandi + ", " + fields))
			assert.Equal(t, "failed/dojah/identifier_blocked", w.claim("ZA", "NIN", southAfricanID, thandi), fields)
		}
		for listed, verifies := range map[string]bool{
			`"NO"`: true, `"0"`: true, `""`: true, `null`: true, `"YES"`: false, `true`: false, `"1"`: false,
		} {
			dojah.answers(dojahFound(dojahThandi + `, "watch_listed": ` + listed))
			assert.Equal(t, verifies, w.claim("NG", "BVN", "22544332211", thandi) == "verified/dojah/", listed)
		}
	})

	t.Run("Smile ID", func(t *testing.T) {
		var smile scriptedVendor
		w := scriptedWorld(t, map[string]*scriptedVendor{"smile-id": &smile})
		for _, fields := range []string{
			`"IsAlive": true, "DateOfDeath": "Not Available"`, `"IsAlive": "Yes"`, `"FullData": {"DeceasedStatus": "Alive"}`,
		} {
			smile.answers(smileFound(smileThandi + ", " + fields))
			assert.Equal(t, "verified/smile-id/", w.claim("ZA", "NIN", southAfricanID, thandi), fields)
		}
		_, sent := smile.lastRequest()
		assert.Contains(t, sent, `"id_type":"NATIONAL_ID"`)
		for _, fields := range []string{
			`"IsAlive": false`, `"IsAlive": "false"`, `"IsAlive": "Unknown"`, `"IsAlive": "Not Available"`, `"FullData": {}`,
			`"IsAlive": true, "FullData": {"is_deceased": true}`, `"DateOfDeath": "2024-05-06"`,
		} {
			smile.answers(smileFound(smileThandi + ", " + fields))
			assert.Equal(t, "failed/smile-id/identifier_blocked", w.claim("ZA", "NIN", southAfricanID, thandi), fields)
		}
		for fields, want := range map[string]string{
			`"IsAlive": "Not Available", "FullData": {"watchListed": "NO"}`: "verified/smile-id/",
			`"FullData": {"watchListed": "YES"}`:                            "failed/smile-id/identifier_blocked",
			`"IsAlive": false`:                                              "failed/smile-id/identifier_blocked",
		} {
			smile.answers(smileFound(smileThandi + ", " + fields))
			assert.Equal(t, want, w.claim("NG", "BVN", "22544332211", thandi), fields)
		}
	})

	t.Run("a record without its status gives way to one that has it", func(t *testing.T) {
		var smile, dojah scriptedVendor
		w := scriptedWorld(t, map[string]*scriptedVendor{"smile-id": &smile, "dojah": &dojah})
		smile.answers(smileFound(smileThandi))
		for reply, want := range map[wireReply]string{
			dojahFound(dojahThandi + `, "living_status": "ALIVE"`):    "verified/dojah/",
			dojahFound(dojahThandi + `, "living_status": "DECEASED"`): "failed/dojah/identifier_blocked",
			{http.StatusNotFound, `{"error": "ID not found"}`}:        "failed/smile-id/identifier_blocked",
			{http.StatusBadGateway, ``}:                               "provider_down//unavailable",
		} {
			dojah.answers(reply)
			assert.Equal(t, want, w.claim("ZA", "NIN", southAfricanID, thandi), reply)
		}
		assert.Contains(t, w.Logs(), "has no life status")
	})
}

func TestAClaimWithoutTheFamilyNameFails(t *testing.T) {
	var smile, dojah scriptedVendor
	w := scriptedWorld(t, map[string]*scriptedVendor{"smile-id": &smile, "dojah": &dojah})
	const whole = `"FullName": "THANDEKA LINDIWE MOKOENA", "DOB": "1980-01-01", `
	check := func(slot, fields string) {
		assert.Equal(t, "verified/"+slot+"/", w.claim("KE", "NIN", "7654321", thandi), fields)
		for _, claim := range []match.Person{{FirstName: "Thandeka", LastName: "Lindiwe"}, {FullName: "Thandeka Lindiwe"}} {
			assert.Equal(t, "failed/"+slot+"/name_mismatch", w.claim("KE", "NIN", "7654321", claim), fields)
		}
	}
	for _, fields := range []string{
		smileThandi + `, "FullData": {}`,
		smileThandi + `, "FullData": null`,
		whole + `"FirstName": "Not Available", "LastName": "MOKOENA", "OtherNames": "THANDEKA LINDIWE"`,
		whole + `"FirstName": "", "LastName": "Not Available",
			"FullData": {"First_Name": "THANDEKA", "Other_Name": "LINDIWE", "Surname": "MOKOENA"}`,
	} {
		smile.answers(smileFound(fields))
		check("smile-id", fields)
	}
	smile.answers(wireReply{http.StatusServiceUnavailable, ``})
	for _, name := range []string{"THANDEKA LINDIWE MOKOENA", "MOKOENA, THANDEKA LINDIWE", "THANDEKA LINDIWE"} {
		dojah.answers(dojahFound(`"full_name": "` + name + `", "last_name": "Mokoena", "maiden_name": ""`))
		check("dojah", name)
	}
}

func TestOurOwnFaultIsNeverTheCustomersFailure(t *testing.T) {
	var smile, dojah scriptedVendor
	w := scriptedWorld(t, map[string]*scriptedVendor{"smile-id": &smile, "dojah": &dojah})
	const undecided = "provider_down//unavailable"
	for _, code := range []string{"2203", "2204", "2205", "2212", "2213", "2215", "2220", "2405", "2413"} {
		smile.answers(wireReply{http.StatusBadRequest, `{"code": "` + code + `", "error": "unauthorized"}`})
		assert.Equal(t, undecided, w.claim("KE", "PASSPORT", "BK765432", thandi), code)
	}
	assert.EqualValues(t, 4, w.tenant.Metric(`identity_provider_failures_total{cause="credentials",country="KE",provider="smile-id"}`))

	faces := app.Request{SubjectID: "s", Selfie: picture(""), Reference: picture("")}
	for _, text := range []string{"first_name is required", "Invalid AppId", "Your wallet balance is too low", "Something went wrong"} {
		dojah.answers(wireReply{http.StatusBadRequest, `{"error": "` + text + `"}`})
		assert.Equal(t, undecided, w.claim("NG", "TIN", "87654321-0002", thandi), text)
		assert.Equal(t, undecided, summary(w.verify("/face-match", faces)), text)
	}
	dojah.answers(dojahFound(`"selfie": {"match": true, "confidence_value": null}`))
	assert.Equal(t, undecided, summary(w.verify("/face-match", faces)))
}

func TestEveryNotFoundOfDojahsIsAHealthyAnswer(t *testing.T) {
	var dojah scriptedVendor
	w := scriptedWorld(t, map[string]*scriptedVendor{"dojah": &dojah})
	for _, reply := range []wireReply{
		{http.StatusNotFound, `{"message": "national_id not found"}`},
		{http.StatusBadRequest, `{"message": "national_id not found"}`},
		{http.StatusNotFound, `{"error": "nin not found"}`},
		{http.StatusBadRequest, `{"error": "Wrong NIN Inputted"}`},
	} {
		dojah.answers(reply)
		assert.Equal(t, "provider_down//not_found", w.claim("KE", "NIN", "7654321", thandi), reply)
		assert.Equal(t, health.Healthy, w.health("KE").Status, reply)
	}
}

func TestDojahIsSentWhatGhanasRegistersRequire(t *testing.T) {
	var dojah scriptedVendor
	w := scriptedWorld(t, map[string]*scriptedVendor{"dojah": &dojah})
	dojah.answers(dojahFound(`"full_name": "Kwabena Osei", "date_of_birth": "1988-09-21", "is_full_name_match": true, "picture": ""`))
	claim := match.Person{FirstName: "Kwabena", LastName: "Osei", DateOfBirth: "21/09/1988"}

	require.Equal(t, "verified/dojah/", w.claim("GH", "DRIVERS_LICENSE", "C7654321", claim))
	sent, _ := dojah.lastRequest()
	assert.Equal(t, "date_of_birth=1988-09-21&full_name=Kwabena+Osei&id=C7654321", sent.Encode())

	require.Equal(t, "verified/dojah/", w.claim("GH", "PASSPORT", "G7654321", claim))
	sent, _ = dojah.lastRequest()
	assert.Equal(t, "date_of_birth=1988-09-21&first_name=Kwabena&id=G7654321&last_name=Osei&middle_name=", sent.Encode())
}

func TestABridgesLifeStatus(t *testing.T) {
	var bridge scriptedBridge
	w := newWorld(t, uncached, bridge.asNIMC(t))
	w.setModes("ignorant", "smile-id")
	const blocked = "failed/nimc/identifier_blocked"
	for status, want := range []string{"verified/nimc/", "verified/nimc/", blocked, blocked, blocked} {
		bridge.status.Store(int32(status))
		assert.Equal(t, want, w.claim("NG", "NIN", "07654321098", thandi), "life_status %d", status)
	}
}

// scriptedBridge knows everybody as Thandeka. Its life_status is a bare number, so it can be one that we do not know.
type scriptedBridge struct{ status atomic.Int32 }

func (b *scriptedBridge) asNIMC(t *testing.T) option {
	const lifeStatusField = 8
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		record := &bridgev1.IdentityRecord{FirstName: thandi.FirstName, LastName: thandi.LastName}
		field := protowire.AppendTag(nil, lifeStatusField, protowire.VarintType)
		record.ProtoReflect().SetUnknown(protowire.AppendVarint(field, uint64(b.status.Load())))
		reply, err := proto.Marshal(&bridgev1.LookUpIdentityResponse{Outcome: bridgev1.IdentityOutcome_IDENTITY_OUTCOME_ANSWERED, Record: record})
		assert.NoError(t, err)
		w.Header().Set("Content-Type", "application/proto")
		_, _ = w.Write(reply)
	}))
	t.Cleanup(server.Close)
	return func(cfg *identityresolver.Config) {
		cfg.Providers["nimc"] = identityresolver.ProviderConfig{URL: server.URL, Key: "k"}
	}
}
