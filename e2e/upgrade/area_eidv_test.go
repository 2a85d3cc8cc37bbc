package upgrade

import (
	"encoding/base64"
	"fmt"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
)

// eidv covers parties in each status, with their checks and retained documents.
type eidv struct {
	tenant                                  account
	notStarted, pending, listed, reverified string
	passedCheck                             string
}

const (
	checkPath = "/kyc/eidv/verify"

	passport        = `"type": "PASSPORT", "number": "LZ918273", "expiry_date": "2099-01-31"`
	expiredPassport = `"type": "PASSPORT", "number": "LZ918274", "expiry_date": "2020-01-31"`
	licence         = `"type": "DRIVERS_LICENCE", "number": "12345678", "state": "NSW", "card_number": "2012345678",
		"expiry_date": "2099-01-31"`
)

func (t tenant) newParty(jurisdiction string) string {
	t.s.t.Helper()
	return t.put("/kyc/parties/"+uuid.NewString(), fmt.Sprintf(`{"jurisdiction": %q}`, jurisdiction)).field("party_id")
}

// checkRequest returns a submission with a new idempotency key. The sandbox decides by the family name.
func (s *stack) checkRequest(party, familyName, document string) string {
	image, selfie := base64.StdEncoding.EncodeToString(jpegFile(s.t, cyan)), base64.StdEncoding.EncodeToString(pngFile(s.t, yellow))
	return fmt.Sprintf(`{"party_id": %q, "idempotency_key": %q, "first_name": "Mārama", "last_name": %q, "date_of_birth": "1987-04-23",
		"address": {"line1": "12 Example Road", "city": "Wellington", "state": "NSW", "postcode": "6011"},
		"document": {%s, "image_base64": %q}, "selfie_base64": %q}`, party, uuid.NewString(), familyName, document, image, selfie)
}

func (e *eidv) before(s *stack) {
	tenant := s.newTenant("eIDV Ltd")
	e.tenant = tenant.account
	newParty := func(jurisdiction string) string {
		party := tenant.newParty(jurisdiction)
		tenant.remember("/kyc/parties/" + party)
		return party
	}
	check := func(party, familyName, document, status string) string {
		request := s.checkRequest(party, familyName, document)
		id := tenant.post(checkPath, request).has("kyc_status", status).field("check_id")
		tenant.rememberPost(checkPath, request)
		tenant.remember("/kyc/checks/" + id)
		if document != expiredPassport {
			s.onCall().remember("/kyc/admin/checks/" + id + "/document")
		}
		return id
	}

	e.notStarted, e.pending, e.listed, e.reverified = newParty("NZ"), newParty("NZ"), newParty("NZ"), newParty("NZ")
	check(e.pending, "Sixty", passport, "PENDING_EDD")
	check(e.listed, "Watchlist", passport, "FAILED")
	check(e.reverified, "Spoof", passport, "FAILED")
	e.passedCheck = check(e.reverified, "Ninetyfive", passport, "VERIFIED")
	check(newParty("NZ"), "Eighty", passport, "VERIFIED")
	check(newParty("NZ"), "Thirty", passport, "FAILED")
	check(newParty("NZ"), "Ninetyfive", expiredPassport, "FAILED")
	check(newParty("AU"), "Ninetyfive", licence, "VERIFIED")

	moved := newParty("NZ")
	check(moved, "Ninetyfive", passport, "VERIFIED")
	tenant.put("/kyc/parties/"+moved, `{"jurisdiction": "AU"}`)

	s.onCall().remember("/kyc/admin/checks/pending?tenant_id=" + e.tenant.id)
	s.onCall().remember("/kyc/admin/checks/expiring?within_days=400&tenant_id=" + e.tenant.id)
}

func (e *eidv) after(s *stack) {
	retained := s.onCall().get("/kyc/admin/checks/"+e.passedCheck+"/document").has("document.number", "LZ918273")
	image, err := base64.StdEncoding.DecodeString(retained.field("image_base64"))
	require.NoError(s.t, err)
	assertColour(s.t, image, cyan)

	tenant := s.asTenant(e.tenant)
	tenant.post(checkPath, s.checkRequest(e.notStarted, "Ninetyfive", passport)).has("party_status", "VERIFIED")
	tenant.post(checkPath, s.checkRequest(e.pending, "Ninetyfive", passport)).has("party_status", "VERIFIED")
	tenant.post(checkPath, s.checkRequest(e.listed, "Watchlist", passport)).has("party_status", "FAILED")
	tenant.post(checkPath, s.checkRequest(e.reverified, "Spoof", passport)).has("party_status", "FAILED")
	tenant.get("/kyc/parties/"+e.reverified).has("checks.#", "3")
}
