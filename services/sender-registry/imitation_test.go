package senderregistry_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
)

func TestALiveNameWithSomethingAddedIsALookalike(t *testing.T) {
	r := newRegistry(t, func(cfg *senderregistry.Config) { cfg.GenericWords = []string{"otp", "Arifa"} })
	r.imported(r.owner, "HDFCBK")
	local := r.local(r.lookupURL())
	for text, want := range map[string]string{"HDFCBK1": "HDFCBK", "HDFCBK-OTP": "HDFCBK", "ARIFAHDFCBK": "HDFCBK", "HDFCBKINFO": ""} {
		assert.Equal(t, want, r.verify(text, r.rival).GetLookalikeOf(), text)
		assert.Equal(t, want, local.Verify(text, r.rival.TenantID).LookalikeOf, "%s, in a local copy", text)
	}

	imitation := r.submit(r.rival, "HDFCBK1")
	assert.Equal(t, []app.Lookalike{{Value: "HDFCBK", OrgName: "Acme Ltd"}}, imitation.Lookalikes)
	r.reviewer.Post(staff(imitation, "claim"), nil).Expect(200)
	r.reviewer.Post(staff(imitation, "decision"), `{"action": "APPROVE"}`).ExpectError(409, "SID_LOOKALIKE_UNACKNOWLEDGED")
}

func TestARevokedValueStaysBlockedUntilItIsActivatedAgain(t *testing.T) {
	relabel := func(cfg *senderregistry.Config) { cfg.Verify.Unregistered = "relabel" }
	r := newRegistry(t, relabel)
	r.imported(r.owner, "ACME")
	r.admin.Post(staff(r.find("ACME"), "revoke"), `{"reason": "fraud"}`).Expect(200)
	r.advance(registration.Reservation)
	local := r.local(r.lookupURL())
	expectBlocked := func(when string) {
		t.Helper()
		// A new replica has only the stored rows to go by.
		for _, replica := range []*registry{r, r.replica(relabel)} {
			answer := replica.verify("ACME", r.owner)
			require.Equal(t, senderv1.Action_ACTION_BLOCK, answer.GetAction(), when)
			require.Equal(t, unknown, answer.GetStatus(), when)
		}
		r.awaitLocal(local, "ACME", unknown, false)
		require.Equal(t, senderv1.Action_ACTION_BLOCK, local.Verify("ACME", r.owner.TenantID).Action, when)

		stream, err := r.lookups.Watch(t.Context(), &senderv1.WatchRequest{})
		require.NoError(t, err)
		defer func() { _ = stream.Close() }()
		require.True(t, stream.Receive())
		standing := stream.Msg().GetEntries()[0].GetStanding()
		require.Equal(t, senderv1.Standing_STANDING_REVOKED, standing, "an old client goes by this, %s", when)
	}

	s := r.submit(r.rival, "ACME")
	expectBlocked("once it is applied for")
	r.reviewer.Post(staff(s, "claim"), nil).Expect(200)
	r.reviewer.Post(staff(s, "decision"), `{"action": "REJECT", "reason": "forged"}`).Expect(200)
	expectBlocked("once that is rejected")
	s = r.approved("ACME")
	r.verifyDocuments(s)
	expectBlocked("once it is applied for again")

	r.admin.Post(staff(s, "activate"), nil).Expect(200)
	assert.Equal(t, active, r.status("ACME", r.owner))
	testenv.Await(t, "the local copy to allow it", func() bool { return local.Verify("ACME", r.owner.TenantID).Allowed() })
	r.submit(r.owner, "INNOCENT")
	assert.Equal(t, senderv1.Action_ACTION_RELABEL, r.verify("INNOCENT", r.owner).GetAction())
}
