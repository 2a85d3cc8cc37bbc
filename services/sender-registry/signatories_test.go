package senderregistry_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
	personv1 "github.com/bonafide-trust/bonafide/pkg/gen/person/v1"
	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
)

func TestASignatoryIsVerifiedOnlyWhileItsPartyIs(t *testing.T) {
	r := newRegistry(t)
	r.admin.Post("/v1/admin/restricted-patterns", app.PatternSpec{Pattern: "^LENDER", Category: "BANKING", RequiredLevel: "DOCUMENT", RequiresSignatory: true}).Expect(201)
	s := r.approved("LENDER")
	r.verifyDocuments(s)
	announce := func(party string, revision int64, status, partyStatus string) string {
		id := uuid.NewString()
		r.Publish(events.VerificationCompleted, &personv1.VerificationCompleted{
			VerificationId: id, TenantId: r.owner.TenantID.String(), Source: "eidv-orchestrator", Kind: "eidv", IdentifiesPerson: true,
			Status: status, PartyKey: party, PartyStatus: partyStatus, PartyRevision: revision,
		})
		testenv.Await(t, "the outcome to be noted", func() bool {
			return r.Count(`SELECT count(*) FROM sender_registry.person_verifications WHERE id = $1`, id) == 1
		})
		return id
	}
	cite := func(id string) app.Signatory {
		return record(r.tenant.Send(http.MethodPut, own(s, "signatory"), app.NewSignatory{VerificationID: id})).Signatory
	}
	assertBlocked := func(signatory app.Signatory) {
		t.Helper()
		assert.Equal(t, []string{"verified", "failed"}, []string{signatory.Status, signatory.PartyStatus})
		r.admin.Post(staff(s, "activate"), nil).ExpectError(409, "SID_SIGNATORY_UNVERIFIED")
	}

	assertBlocked(cite(announce("overtaken", 3, "verified", "failed")))

	announce("reordered", 2, "failed", "failed")
	assertBlocked(cite(announce("reordered", 1, "verified", "verified")))

	assert.True(t, cite(announce("listed", 1, "verified", "verified")).Verified)
	announce("listed", 2, "provider_down", "verified")
	assert.True(t, record(r.reviewer.Get(staff(s))).Signatory.Verified, "an outage leaves the party as it is")
	announce("listed", 3, "failed", "failed")
	r.advance(400 * 24 * time.Hour)
	r.RunChore(senderregistry.Name, "prune verifications of people")
	assertBlocked(record(r.reviewer.Get(staff(s))).Signatory)

	announce("listed", 4, "verified", "verified")
	r.admin.Post(staff(s, "activate"), nil).Expect(200)
}
