package vendors

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
)

// scripted is a vendor that gives its replies in turn, and then repeats the last. A
// reply that is a number is an HTTP status. What leads up to them always succeeds.
type scripted struct {
	Endpoint
	mu      sync.Mutex
	replies []string
	asked   string
	tokens  int
}

func script(t *testing.T, replies ...string) *scripted {
	s := &scripted{replies: replies}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		s.mu.Lock()
		defer s.mu.Unlock()
		reply := s.replies[0]
		switch r.URL.Path {
		case "/token":
			reply = `{"access_token": "t", "expires_in": 1800}`
			s.tokens++
		case "/applicants", "/documents", "/live_photos", "/checks":
			reply = `{"id": "made"}`
		default:
			s.asked, s.replies = string(body), s.replies[min(1, len(s.replies)-1):]
		}
		w.Header().Set("Content-Type", "application/json")
		if status, err := strconv.Atoi(reply); err == nil {
			w.WriteHeader(status)
			reply = `{"message": "Pōmare is not valid"}`
		}
		_, _ = io.WriteString(w, reply)
	}))
	t.Cleanup(server.Close)
	s.URL = server.URL
	return s
}

func (s *scripted) trulioo() *Trulioo {
	return NewTrulioo(NewClient(), TruliooConfig{URL: s.URL, TokenURL: s.URL + "/token", PackageID: "p", Consents: []string{"NZTA"}})
}

func question(jurisdiction kyc.Jurisdiction, document kyc.Document) Question {
	document.Number, document.ExpiryDate = "AB123456", "2031-03-09"
	return Question{DocumentImage: []byte("\xff\xd8"), Selfie: []byte("\xff\xd8"), Claim: kyc.Claim{
		Jurisdiction: jurisdiction, Document: document,
		Customer: kyc.Customer{FirstName: "Hinewehi Te Aroha Marama", LastName: "Pōmare", DateOfBirth: "1987-04-23"},
	}}
}

var (
	nzPassport = question(kyc.NZ, kyc.Document{Type: kyc.Passport})
	nzLicence  = question(kyc.NZ, kyc.Document{Type: kyc.Licence, Version: "042"})
	auLicence  = question(kyc.AU, kyc.Document{Type: kyc.Licence, CardNumber: "P1234567", State: "VIC"})
)

type issuerCase struct {
	reply string
	want  kyc.IssuerVerdict
	err   error
}

func assertVerdicts(t *testing.T, adapter func(*scripted) Issuer, q Question, cases []issuerCase) {
	for _, c := range append(cases,
		issuerCase{reply: `{}`, err: ErrUnusable}, issuerCase{reply: `<html>Pōmare`, err: ErrUnusable}, issuerCase{reply: "403", err: ErrUnusable},
		issuerCase{reply: "422", err: ErrRefused}, issuerCase{reply: "429", err: ErrUnavailable}, issuerCase{reply: "502", err: ErrUnavailable},
	) {
		answer, err := adapter(script(t, c.reply)).Confirm(t.Context(), q)
		assert.ErrorIs(t, err, c.err, c.reply)
		assert.Equal(t, c.want, answer.Finding, c.reply)
		assert.NotContains(t, fmt.Sprint(err), "Pōmare")
	}
}

func TestRapidID(t *testing.T) {
	t.Parallel()
	adapter := func(s *scripted) Issuer { return NewRapidID(NewClient(), s.Endpoint) }
	dvs := func(code string) string {
		return `{"VerifyDocumentResult": {"VerificationResultCode": "` + code + `"}}`
	}
	dia := func(code string) string {
		return `{"data": {"ResponseCode": "` + code + `", "UnmatchedFields": ["GivenName"], "rapidID": 7}}`
	}
	assertVerdicts(t, adapter, auLicence, []issuerCase{
		{dvs("Y"), kyc.Confirmed, nil}, {dvs("N"), kyc.Denied, nil}, {dvs("D"), kyc.CannotSay, nil}, {dvs("S"), "", ErrUnavailable}, {dvs("Q"), "", ErrUnusable},
	})
	assertVerdicts(t, adapter, nzPassport, []issuerCase{{dia("C"), kyc.Confirmed, nil}, {dia("NC"), kyc.Denied, nil}, {dia("E"), kyc.CannotSay, nil}, {"400", "", ErrRefused}})

	vendor := script(t, dvs("Y"), dia("C"))
	_, err := adapter(vendor).Confirm(t.Context(), auLicence)
	require.NoError(t, err)
	assert.JSONEq(t, `{"GivenName": "Hinewehi Te Aroha Ma", "FamilyName": "Pōmare", "BirthDate": "1987-04-23",
		"LicenceNumber": "AB123456", "CardNumber": "P1234567", "StateOfIssue": "VIC"}`, vendor.asked)
	_, err = adapter(vendor).Confirm(t.Context(), nzPassport)
	require.NoError(t, err)
	assert.JSONEq(t, `{"GivenName": "Hinewehi Te Aroha Marama", "FamilyName": "Pōmare", "DateOfBirth": "1987/04/23",
		"TravelDocumentNumber": "AB123456", "TravelDocumentExpiryDate": "2031/03/09"}`, vendor.asked)
}

func truliooRecord(status, errors string, matching ...string) string {
	fields := []truliooField{{"MiddleName", "missing"}}
	for _, name := range matching {
		fields = append(fields, truliooField{name, "match"})
	}
	encoded, _ := json.Marshal(fields)
	return fmt.Sprintf(`{"Record": {"RecordStatus": %q, "DatasourceResults": [{"DatasourceFields": %s, "Errors": [%s]}]}}`, status, encoded, errors)
}

func TestTruliooAsAnIssuer(t *testing.T) {
	t.Parallel()
	confirmed := truliooRecord("match", "", "DriverLicenceNumber")
	assertVerdicts(t, func(s *scripted) Issuer { return s.trulioo() }, nzLicence, []issuerCase{
		{confirmed, kyc.Confirmed, nil},
		{truliooRecord("match", "", "FirstSurName"), kyc.CannotSay, nil},
		{truliooRecord("nomatch", ""), kyc.Denied, nil},
		{truliooRecord("nomatch", "", "DriverLicenceNumber", "FirstSurName"), kyc.CannotSay, nil},
		{truliooRecord("nomatch", `{"Code": "1004"}`), "", ErrRefused},
		{truliooRecord("nomatch", `{"Code": "1006", "Message": "Unrecognized field name: Pōmare"}, {"Code": "1008"}`), "", ErrUnusable},
		{truliooRecord("match", `{"Code": "1006"}`, "DriverLicenceNumber"), "", ErrUnusable},
		{truliooRecord("nomatch", `{"Code": "1001", "Message": "Missing required field: DriverLicenceVersionNumber"}`), "", ErrUnusable},
		{truliooRecord("nomatch", `{"Code": "1001", "Message": "Missing required field: MiddleName"}`), "", ErrRefused},
		{truliooRecord("nomatch", `{"Code": "1007"}`), "", ErrUnusable},
		{truliooRecord("nomatch", `{"Code": 1002}`), "", ErrUnavailable},
		{truliooRecord("nomatch", `{"Code": "1001"}, {"Code": "1005"}`), "", ErrUnusable},
		{`{"Errors": [{"Code": 1000}], "Record": {"RecordStatus": "nomatch", "DatasourceResults": [{}]}}`, "", ErrUnavailable},
		{`{"Record": {"Errors": [{"Code": 1010}], "RecordStatus": "nomatch", "DatasourceResults": [{}]}}`, "", ErrUnavailable},
		{`{"Record": {"RecordStatus": "nomatch"}}`, "", ErrUnusable},
	})

	vendor := script(t, confirmed, "401", confirmed, "400")
	adapter := vendor.trulioo()
	for _, want := range []error{nil, ErrUnavailable, nil, ErrUnusable} {
		_, err := adapter.Confirm(t.Context(), nzLicence)
		assert.ErrorIs(t, err, want)
	}
	assert.Equal(t, 2, vendor.tokens, "a token is kept until it is refused")
	assert.JSONEq(t, `{"VerificationType": "Live", "PackageId": "p", "CountryCode": "NZ", "ConsentForDataSources": ["NZTA"],
		"CustomerReferenceID": "00000000-0000-0000-0000-000000000000", "DataFields": {
			"PersonInfo": {"FirstGivenName": "Hinewehi Te Aroha Marama", "FirstSurName": "Pōmare", "DayOfBirth": 23, "MonthOfBirth": 4, "YearOfBirth": 1987},
			"DriverLicence": {"Number": "AB123456", "DayOfExpiry": 9, "MonthOfExpiry": 3, "YearOfExpiry": 2031},
			"CountrySpecific": {"NZ": {"DriverLicenceVersionNumber": "042"}}}}`, vendor.asked)
}

func TestTruliooAsABureau(t *testing.T) {
	t.Parallel()
	partial := truliooRecord("nomatch", "", "FirstSurName", "YearOfBirth", "PostalCode", "StreetName", "BuildingNumber")
	adapter, singleName := script(t, partial, partial, truliooRecord("nomatch", `{"Code": 1003}`)).trulioo(), nzLicence
	answer, err := adapter.Match(t.Context(), nzLicence)
	require.NoError(t, err)
	assert.Equal(t, kyc.BureauMatch{FamilyName: true, Address: true}, answer.Finding)

	singleName.Customer.FirstName = ""
	answer, err = adapter.Match(t.Context(), singleName)
	require.NoError(t, err)
	assert.True(t, answer.Finding.GivenName)
	_, err = adapter.Match(t.Context(), nzLicence)
	assert.ErrorIs(t, err, ErrUnavailable)

	for line, want := range map[string]string{
		"12 Cuba Street": "|12|Cuba|Street", "3/12A St Kilda Rd": "3|12A|St Kilda|Rd", "Flat 3, 12 The Terrace": "3|12|The|Terrace",
		"12, Broadway": "|12|Broadway|", "RD 2 Ruatōria": "|||",
	} {
		l := locationOf(kyc.Address{Line1: line})
		assert.Equal(t, want, strings.Join([]string{l.UnitNumber, l.BuildingNumber, l.StreetName, l.StreetType}, "|"))
	}
}

func TestBridgeFaults(t *testing.T) {
	t.Parallel()
	for reply, want := range map[string]error{"503": ErrUnavailable, "401": ErrUnusable, "404": ErrUnusable} {
		_, err := NewBridge(NewClient(), script(t, reply).Endpoint).Confirm(t.Context(), nzPassport)
		assert.ErrorIs(t, err, want, reply)
		assert.NotContains(t, err.Error(), "Pōmare")
	}
}
