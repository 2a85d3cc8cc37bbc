package senderregistry_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/files"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
)

const askForID = `{"action": "REQUEST_INFO", "reason": "Whose ID is this?", "missingDocTypes": ["NATIONAL_ID"]}`

// addDocument sends one document in the place of others.
func (r *registry) addDocument(s app.Record, docType string, replaces ...uuid.UUID) *testenv.Response {
	return r.tenant.Post(own(s, "kyc-docs"), struct {
		KYCDocs  []files.Reference `json:"kycDocs"`
		Replaces []uuid.UUID       `json:"replaces"`
	}{r.documents(r.owner, docType), replaces})
}

func TestAFullRegistrationCanStillAnswer(t *testing.T) {
	r := newRegistry(t)
	s := r.submit(r.owner, "MY HOSPITAL", append(slices.Repeat([]string{"COMMERCIAL_LICENCE"}, 7), "REGULATOR_LETTER")...)
	licence, id, letter := s.KYCDocs[0].ID, s.KYCDocs[1].ID, s.KYCDocs[9].ID
	r.addDocument(s, "NATIONAL_ID").ExpectError(413, "SID_KYC_TOO_LARGE")

	r.decide(s, askForID)
	assert.Contains(t, r.addDocument(s, "NOTARISED_AUTHORITY").ExpectError(413, "SID_KYC_TOO_LARGE").Message, "replace")
	answered := record(r.addDocument(s, "NATIONAL_ID"))
	assert.Equal(t, registration.Submitted, answered.State)
	assert.Len(t, answered.KYCDocs, 10)

	r.approve(s)
	r.addDocument(s, "NOTARISED_AUTHORITY", id).ExpectError(400, "BAD_REQUEST")
	r.addDocument(s, "NOTARISED_AUTHORITY", licence, licence).ExpectError(400, "BAD_REQUEST")
	assert.Contains(t, r.addDocument(s, "NOTARISED_AUTHORITY", letter).ExpectError(400, "BAD_REQUEST").Message, "no REGULATOR_LETTER")
	authority := record(r.addDocument(s, "NOTARISED_AUTHORITY", licence)).KYCDocs[9].ID
	r.start(s, app.NewVerification{Method: "NOTARISED"})
	assert.Contains(t, r.addDocument(s, "NATIONAL_ID", authority).ExpectError(400, "BAD_REQUEST").Message, "no NOTARISED_AUTHORITY")

	replaced := testenv.Decode[struct{ ReplacedDocs []app.Document }](r.reviewer.Get(staff(s))).ReplacedDocs
	require.Len(t, replaced, 2)
	assert.Equal(t, []uuid.UUID{licence, id}, []uuid.UUID{replaced[0].ID, replaced[1].ID})
	r.reviewer.Get(staff(s, "kyc-docs", id.String(), "view")).Expect(200)
}

func TestReplacingDocumentsHasALimit(t *testing.T) {
	r := newRegistry(t)
	ten := slices.Repeat([]string{"NATIONAL_ID"}, 10)
	s := r.submit(r.owner, "ACME", ten[:8]...)
	replaceAll := func() *testenv.Response {
		var held []uuid.UUID
		for _, document := range s.KYCDocs {
			held = append(held, document.ID)
		}
		return r.tenant.Post(own(s, "kyc-docs"), struct {
			KYCDocs  []files.Reference
			Replaces []uuid.UUID
		}{r.documents(r.owner, ten...), held})
	}
	for range 9 {
		s = record(replaceAll())
	}
	assert.Contains(t, replaceAll().ExpectError(413, "SID_KYC_TOO_LARGE").Message, "100 documents in all")
}

func TestATenantAnswersInWords(t *testing.T) {
	const answer = `{"message": "It is our director's, under her maiden name."}`
	r := newRegistry(t)
	s := r.submit(r.owner, "ACME")
	r.tenant.Post(own(s, "kyc-docs"), answer).ExpectError(409, "SID_INVALID_STATE")
	r.decide(s, askForID)
	r.tenant.Post(own(s, "kyc-docs"), `{"message": " "}`).ExpectError(400, "BAD_REQUEST")

	assert.Equal(t, registration.Submitted, record(r.tenant.Post(own(s, "kyc-docs"), answer)).State)
	assert.JSONEq(t, fmt.Sprintf(`[{"inReplyTo": "Whose ID is this?", "message": "It is our director's, under her maiden name.",
		"createdAt": %q}]`,
		r.Clock.Now().Format(time.RFC3339)), string(testenv.Decode[struct{ Replies json.RawMessage }](r.reviewer.Get(staff(s))).Replies))
	assert.Zero(t, r.Count(`SELECT count(*) FROM sender_registry.audit_log WHERE entry LIKE '%maiden%'`))
}

func TestATenantCorrectsItsContactDetails(t *testing.T) {
	r := newRegistry(t)
	s := r.approved("ACME")
	patch := func(body string) *testenv.Response { return r.tenant.Send(http.MethodPatch, own(s), body) }
	code := r.start(s, app.NewVerification{Method: "OTP"})

	changed := record(patch(`{"registrantContactEmail": " new@acme.example "}`))
	assert.Equal(t, []string{"new@acme.example", contactNumber}, []string{changed.ContactEmail, changed.ContactMsisdn})
	assert.Equal(t, registration.InProgress, changed.Verifications[0].State)
	changed = record(patch(`{"registrantContactMsisdn": "+254 722 000 111"}`))
	assert.Equal(t, "+254722000111", changed.ContactMsisdn)
	late := r.tenant.Post(own(s, "verifications", code.ID.String(), "submit"), `{"otp": "123456"}`).Expect(200)
	assert.Equal(t, "contact_changed", testenv.Decode[app.Verification](late).FailureReason, "the old number's code proves nothing")
	assert.Equal(t, changed.Version, record(patch(`{"registrantContactMsisdn": "+254722000111"}`)).Version)

	for _, unusable := range []string{
		`{"registrantOrgName": "Other Ltd"}`, `{"registrantContactEmail": ""}`, `{"registrantContactMsisdn": "12"}`,
	} {
		patch(unusable).ExpectError(400, "BAD_REQUEST")
	}
	assert.Len(t, r.AwaitMessages("sender.id.contact_changed.v1", 2), 2)
	assert.Zero(t, r.Count(`SELECT count(*) FROM sender_registry.audit_log WHERE entry LIKE '%722000111%' OR entry LIKE '%acme.example%'`))
}

func TestATenantWithdrawsAnApplication(t *testing.T) {
	r := newRegistry(t)
	s := r.submit(r.owner, "ACME")
	r.reviewer.Post(staff(s, "claim"), nil).Expect(200)
	r.otherTenant.Post(own(s, "withdraw"), nil).ExpectError(404, "NOT_FOUND")

	ended := record(r.tenant.Post(own(s, "withdraw"), `{"reason": "A typo."}`))
	assert.Equal(t, registration.KYCRejected, ended.State)
	assert.Nil(t, ended.ReviewDueAt)
	event := testenv.AwaitEvents[*senderv1.SenderEvent](r.Env, events.SenderKYCRejected, 1)[0]
	assert.Equal(t, "Withdrawn by the tenant. A typo.", event.GetReason())
	r.tenant.Post(own(s, "withdraw"), nil).ExpectError(409, "SID_INVALID_STATE")
	r.tenant.Send(http.MethodPatch, own(s), `{"registrantContactEmail": "new@acme.example"}`).ExpectError(409, "SID_INVALID_STATE")
	r.tenant.Post(own(r.activated("ACME"), "withdraw"), nil).ExpectError(409, "SID_INVALID_STATE")
}

func TestWithdrawingHidesNoFinding(t *testing.T) {
	r := newRegistry(t)
	s := r.submit(r.owner, "ACME")
	r.reviewer.Post(staff(s, "claim"), nil).Expect(200)
	r.reviewer.Post(staff(s, "decision"), `{"action": "REQUEST_INFO", "reason": "The licence looks forged.", "missingDocTypes": ["NATIONAL_ID"]}`).Expect(200)
	r.tenant.Post(own(s, "withdraw"), `{"reason": "A typo."}`).Expect(200)
	assert.Contains(t, string(r.reviewer.Get(staff(r.submit(r.owner, "ACME"))).Body),
		"A reviewer asked: The licence looks forged. Withdrawn by the tenant. A typo.")
}

func TestAClaimCanBeReleasedOrReassigned(t *testing.T) {
	r := newRegistry(t)
	s := r.submit(r.owner, "ACME")
	r.reviewer.Post(staff(s, "claim"), nil).Expect(200)
	r.secondReviewer.Post(staff(s, "release-claim"), nil).ExpectError(409, "SID_ALREADY_CLAIMED")
	released := record(r.reviewer.Post(staff(s, "release-claim"), nil))
	assert.Equal(t, registration.Submitted, released.State)
	assert.Equal(t, s.ReviewDueAt.UTC(), released.ReviewDueAt.UTC())

	r.reviewer.Post(staff(s, "claim"), nil).Expect(200)
	assert.Empty(t, record(r.admin.Post(staff(s, "release-claim"), nil)).ClaimedBy)
	r.reviewer.Post(staff(s, "claim"), nil).Expect(200)
	r.admin.Post(staff(s, "assign"), nil).ExpectError(400, "BAD_REQUEST")
	r.admin.Post(staff(s, "assign"), `{"reviewerUserId": " Second-Reviewer "}`).Expect(200)
	r.reviewer.Post(staff(s, "decision"), `{"action": "APPROVE"}`).ExpectError(409, "SID_ALREADY_CLAIMED")
	r.secondReviewer.Post(staff(s, "decision"), `{"action": "APPROVE"}`).Expect(200)
	assert.Len(t, r.AwaitMessages("sender.id.claim_released.v1", 2), 2)
}

func TestAnApprovalCoversTheDocumentsThatWereSeen(t *testing.T) {
	r := newRegistry(t)
	listed := r.admin.Post("/v1/admin/notaries", app.NewNotary{Name: "A", Licence: "1", Jurisdiction: "KE"})
	notary := testenv.Decode[app.Notary](listed.Expect(201))
	s := r.approved("ACME", "NOTARISED_AUTHORITY")
	proof := r.start(s, app.NewVerification{Method: "NOTARISED"}).ID.String()
	firstApproval := func(version int32) *testenv.Response {
		return r.reviewer.Post(staff(s, "verifications", proof, "notarised-approve"),
			fmt.Sprintf(`{"notaryWhitelistEntryId": %q, "notaryRef": "7", "version": %d}`, notary.ID, version))
	}

	added := record(r.addDocument(s, "NOTARISED_AUTHORITY"))
	assert.Equal(t, 409, firstApproval(s.Version).Status, "a document came after the reviewer looked")
	firstApproval(added.Version)
	assert.Contains(t, r.addDocument(s, "NOTARISED_AUTHORITY").ExpectError(409, "SID_INVALID_STATE").Message, "second reviewer")
	r.secondReviewer.Post(staff(s, "verifications", proof, "notarised-co-approve"), nil).Expect(200)
	r.addDocument(s, "REGULATOR_LETTER").Expect(200)
}

func TestARepeatedProofMovesLastVerifiedAt(t *testing.T) {
	r := newRegistry(t)
	s := r.activated("ACME")
	r.advance(30 * 24 * time.Hour)
	r.verifyDocuments(s)
	require.Equal(t, r.Clock.Now(), r.verify("ACME", r.owner).GetLastVerifiedAt().AsTime())
	assert.Len(t, r.AwaitMessages("sender.id.reverified.v1", 1), 1)
	assert.Len(t, r.AwaitMessages(events.SenderVerified, 1), 1, "that event still means that something more was proved")
}
