package senderregistry_test

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/files"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/restricted"
)

func TestSubmissionIsCleaned(t *testing.T) {
	r := newRegistry(t)
	submission := r.submission(r.owner, "  Acme Shop ")
	submission.Type, submission.Category, submission.OrgName = "alpha", " commerce", "  Acme \n <b>Ltd</b> "
	submission.ContactMsisdn, submission.RequestedDomain = "+254 712-345 678", "https://Bücher.example/"
	submission.KYCDocs[0].DocType, submission.KYCDocs[0].SHA256Hex = "commercial licence", strings.ToUpper(submission.KYCDocs[0].SHA256Hex)

	s := testenv.Decode[app.Record](r.send(r.owner, submission).Expect(http.StatusCreated))
	assert.Equal(t, "ACME SHOP", s.Value)
	assert.Equal(t, senderid.Alpha, s.Type)
	assert.Equal(t, registration.Submitted, s.State)
	assert.Equal(t, registration.LevelDocument, s.RequiredLevel)
	assert.False(t, s.RestrictedPatternMatched)
	assert.Equal(t, "Acme <b>Ltd</b>", s.OrgName)
	assert.Equal(t, contactNumber, s.ContactMsisdn)
	assert.Equal(t, "xn--bcher-kva.example", s.RequestedDomain)
	require.Len(t, s.KYCDocs, 2)
	assert.Equal(t, registration.DocCommercialLicence, s.KYCDocs[0].DocType)
	assert.Equal(t, "image/png", s.KYCDocs[0].MimeType)
	assert.Equal(t, s, record(r.tenant.Get(own(s))))

	for typed, want := range map[string]string{
		"12 34": "1234", "+93 (70) 123-4567": "+93701234567", "00254712345678": "+254712345678", "2348031234567": "+2348031234567",
		"+44 (0)20 7946 0958": "+442079460958", "+39 02 1234 5678": "+390212345678",
	} {
		assert.Equal(t, want, r.submit(r.owner, typed).Value)
	}
}

func TestSubmissionRefusals(t *testing.T) {
	r := newRegistry(t)
	r.submit(r.rival, "TAKEN")
	damaged := r.upload(r.owner, []byte("%PDF-1.4\nnothing follows"))
	assert.NotEmpty(t, damaged.Problem)

	for _, test := range []struct {
		name    string
		change  func(*app.Submission)
		status  int
		code    string
		mention string
	}{
		{"too long", func(s *app.Submission) { s.Value = "TWELVELETTER" }, 400, "SID_VALUE_INVALID", "11 characters"},
		{"Cyrillic letter", func(s *app.Submission) { s.Value = "АCME" }, 400, "SID_VALUE_INVALID", "A to Z"},
		{"letter in a number", func(s *app.Submission) { s.Value, s.Type = "12A4", "SHORT" }, 400, "SID_VALUE_INVALID", "digits"},
		{"national number", func(s *app.Submission) { s.Value = "0712345678" }, 400, "SID_VALUE_INVALID", "international"},
		{"national number that reads as another country's", func(s *app.Submission) { s.Value = "4155550123" }, 400, "SID_VALUE_INVALID", "international"},
		{"generic words", func(s *app.Submission) { s.Value = "1NFO-ALERT" }, 400, "SID_VALUE_INVALID", "generic"},
		{"unknown type", func(s *app.Submission) { s.Type = "EMOJI" }, 400, "BAD_REQUEST", "type must be one of"},
		{"no category", func(s *app.Submission) { s.Category = "" }, 400, "BAD_REQUEST", "category"},
		{"no name", func(s *app.Submission) { s.OrgName = " " }, 400, "BAD_REQUEST", "registrantOrgName is required"},
		{"NUL in the name", func(s *app.Submission) { s.OrgName = "a\x00b" }, 400, "BAD_REQUEST", "control characters"},
		{"bad email", func(s *app.Submission) { s.ContactEmail = "nobody" }, 400, "BAD_REQUEST", "registrantContactEmail"},
		{"bad number", func(s *app.Submission) { s.ContactMsisdn = "0712" }, 400, "BAD_REQUEST", "registrantContactMsisdn"},
		{"bad domain", func(s *app.Submission) { s.RequestedDomain = "co.za" }, 400, "BAD_REQUEST", "requestedDomain"},
		{"no documents", func(s *app.Submission) { s.KYCDocs = nil }, 400, "BAD_REQUEST", "at least one"},
		{"taken, in another case", func(s *app.Submission) { s.Value = "taken" }, 409, "SID_VALUE_TAKEN", "TAKEN"},
		{"restricted", func(s *app.Submission) { s.Value = "ACME BANK" }, 422, "SID_RESTRICTED_REQUIREMENTS_UNMET", "REGULATOR_LETTER, NOTARISED_AUTHORITY"},
		{"restricted in disguise", func(s *app.Submission) { s.Value = "P0L1CE" }, 422, "SID_RESTRICTED_REQUIREMENTS_UNMET", "GOVERNMENT"},
		{"wrong hash", func(s *app.Submission) { s.KYCDocs[1].SHA256Hex = strings.Repeat("0", 64) }, 422, "SID_KYC_HASH_MISMATCH", "kycDocs[1]"},
		{"wrong size", func(s *app.Submission) { s.KYCDocs[0].SizeBytes++ }, 422, "SID_KYC_HASH_MISMATCH", "sizeBytes"},
		{"declared too large", func(s *app.Submission) { s.KYCDocs[0].SizeBytes = 20<<20 + 1 }, 413, "SID_KYC_TOO_LARGE", "20 MiB"},
		{"eleven documents", func(s *app.Submission) { s.KYCDocs = slices.Repeat(s.KYCDocs[:1], 11) }, 413, "SID_KYC_TOO_LARGE", "10 documents"},
		{"another tenant's upload", func(s *app.Submission) { s.KYCDocs = r.documents(r.rival, "NATIONAL_ID") }, 422, "SID_KYC_URL_INVALID", "your uploads"},
		{"altered URL", func(s *app.Submission) { s.KYCDocs[0].SignedURL += "X" }, 422, "SID_KYC_URL_INVALID", "signedUrl"},
		{"cannot be watermarked", func(s *app.Submission) { s.KYCDocs[0] = reference("NATIONAL_ID", damaged) }, 422, "SID_KYC_UNREADABLE", damaged.Problem},
	} {
		submission := r.submission(r.owner, "ACME")
		test.change(&submission)
		assert.Contains(t, r.send(r.owner, submission).ExpectError(test.status, test.code).Message, test.mention, test.name)
	}
	r.tenant.Post("/v1/sender-ids", r.submission(r.owner, "ACME")).ExpectError(400, "BAD_REQUEST")
	r.tenant.Post("/v1/uploads", []byte("plain text")).ExpectError(415, "SID_KYC_UNSUPPORTED_TYPE")
	r.tenant.Post("/v1/uploads", append(picture(10), make([]byte, files.MaxBytes)...)).ExpectError(413, "SID_KYC_TOO_LARGE")

	assert.Empty(t, testenv.Decode[rest.Page[app.Summary]](r.tenant.Get("/v1/sender-ids")).Items)
}

func TestEightRacingSubmissionsHaveOneWinner(t *testing.T) {
	first := newRegistry(t)
	replicas, tenants := []*registry{first, first.replica()}, []*auth.Principal{first.owner, first.rival}
	submissions := []app.Submission{first.submission(first.owner, "RACED"), first.submission(first.rival, "raced")}

	responses, statuses := race(8, func(i int) *testenv.Response { return replicas[i/4].send(tenants[i%2], submissions[i%2]) })
	require.Equal(t, map[int]int{201: 1, 409: 7}, statuses)
	for _, response := range responses {
		if response.Status == http.StatusConflict {
			response.ExpectError(409, "SID_VALUE_TAKEN")
		}
	}
	assert.Equal(t, 1, first.Count(`SELECT count(*) FROM sender_registry.outbox`))
}

func TestTheDatabaseKeepsAValueUnique(t *testing.T) {
	r := newRegistry(t)
	r.imported(r.owner, "ONE", "TWO")
	r.admin.Post(staff(r.find("TWO"), "revoke"), `{"reason": "fraud"}`).Expect(200)
	for statement, constraint := range map[string]string{
		`UPDATE sender_ids SET value = 'TWO' WHERE value = 'ONE'`:              "sender_ids_holder",
		`UPDATE sender_ids SET value = 'two' WHERE value = 'ONE'`:              "sender_ids_one_spelling",
		`UPDATE sender_ids SET released_at = now() WHERE value = 'ONE'`:        "sender_ids_release",
		`UPDATE sender_ids SET released_at = now() WHERE value = 'TWO'`:        "sender_ids_release",
		`UPDATE sender_ids SET imported = false, level = 'OTP' WHERE imported`: "sender_ids_level_met",
	} {
		_, err := r.DB(senderregistry.Name).Exec(t.Context(), statement)
		assert.ErrorContains(t, err, constraint)
	}
}

func TestSubmissionIsIdempotent(t *testing.T) {
	r := newRegistry(t)
	submission, client := r.submission(r.owner, "ACME"), r.tenant.With("Idempotency-Key", "first")

	twins, statuses := race(6, func(int) *testenv.Response { return client.Post("/v1/sender-ids", submission) })
	require.Equal(t, map[int]int{201: 6}, statuses)
	for _, twin := range twins {
		assert.JSONEq(t, string(twins[0].Body), string(twin.Body))
	}

	// The first reply stands, though the registration has moved on and its upload has expired.
	r.approve(testenv.Decode[app.Record](twins[0]))
	r.advance(23 * time.Hour)
	replay := r.tenant.With("X-Idempotency-Key", "first").Post("/v1/sender-ids", submission).Expect(201)
	assert.JSONEq(t, string(twins[0].Body), string(replay.Body))

	client.Post("/v1/sender-ids", r.submission(r.owner, "OTHER")).ExpectError(409, "IDEMPOTENCY_CONFLICT")
	r.otherTenant.With("Idempotency-Key", "first").Post("/v1/sender-ids", r.submission(r.rival, "RIVAL")).Expect(201)
	r.advance(time.Hour)
	client.Post("/v1/sender-ids", r.submission(r.owner, "OTHER")).Expect(201)
}

func TestUploadsAreEncryptedAndExpire(t *testing.T) {
	r := newRegistry(t)
	const marker = "passport-number-of-the-director"
	used, unused := r.upload(r.owner, append(picture(90), marker...)), r.upload(r.owner, picture(91))
	submission := app.Submission{Value: "ACME", Category: "OTHER", OrgName: "Acme", ContactEmail: "a@acme.example", ContactMsisdn: contactNumber}
	submission.KYCDocs = []files.Reference{reference("NATIONAL_ID", used)}
	s := testenv.Decode[app.Record](r.send(r.owner, submission).Expect(201))
	r.AssertNowhere(marker, "IHDR", used.SignedURL)

	r.advance(time.Hour)
	submission.Value, submission.KYCDocs[0] = "LATE", reference("NATIONAL_ID", unused)
	assert.Contains(t, r.send(r.owner, submission).ExpectError(422, "SID_KYC_URL_INVALID").Message, "expired")

	r.advance(2 * time.Hour)
	r.RunChore(senderregistry.Name, "sweep files")
	assert.Equal(t, 1, r.Count(`SELECT count(*) FROM sender_registry.files`))
	assert.True(t, bytes.HasPrefix(r.view(s), []byte("%PDF")))
}

func TestDocumentsAreFetchedOnlyFromListedOrigins(t *testing.T) {
	var strayCalls atomic.Int32
	stray := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { strayCalls.Add(1) }))
	defer stray.Close()
	bucket := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/id.png":
			_, _ = w.Write(picture(80))
		case "/moved":
			http.Redirect(w, r, stray.URL, http.StatusFound)
		case "/huge":
			_, _ = w.Write(make([]byte, files.MaxBytes+1))
		default:
			w.WriteHeader(http.StatusBadGateway)
		}
	}))
	defer bucket.Close()
	r := newRegistry(t, func(cfg *senderregistry.Config) { cfg.UploadOrigins = []string{bucket.URL} })
	from := func(url string) *testenv.Response {
		submission := r.submission(r.owner, "ACME")
		submission.KYCDocs[0].SignedURL = url
		return r.send(r.owner, submission)
	}

	from(stray.URL+"/id.png").ExpectError(422, "SID_KYC_URL_INVALID")
	from(bucket.URL+"@"+strings.TrimPrefix(stray.URL, "http://")).ExpectError(422, "SID_KYC_URL_INVALID")
	from(bucket.URL+"/moved").ExpectError(422, "SID_KYC_URL_INVALID")
	from(bucket.URL+"/huge").ExpectError(413, "SID_KYC_TOO_LARGE")
	from(bucket.URL+"/down?signature=hush").ExpectError(503, "DEPENDENCY_UNAVAILABLE")
	from(bucket.URL + "/id.png").Expect(201)
	assert.Zero(t, strayCalls.Load())
	assert.NotContains(t, r.Logs(), "hush")
}

func TestAdminsManageRestrictedPatterns(t *testing.T) {
	const path = "/v1/admin/restricted-patterns"
	r := newRegistry(t)
	for _, ordinary := range []string{"BURBANK", "BANKSY", "TAXI", "GOVINDA", "PINEAPPLE", "ADVISA", "FIRST", "TOMATO", "9110"} {
		assert.False(t, r.submit(r.owner, ordinary).RestrictedPatternMatched, ordinary)
	}
	bank := r.submit(r.owner, "BANK-XYZ", registration.DocRegulatorLetter, registration.DocNotarisedAuthority)
	assert.True(t, bank.RestrictedPatternMatched)
	assert.Equal(t, registration.LevelNotarised, bank.RequiredLevel)

	spec := app.PatternSpec{Pattern: `\bkiwi\b`, Category: "GOVERNMENT", RequiredDocTypes: []string{"REGULATOR_LETTER"}}
	r.reviewer.Post(path, spec).ExpectError(403, "FORBIDDEN")
	pattern := testenv.Decode[restricted.Pattern](r.admin.Post(path, spec).Expect(201))
	refusal := r.send(r.owner, r.submission(r.owner, "K1W1 POST")).ExpectError(422, "SID_RESTRICTED_REQUIREMENTS_UNMET")
	assert.JSONEq(t, `["REGULATOR_LETTER"]`, string(refusal.Details["missingDocTypes"]))

	for _, unusable := range []string{`(`, `a*`, `(?=x)`} {
		spec.Pattern = unusable
		r.admin.Send(http.MethodPut, fmt.Sprint(path, "/", pattern.ID), spec).ExpectError(400, "BAD_REQUEST")
	}
	r.admin.Send(http.MethodDelete, fmt.Sprint(path, "/", pattern.ID), nil).Expect(200)
	r.submit(r.owner, "K1W1 POST")
	assert.Len(t, testenv.Decode[rest.Page[restricted.Pattern]](r.reviewer.Get(path)).Items, 9)
}
