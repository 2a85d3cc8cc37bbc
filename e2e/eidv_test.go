package e2e

import (
	"bytes"
	"fmt"
	"image"
	"image/png"
	"net/http"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/gen/eidv/v1/eidvv1connect"
)

type eidvCheck struct {
	ID           string  `json:"check_id"`
	PartyID      string  `json:"party_id"`
	Status       string  `json:"kyc_status"`
	Score        float64 `json:"confidence_score"`
	DeadLetterID string  `json:"dlq_id"`
}

type eidvObject = map[string]any

func eidvImage(t *testing.T, width int) []byte {
	var encoded bytes.Buffer
	require.NoError(t, png.Encode(&encoded, image.NewGray(image.Rect(0, 0, width, 100))))
	return encoded.Bytes()
}

func eidvVerify(t *testing.T, tenant *testenv.Client, jurisdiction, lastName string) eidvCheck {
	party := uuid.NewString()
	tenant.Send(http.MethodPut, "/kyc/parties/"+party, eidvObject{"jurisdiction": jurisdiction}).Expect(http.StatusOK)
	return testenv.Decode[eidvCheck](tenant.Post("/kyc/eidv/verify", eidvObject{
		"party_id": party, "idempotency_key": party, "first_name": "Hinewehi", "last_name": lastName, "date_of_birth": "1987-04-23",
		"address":       eidvObject{"line1": "12 Tinakori Road", "city": "Wellington", "postcode": "6011"},
		"document":      eidvObject{"type": "PASSPORT", "number": "LZ918273", "expiry_date": "2099-01-31", "image_base64": eidvImage(t, 160)},
		"selfie_base64": eidvImage(t, 80),
	}).Expect(http.StatusOK))
}

func TestEIDVVouchesForTheSignatoryOfASenderID(t *testing.T) {
	t.Parallel()
	// A machine that is overloaded must not look like an outage.
	s := harness.Up(t, "BONAFIDE_EIDV_BUDGET=1m")
	tenant, reviewer, admin := s.As(s.Keys.Tenant), s.As(s.Keys.Reviewer), s.As(s.Keys.Admin)

	for _, jurisdiction := range []string{"NZ", "AU"} {
		for lastName, want := range map[string]string{
			"Ninetyfive": "VERIFIED 0.95", "Eighty": "VERIFIED 0.8", "Sixty": "PENDING_EDD 0.6", "Thirty": "FAILED 0.3",
			"Spoof": "FAILED 0.805", "Watchlist": "FAILED 1", "Outage": "PENDING_EDD 0",
		} {
			check := eidvVerify(t, tenant, jurisdiction, lastName)
			assert.Equal(t, want, fmt.Sprint(check.Status, " ", check.Score), jurisdiction, lastName)
		}
	}
	foreign := eidvVerify(t, s.As(s.Keys.OtherTenant), "NZ", "Ngata")
	s.Sandbox().Send(http.MethodPut, "/control/providers/dia", eidvObject{"mode": "down"}).Expect(http.StatusOK)
	stranded := eidvVerify(t, tenant, "NZ", "Ngata")
	s.Sandbox().Send(http.MethodPut, "/control/providers/dia", eidvObject{"mode": "ok"}).Expect(http.StatusOK)
	assert.Contains(t, string(admin.Get("/kyc/admin/checks/pending").Expect(http.StatusOK).Body), stranded.ID)

	admin.Post("/v1/admin/restricted-patterns", eidvObject{
		"pattern": "^KAURI", "description": "A bank's name", "category": "BANKING", "requiredVerificationLevel": "DOCUMENT", "requiresVerifiedSignatory": true,
	}).Expect(http.StatusCreated)
	var documents []eidvObject
	for i, docType := range []string{"COMMERCIAL_LICENCE", "NATIONAL_ID"} {
		upload := testenv.Decode[eidvObject](tenant.Post("/v1/uploads", eidvImage(t, 200+i)).Expect(http.StatusCreated))
		upload["docType"] = docType
		documents = append(documents, upload)
	}
	type record struct {
		SenderIDInternalID, VerificationID, State string
		Signatory                                 struct{ VerificationID, Status string }
	}
	id := testenv.Decode[record](tenant.With("Idempotency-Key", "kauri").Post("/v1/sender-ids", eidvObject{
		"value": "KAURIPAY", "category": "BANKING", "registrantOrgName": "Kauri Pay Ltd", "registrantContactEmail": "compliance@example.com",
		"registrantContactMsisdn": "+447700900123", "kycDocs": documents, "signatoryVerificationId": stranded.ID,
	}).Expect(http.StatusCreated)).SenderIDInternalID
	own, staff := "/v1/sender-ids/"+id, "/v1/admin/sender-ids/"+id
	reviewer.Post(staff+"/claim", nil).Expect(http.StatusOK)
	reviewer.Post(staff+"/decision", eidvObject{"action": "APPROVE"}).Expect(http.StatusOK)
	proof := testenv.Decode[record](tenant.Post(own+"/verifications", eidvObject{"method": "DOCUMENT"}).Expect(http.StatusCreated))
	reviewer.Post(staff+"/verifications/"+proof.VerificationID+"/document-approve", eidvObject{"notes": "The names match."}).Expect(http.StatusOK)

	awaitSignatory := func(status string) (shown record) {
		s.Await("the reviewer to see a signatory who is "+status, func() bool {
			shown = testenv.Decode[record](reviewer.Get(staff).Expect(http.StatusOK))
			return shown.Signatory.Status == status
		})
		return shown
	}
	awaitSignatory("provider_down")
	admin.Post(staff+"/activate", nil).ExpectError(http.StatusConflict, "SID_SIGNATORY_UNVERIFIED")

	// The other tenant's check came first, so the registry has heard of it by now.
	tenant.Send(http.MethodPut, own+"/signatory", eidvObject{"signatoryVerificationId": foreign.ID}).Expect(http.StatusOK)
	awaitSignatory("unknown")
	admin.Post(staff+"/activate", nil).ExpectError(http.StatusConflict, "SID_SIGNATORY_UNVERIFIED")
	tenant.Send(http.MethodPut, own+"/signatory", eidvObject{"signatoryVerificationId": stranded.ID}).Expect(http.StatusOK)

	letter := "/api/v1/identity/dlq/" + stranded.DeadLetterID
	s.Await("the dead letter", func() bool { return tenant.Get(letter).Status == http.StatusOK })
	tenant.Post(letter+"/replay", nil).Expect(http.StatusOK)
	healed := testenv.Decode[eidvCheck](tenant.Get("/kyc/parties/" + stranded.PartyID).Expect(http.StatusOK))
	assert.Equal(t, "VERIFIED", healed.Status)
	assert.Equal(t, healed.ID, awaitSignatory("verified").Signatory.VerificationID)
	assert.Equal(t, "ACTIVE", testenv.Decode[record](admin.Post(staff+"/activate", nil).Expect(http.StatusOK)).State)

	assert.Contains(t, string(tenant.Post(eidvv1connect.EidvServiceGetCheckProcedure, eidvObject{"checkId": healed.ID}).Expect(http.StatusOK).Body), stranded.ID)
	admin.Post("/bonafide.deadletter.v1.ReplayService/Replay", "{}").Expect(http.StatusNotFound)
	s.Stores().AssertNowhere(t, "Hinewehi", "LZ918273", "Tinakori", "1987-04-23")
}
