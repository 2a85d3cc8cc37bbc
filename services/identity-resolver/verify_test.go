package identityresolver_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/events"
	personv1 "github.com/bonafide-trust/bonafide/pkg/gen/person/v1"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	identityresolver "github.com/bonafide-trust/bonafide/services/identity-resolver"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/app"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/match"
)

func TestAVerificationIsStoredPublishedAndPrivate(t *testing.T) {
	w := newWorld(t)
	request := bvnRequest(w.newBVN())
	request.Consent = &app.Consent{Reference: "signed-form-81", ObtainedAt: w.Clock.Now()}
	verified := w.verify("/verify-bvn", request)
	require.Equal(t, "verified/smile-id/", summary(verified))
	require.Equal(t, request.Consent, verified.Consent)
	require.Equal(t, match.Match, verified.Fields[match.DateOfBirth])
	path := base + "/verifications/" + verified.ID.String()
	require.Equal(t, verified, data[app.Verification](w.tenant.Get(path)))

	request.MatchAgainst = &match.Person{FullName: "Chiamaka Amarachi Ezeanyika"}
	require.Equal(t, "failed/smile-id/name_mismatch", summary(w.verify("/verify-bvn", request)))
	request.MatchAgainst = &match.Person{FullName: "EZEANYIKA Ngozichukwu", DateOfBirth: "11/06/1993"}
	require.Equal(t, "failed/smile-id/date_of_birth_mismatch", summary(w.verify("/verify-bvn", request)))
	live := w.verify("/liveness", app.Request{SubjectID: "somebody else", Image: picture("")})
	w.enrol("NG", "ACCOUNT", "0123456785")
	account := w.verify("/verify-account", app.Request{SubjectID: "a payee", AccountNumber: "0123456785", BankCode: "058", ExpectedName: "Ngozichukwu Ezeanyika"})
	require.Equal(t, "verified/smile-id/", summary(account))

	published := testenv.AwaitEvents[*personv1.VerificationCompleted](w.Env, events.VerificationCompleted, 5)
	identifies := map[string]bool{}
	for _, event := range published {
		identifies[event.GetVerificationId()] = event.GetIdentifiesPerson() && event.GetStatus() == "verified"
	}
	require.Len(t, identifies, 5)
	require.True(t, identifies[verified.ID.String()])
	require.False(t, identifies[live.ID.String()])
	require.False(t, identifies[account.ID.String()])

	list := base + "/verifications?limit=2&subjectId=" + request.SubjectID
	page := data[rest.Page[app.Verification]](w.tenant.Get(list))
	require.Len(t, page.Items, 2)
	require.Equal(t, []app.Verification{verified}, data[rest.Page[app.Verification]](w.tenant.Get(list+"&cursor="+page.NextCursor)).Items)

	resolved := data[app.Resolution](w.tenant.Post(base+"/resolve", app.Identifier{Type: "bvn", Value: request.BVN, Consent: request.Consent}))
	lookup := base + "/lookups/" + resolved.LookupID.String()
	require.Equal(t, request.Consent, data[app.Lookup](w.tenant.Get(lookup)).Consent)

	stranger := w.Client(w.address, testenv.Tenant())
	stranger.Get(path).ExpectError(http.StatusNotFound, "NOT_FOUND")
	stranger.Get(lookup).ExpectError(http.StatusNotFound, "NOT_FOUND")
	require.Empty(t, data[rest.Page[app.Verification]](stranger.Get(base+"/verifications")).Items)
	w.AssertNowhere(request.BVN, ngozi.FirstName, ngozi.LastName, ngozi.DateOfBirth, request.SubjectID, "signed-form-81")
}

func TestACompanysRecordIdentifiesNoPerson(t *testing.T) {
	w := newWorld(t)
	const tin = "87654321-0002"
	w.sandbox.Control.Send(http.MethodPut, "/control/people", map[string]string{
		"country": "NG", "type": "TIN", "value": tin, "firstName": "MUSA", "lastName": "IBRAHIM LTD",
	}).Expect(http.StatusOK)
	claim := func(name match.Person) string {
		return summary(w.verify("/verify", app.Request{SubjectID: "s", Type: "TIN", Value: tin, MatchAgainst: &name}))
	}
	require.Equal(t, "failed/nimc/name_mismatch", claim(match.Person{FirstName: "Musa", LastName: "Ibrahim"}))
	require.Equal(t, "failed/nimc/name_mismatch", claim(match.Person{FullName: "Musa Ibrahim"}))
	require.Equal(t, "verified/nimc/", claim(match.Person{FullName: "Musa Ibrahim Limited"}))
	for _, event := range testenv.AwaitEvents[*personv1.VerificationCompleted](w.Env, events.VerificationCompleted, 3) {
		require.False(t, event.GetIdentifiesPerson())
	}
}

func TestFaces(t *testing.T) {
	uploads := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/selfie.png" {
			w.WriteHeader(http.StatusNotFound)
		}
		_, _ = io.WriteString(w, pngMagic)
	}))
	defer uploads.Close()
	unlisted := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("an unlisted origin was fetched") }))
	defer unlisted.Close()
	w := newWorld(t, func(cfg *identityresolver.Config) { cfg.ImageOrigins = []string{uploads.URL} })

	for code, slot := range map[string]string{"NG": "nimc", "GH": "dojah"} {
		liveness := func(image *app.Image) string {
			return summary(w.verify("/liveness", app.Request{Country: code, SubjectID: "s", Image: image}))
		}
		faceMatch := func(marker string) string {
			return summary(w.verify("/face-match", app.Request{Country: code, SubjectID: "s", Selfie: picture(""), Reference: picture(marker)}))
		}
		assert.Equal(t, "verified/"+slot+"/", liveness(&app.Image{URL: uploads.URL + "/selfie.png"}))
		assert.Equal(t, "verified/"+slot+"/", liveness(&app.Image{Base64: "data:image/png;base64,iVBORw0K\r\nGgo"}))
		assert.Equal(t, "failed/"+slot+"/not_live", liveness(picture("sandbox:spoof")))
		assert.Equal(t, "failed//rejected_by_provider", liveness(picture("sandbox:no-face")))
		assert.Equal(t, "failed//rejected_by_provider", liveness(picture("sandbox:two-faces")))
		assert.Equal(t, "verified/"+slot+"/", liveness(picture("sandbox:marginal")))
		assert.Equal(t, "verified/"+slot+"/", faceMatch("sandbox:marginal"))
		assert.Equal(t, "failed//rejected_by_provider", faceMatch("sandbox:no-face"))
		assert.Equal(t, "failed/"+slot+"/face_mismatch", faceMatch("sandbox:stranger"))
		assert.Equal(t, "failed/"+slot+"/face_mismatch", faceMatch("sandbox:lookalike"))
	}

	for why, image := range map[string]*app.Image{
		"either base64 or url": nil, "must be base64": {Base64: "%%%"}, "JPEG or a PNG": {Base64: "aGVsbG8="},
		"status 404": {URL: uploads.URL + "/gone"}, "its origin": {URL: unlisted.URL},
	} {
		assert.Contains(t, w.tenant.Post(base+"/liveness", app.Request{SubjectID: "s", Image: image}).ExpectError(http.StatusBadRequest, "BAD_REQUEST").Message, why)
	}
	w.tenant.Post(base+"/liveness", app.Request{SubjectID: "s", Image: picture(strings.Repeat("x", app.MaxImageBytes))}).
		ExpectError(http.StatusRequestEntityTooLarge, "PAYLOAD_TOO_LARGE")
}

func TestRefusalsCostNoCall(t *testing.T) {
	w := newWorld(t, func(cfg *identityresolver.Config) { cfg.RequireConsent = true })
	const claim = `"subjectId": "s", "matchAgainst": {"fullName": "A B"}`
	calls := w.callsDuring(func() {
		for _, c := range []struct{ route, body, why string }{
			{"/resolve", `{"type": "BVN", "value": "123"}`, "value must be 11 digits"},
			{"/resolve", `{"country": "FR", "type": "NIN", "value": "1"}`, "country must be one of GH, KE, NG, ZA"},
			{"/validate", `{"country": "ke", "type": "BVN", "value": "1"}`, "type must be one of NIN, TIN, PASSPORT, PHONE, DRIVERS_LICENSE in Kenya"},
			{"/resolve", `{"type": "BVN", "value": "22544332211"}`, "consent is required"},
			{"/resolve", `{"type": "BVN", "value": "22544332211", "consent": {"reference": "r", "obtainedAt": "2999-01-01T00:00:00Z"}}`, "in the future"},
			{"/verify", `{"type": "ACCOUNT", "value": "0123456785", ` + claim + `}`, "type must be one of"},
			{"/verify-bvn", `{"country": "KE", "bvn": "22544332211", ` + claim + `}`, "country KE has no BVN verification"},
			{"/verify-bvn", `{"bvn": 22544332211, ` + claim + `}`, "bvn must be a string"},
			{"/verify-bvn", `{"bvn": "22544332211", ` + claim + `}`, "consent is required"},
			{"/verify-bvn", `{"bvn": "22544332211", "subjectId": "s"}`, "matchAgainst is required"},
			{"/verify-bvn", `{"bvn": "22544332211", "matchAgainst": {"firstName": "A"}}`, "firstName and lastName, or fullName"},
			{"/verify-bvn", `{"bvn": "22544332211", "matchAgainst": {"fullName": "A B", "dateOfBirth": "1993-02-30"}}`, "dateOfBirth must be a past date"},
			{"/verify-bvn", `{"bvn": "22544332211", "matchAgainst": {"fullName": "A B"}}`, "subjectId is required"},
			{"/verify-nin", `{"country": "ZA", "nin": "8001015009088", ` + claim + `}`, "nin has the wrong check digit"},
			{"/verify-account", `{"country": "KE"}`, "country KE has no ACCOUNT verification"},
			{"/verify-account", `{"accountNumber": "0123456789", "bankCode": "058"}`, "wrong check digit for Guaranty Trust Bank"},
			{"/verify-account", `{"accountNumber": "0123456785", "bankCode": "999"}`, "bankCode is not the code"},
		} {
			assert.Contains(t, w.tenant.Post(base+c.route, c.body).ExpectError(http.StatusBadRequest, "BAD_REQUEST").Message, c.why)
		}
		validate := func(value string) string {
			return string(w.tenant.Post(base+"/validate", app.Identifier{Country: " gh", Type: "nin", Value: value}).Expect(http.StatusOK).Body)
		}
		assert.JSONEq(t, `{"success": true, "data": {"valid": true, "normalised": "GHA-987654321-5"}}`, validate("gha9876543215"))
		assert.JSONEq(t, `{"success": true, "data": {"valid": false, "reason": "value must be in the form GHA-123456789-0"}}`, validate("9876543215"))
	})
	require.Zero(t, calls)

	reader := w.Client(w.address, &auth.Principal{Subject: "r", TenantID: w.caller.TenantID, Scopes: []auth.Scope{auth.ScopeIdentityRead}})
	reader.Post(base+"/verify-bvn", `{}`).ExpectError(http.StatusForbidden, "FORBIDDEN")
	reader.Post(base+"/resolve", `{}`).ExpectError(http.StatusForbidden, "FORBIDDEN")
	require.Len(t, data[rest.Page[app.Country]](reader.Get(base+"/countries")).Items, 4)

	const healthPath = base + "/providers/health"
	reader.Get(healthPath).ExpectError(http.StatusPaymentRequired, "DETECTION_PACK_REQUIRED")
	w.Client(w.address, nil).Get(healthPath).ExpectError(http.StatusUnauthorized, "UNAUTHORIZED")
	w.Client(w.address, testenv.Staff("reviewer", auth.RoleReviewer)).Get(healthPath).ExpectError(http.StatusForbidden, "FORBIDDEN")
	w.Client(w.address, testenv.Staff("on-call", auth.RoleOperator)).Get(healthPath).Expect(http.StatusOK)
}

func race(n int, do func(i int)) {
	var racers sync.WaitGroup
	for i := range n {
		racers.Go(func() { do(i) })
	}
	racers.Wait()
}

func TestATenantPaysOnceForARecord(t *testing.T) {
	w := newWorld(t)
	w.slowDown("smile-id")
	bvn := w.newBVN()
	lookUp := app.Identifier{Type: "BVN", Value: bvn}
	replies := make([]*testenv.Response, 20)
	require.Equal(t, [3]int{1, 0, 0}, w.callsDuring(func() {
		race(len(replies), func(i int) { replies[i] = w.tenant.Post(base+"/resolve", lookUp) })
		require.True(t, w.resolve("ng", "BVN", bvn[:4]+" "+bvn[4:]).Cached)
		require.True(t, w.verifyBVN(bvn).Cached)
	}))
	for _, reply := range replies {
		require.Equal(t, "Ngozichukwu Amarachi Ezeanyika", data[app.Resolution](reply).Profile.FullName)
	}

	other := w.Client(w.address, testenv.Tenant())
	require.False(t, data[app.Resolution](other.Post(base+"/resolve", lookUp)).Cached, "the cache is each tenant's own")
	require.Equal(t, []app.UsageLine{{Provider: "smile-id", Country: "NG", Kind: "bvn", Calls: 1}}, data[app.Usage](w.tenant.Get(base+"/usage")).Breakdown)
	w.tenant.Get(base+"/usage?from=yesterday").ExpectError(http.StatusBadRequest, "BAD_REQUEST")

	w.Clock.Advance(24 * time.Hour)
	require.False(t, w.resolve("NG", "BVN", bvn).Cached)

	newcomer := unknownBVN()
	require.Equal(t, app.OutcomeNotFound, w.resolve("NG", "BVN", newcomer).Outcome)
	w.enrol("NG", "BVN", newcomer)
	require.True(t, w.resolve("NG", "BVN", newcomer).Found, "absence is not cached")

	keyed := w.tenant.With("Idempotency-Key", "selfie-1")
	selfie := app.Request{SubjectID: "s", Image: picture("")}
	require.Equal(t, [3]int{0, 1, 0}, w.callsDuring(func() {
		race(5, func(i int) { replies[i] = keyed.Post(base+"/liveness", selfie) })
	}))
	for _, reply := range replies[:5] {
		require.Equal(t, data[app.Verification](replies[0]), data[app.Verification](reply))
	}
	selfie.Image = picture("another")
	keyed.Post(base+"/liveness", selfie).ExpectError(http.StatusConflict, "IDEMPOTENCY_CONFLICT")
}
