package senderregistry_test

import (
	"net/url"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
)

func (r *registry) decide(s app.Record, decision string) app.Record {
	r.t.Helper()
	r.reviewer.Post(staff(s, "claim"), nil).Expect(200)
	return record(r.reviewer.Post(staff(s, "decision"), decision))
}

// listed returns the ids in a list, which it reads one to a page.
func listed(client *testenv.Client, path string) (ids []uuid.UUID) {
	for cursor := ""; ; {
		page := testenv.Decode[rest.Page[app.Summary]](client.Get(path + "&limit=1&cursor=" + cursor).Expect(200))
		for _, item := range page.Items {
			ids = append(ids, item.ID)
		}
		if cursor = page.NextCursor; cursor == "" {
			return ids
		}
	}
}

func TestStaffSeeAValuesPast(t *testing.T) {
	type past struct {
		SenderIDInternalID uuid.UUID
		State, LastReason  string
	}
	r := newRegistry(t)
	earlier := func(s app.Record) []past {
		return testenv.Decode[struct{ Earlier []past }](r.reviewer.Get(staff(s)).Expect(200)).Earlier
	}
	r.imported(r.rival, "ACME")
	revoked := record(r.admin.Post(staff(r.find("ACME"), "revoke"), `{"reason": "fraud"}`))
	r.advance(registration.Reservation)
	rejected := r.decide(r.submit(r.rival, "ACME"), `{"action": "REJECT", "reason": "forged licence"}`)
	next := r.submit(r.owner, "ACME")

	require.Equal(t, []past{{rejected.ID, "KYC_REJECTED", "forged licence"}, {revoked.ID, "REVOKED", "fraud"}}, earlier(next))
	assert.Equal(t, []past{{revoked.ID, "REVOKED", "fraud"}}, earlier(rejected))
	assert.Equal(t, []past{}, earlier(revoked))
	assert.NotContains(t, string(r.tenant.Get(own(next)).Body), "earlier")

	r.tenant.Post(own(next, "withdraw"), nil).Expect(200)
	last := r.submit(r.owner, "ACME")
	assert.Equal(t, past{next.ID, "KYC_REJECTED", "Withdrawn by the tenant."}, earlier(last)[2], "a withdrawal comes after the rulings")
}

func TestAListFindsEndedRegistrations(t *testing.T) {
	r := newRegistry(t)
	rejected := r.decide(r.submit(r.rival, "ACME"), `{"action": "REJECT", "reason": "forged licence"}`).ID
	holder := r.submit(r.owner, "ACME").ID
	application := r.submission(r.owner, "KOWHAI")
	application.OrgName = "Kōwhai (100%) Ltd"
	other := testenv.Decode[app.Record](r.send(r.owner, application).Expect(201)).ID

	assert.Equal(t, []uuid.UUID{holder, rejected}, listed(r.reviewer, "/v1/admin/sender-ids?value=acme"), "the holder comes first")
	assert.Equal(t, []uuid.UUID{rejected}, listed(r.reviewer, "/v1/admin/sender-ids?value=acme&state=KYC_REJECTED"))
	assert.Equal(t, []uuid.UUID{rejected}, listed(r.otherTenant, "/v1/sender-ids?value=acme"))
	assert.Equal(t, []uuid.UUID{rejected}, listed(r.otherTenant, "/v1/sender-ids?q=ltd"))
	for text, want := range map[string][]uuid.UUID{
		"cm": {rejected, holder}, "owh": {other}, " KŌWHAI  (1": {other}, "%": {other},
		"_": nil, ".*": nil, `\`: nil, "[": nil, "***=": nil,
	} {
		assert.Equal(t, want, listed(r.reviewer, "/v1/admin/sender-ids?q="+url.QueryEscape(text)), text)
	}
	r.reviewer.Get("/v1/admin/sender-ids?q=%00").ExpectError(400, "BAD_REQUEST")
}
