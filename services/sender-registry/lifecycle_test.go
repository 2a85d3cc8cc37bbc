package senderregistry_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/audit"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
)

func TestAWholeLife(t *testing.T) {
	r := newRegistry(t)
	s := r.submit(r.owner, "ACME")
	assert.Equal(t, unknown, r.status("ACME", r.owner))

	r.reviewer.Post(staff(s, "decision"), `{"action": "APPROVE"}`).ExpectError(409, "SID_INVALID_STATE")
	r.reviewer.Post(staff(s, "claim"), nil).Expect(200)
	asked := record(r.reviewer.Post(staff(s, "decision"), `{"action": "REQUEST_INFO", "reason": "blurred", "missingDocTypes": ["NATIONAL_ID"]}`))
	assert.Equal(t, registration.InfoRequested, asked.State)
	answered := record(r.tenant.Post(own(s, "kyc-docs"), app.NewDocuments{KYCDocs: r.documents(r.owner, "NATIONAL_ID")}))
	assert.Equal(t, registration.Submitted, answered.State)
	assert.Len(t, answered.KYCDocs, 3)

	r.approve(s)
	r.admin.Post(staff(s, "activate"), nil).ExpectError(409, "SID_INVALID_STATE")
	r.verifyDocuments(s)
	assert.Equal(t, unknown, r.status("ACME", r.owner))
	r.reviewer.Post(staff(s, "activate"), nil).ExpectError(403, "FORBIDDEN")

	// Each write is visible on its replica as soon as it has returned.
	r.admin.Post(staff(s, "activate"), nil).Expect(200)
	assert.Equal(t, active, r.status("ACME", r.owner))
	r.admin.Post(staff(s, "suspend"), nil).ExpectError(400, "BAD_REQUEST")
	assert.Equal(t, "phishing", r.suspend(s).LastSuspendReason)
	assert.Equal(t, suspended, r.status("ACME", r.owner))
	r.admin.Post(staff(s, "suspend"), `{"reason": "again"}`).ExpectError(409, "SID_INVALID_STATE")
	r.admin.Post(staff(s, "reactivate"), `{"reason": "fixed", "remediationEvidenceUrl": "https://elsewhere.test/x"}`).ExpectError(400, "SID_EVIDENCE_INVALID")
	assert.True(t, r.reactivate(s).ProbationFlag)
	assert.Equal(t, active, r.status("ACME", r.owner))
	r.advance(registration.Probation)
	assert.False(t, record(r.tenant.Get(own(s))).ProbationFlag)
	ended := record(r.admin.Post(staff(s, "revoke"), `{"reason": "fraud"}`))
	assert.Equal(t, []string{"", "fraud"}, []string{ended.LastSuspendReason, ended.LastRevokeReason})
	assert.Equal(t, revoked, r.status("ACME", r.owner))

	changes := []string{
		"submitted", "claimed", "info_requested", "info_provided", "claimed", "kyc_approved", "verified", "activated", "suspended", "reactivated", "revoked",
	}
	messages := r.AwaitMessages(events.SenderAll, len(changes))
	require.Len(t, messages, len(changes))
	for i, message := range messages {
		var event struct {
			SchemaVersion, EventID, TraceID, SenderIDInternalID, Value, Type, TenantID string
			At                                                                         time.Time
			Version                                                                    int
		}
		require.NoError(t, json.Unmarshal(message.Data, &event))
		assert.Equal(t, "sender.id."+changes[i]+".v1", message.Subject)
		assert.Equal(t, i+1, event.Version)
		assert.Equal(t, []string{"1", message.Header.Get("Nats-Msg-Id"), s.ID.String(), "ACME", "ALPHA", r.owner.TenantID.String()},
			[]string{event.SchemaVersion, event.EventID, event.SenderIDInternalID, event.Value, event.Type, event.TenantID})
		assert.Len(t, event.TraceID, 32)
		assert.NotZero(t, event.At)
	}

	var audited []string
	for _, link := range r.trail(s) {
		if link.EntityType == audit.EntitySenderID {
			audited = append(audited, link.Action)
		}
		assert.NotContains(t, string(link.After), contactNumber)
		if link.Action == "suspended" {
			assert.Equal(t, []string{"admin", "platform.sid.admin", "127.0.0.1", "phishing"}, []string{link.UserID, link.Role, link.IP, link.Reason})
			assert.Contains(t, string(link.Before), `"state":"ACTIVE"`)
			assert.Contains(t, string(link.After), `"state":"SUSPENDED"`)
		}
	}
	assert.Equal(t, changes, audited)
}

func (r *registry) trail(s app.Record) []audit.Link {
	return testenv.Decode[rest.Page[audit.Link]](r.reviewer.Get(staff(s, "audit")).Expect(200)).Items
}

func TestARejectedValueIsFreeAndARevokedOneIsReserved(t *testing.T) {
	r := newRegistry(t)
	rejected := r.submit(r.rival, "ACME")
	r.reviewer.Post(staff(rejected, "claim"), nil).Expect(200)
	r.reviewer.Post(staff(rejected, "decision"), `{"action": "REJECT"}`).ExpectError(400, "BAD_REQUEST")
	r.reviewer.Post(staff(rejected, "decision"), `{"action": "REJECT", "reason": "forged"}`).Expect(200)
	assert.Equal(t, "forged", testenv.AwaitEvents[*senderv1.SenderEvent](r.Env, events.SenderKYCRejected, 1)[0].GetReason())

	squatter := r.approve(r.submit(r.rival, "ACME"))
	r.reviewer.Post(staff(squatter, "abandon"), `{"reason": "no answer"}`).ExpectError(403, "FORBIDDEN")
	assert.Equal(t, registration.KYCRejected, record(r.admin.Post(staff(squatter, "abandon"), `{"reason": "no answer"}`)).State)

	first := r.activated("ACME")
	reservedUntil := *record(r.admin.Post(staff(first, "revoke"), `{"reason": "fraud"}`)).ReservedUntil
	assert.Equal(t, r.Clock.Now().Add(365*24*time.Hour), reservedUntil)

	r.advance(365*24*time.Hour - time.Second)
	refusal := r.send(r.owner, r.submission(r.owner, "ACME")).ExpectError(409, "SID_VALUE_TAKEN")
	assert.JSONEq(t, fmt.Sprintf("%q", reservedUntil.Format(time.RFC3339)), string(refusal.Details["reservedUntil"]))

	r.advance(time.Second)
	second := r.submit(r.rival, "ACME")
	assert.NotEqual(t, first.ID, second.ID)
	assert.Equal(t, registration.LevelNone, second.Level)
	assert.Equal(t, unknown, r.status("ACME", r.rival))
	assert.Equal(t, unknown, r.replica().status("ACME", r.owner))
}

func TestAStaleVersionIsRefused(t *testing.T) {
	r := newRegistry(t)
	r.imported(r.owner, "ACME")
	s := r.find("ACME")

	responses, statuses := race(4, func(i int) *testenv.Response {
		return r.admin.Post(staff(s, []string{"suspend", "revoke"}[i%2]), fmt.Sprintf(`{"reason": "fraud", "version": %d}`, s.Version))
	})
	require.Equal(t, map[int]int{200: 1, 409: 3}, statuses)
	for _, response := range responses {
		if response.Status != http.StatusOK {
			response.ExpectError(409, "SID_VERSION_CONFLICT")
		}
	}
}

func TestClaimsLapseAndDeadlinesAreMeasured(t *testing.T) {
	r := newRegistry(t, func(cfg *senderregistry.Config) { cfg.Review.Weekend = nil })
	s := r.submit(r.owner, "ACME")
	assert.Equal(t, r.Clock.Now().AddDate(0, 0, 5), *s.ReviewDueAt)

	reviewers := []*testenv.Client{r.reviewer, r.secondReviewer}
	responses, statuses := race(2, func(i int) *testenv.Response { return reviewers[i].Post(staff(s, "claim"), nil) })
	require.Equal(t, map[int]int{200: 1, 409: 1}, statuses)
	winner, loser := reviewers[0], reviewers[1]
	if responses[0].Status != http.StatusOK {
		winner, loser = loser, winner
	}
	loser.Post(staff(s, "decision"), `{"action": "APPROVE"}`).ExpectError(409, "SID_ALREADY_CLAIMED")
	assert.Empty(t, record(r.tenant.Get(own(s))).ClaimedBy)

	r.advance(48 * time.Hour)
	winner.Post(staff(s, "decision"), `{"action": "APPROVE"}`).Expect(409)
	r.RunChore(senderregistry.Name, "lapse claims")
	assert.Equal(t, registration.Submitted, record(r.tenant.Get(own(s))).State)
	assert.Zero(t, r.anonymous.Metric("sid_kyc_review_sla_breaches"))

	r.advance(3*24*time.Hour + time.Second)
	assert.Equal(t, 1.0, r.anonymous.Metric("sid_kyc_review_sla_breaches"))
	overdue := testenv.Decode[rest.Page[app.Summary]](r.reviewer.Get("/v1/admin/sender-ids?overdue")).Items
	require.Len(t, overdue, 1)
	assert.True(t, overdue[0].ReviewOverdue)

	loser.Post(staff(s, "claim"), nil).Expect(200)
	loser.Post(staff(s, "decision"), `{"action": "APPROVE"}`).Expect(200)
	assert.Zero(t, r.anonymous.Metric("sid_kyc_review_sla_breaches"))
}

func TestCallersStayInTheirPlace(t *testing.T) {
	r := newRegistry(t)
	s := r.approved("ACME")
	v := r.start(s, app.NewVerification{Method: "DOCUMENT"}).ID.String()

	for _, route := range [][2]string{
		{"GET", own(s)}, {"GET", own(s, "reputation")}, {"POST", own(s, "kyc-docs")}, {"POST", own(s, "verifications")},
		{"POST", own(s, "verifications", v, "submit")}, {"POST", own(s, "verifications", v, "check")},
		{"PUT", own(s, "delegates", r.rival.TenantID.String())}, {"DELETE", own(s, "delegates", r.rival.TenantID.String())},
	} {
		r.otherTenant.Send(route[0], route[1], nil).ExpectError(404, "NOT_FOUND")
		r.anonymous.Send(route[0], route[1], nil).ExpectError(401, "UNAUTHORIZED")
		r.admin.Send(route[0], route[1], nil).ExpectError(403, "FORBIDDEN")
	}
	assert.Empty(t, testenv.Decode[rest.Page[app.Summary]](r.otherTenant.Get("/v1/sender-ids?tenantId="+r.owner.TenantID.String())).Items)
	r.tenant.Get(staff(s)).ExpectError(403, "FORBIDDEN")
	r.tenant.With("X-Tenant-Id", r.rival.TenantID.String()).Get(own(s)).ExpectError(403, "FORBIDDEN")
	r.anonymous.With("X-Tenant-Id", r.owner.TenantID.String()).Get(own(s)).ExpectError(401, "UNAUTHORIZED")
	r.tenant.Get("/v1/sender-ids/not-an-id").ExpectError(404, "NOT_FOUND")

	insider := r.Client(r.cfg.Listen, &auth.Principal{Subject: "insider", TenantID: r.owner.TenantID, Roles: []auth.Role{auth.RoleAdmin}})
	for _, path := range []string{staff(r.submit(r.owner, "SECOND"), "claim"), staff(s, "verifications", v, "document-approve"), staff(s, "activate")} {
		assert.Contains(t, insider.Post(path, nil).ExpectError(403, "FORBIDDEN").Message, "own tenant")
	}
}

func TestListsArePagedAndFiltered(t *testing.T) {
	r := newRegistry(t)
	values := []string{"A1", "A2", "A3", "A4", "A5"}
	r.imported(r.owner, values...)
	r.imported(r.rival, "B1")
	r.suspend(r.find("A2"))
	list := func(client *testenv.Client, path string) (found []string) {
		for cursor := ""; ; {
			page := testenv.Decode[rest.Page[app.Summary]](client.Get(path + "&limit=2&cursor=" + cursor).Expect(200))
			require.LessOrEqual(t, len(page.Items), 2)
			for _, item := range page.Items {
				found = append(found, item.Value)
			}
			if cursor = page.NextCursor; cursor == "" {
				return found
			}
		}
	}

	assert.Equal(t, values, list(r.tenant, "/v1/sender-ids?"))
	assert.Equal(t, []string{"A2"}, list(r.reviewer, "/v1/admin/sender-ids?state=suspended,revoked"))
	assert.Equal(t, []string{"B1"}, list(r.reviewer, "/v1/admin/sender-ids?tenantId="+r.rival.TenantID.String()))
	for _, query := range []string{"state=ASLEEP", "limit=0", "cursor=zzz", "tenantId=7", "value=%00"} {
		r.reviewer.Get("/v1/admin/sender-ids?"+query).ExpectError(400, "BAD_REQUEST")
	}
}

func TestLookalikesMustBeAcknowledged(t *testing.T) {
	r := newRegistry(t)
	r.imported(r.owner, "ACMEMART")
	r.submit(r.owner, "ACMEMARX")

	imitation := r.submit(r.rival, "ACM3MART")
	assert.Equal(t, []app.Lookalike{{Value: "ACMEMART", OrgName: "Acme Ltd"}}, imitation.Lookalikes, "a tenant is not shown another's application")

	reviewing := r.replica()
	shown := record(reviewing.reviewer.Post(staff(imitation, "claim"), nil)).Lookalikes
	require.Len(t, shown, 2)
	assert.Equal(t, []string{"ACMEMART", "ACMEMARX"}, []string{shown[0].Value, shown[1].Value})
	reviewing.reviewer.Post(staff(imitation, "decision"), `{"action": "APPROVE"}`).ExpectError(409, "SID_LOOKALIKE_UNACKNOWLEDGED")
	reviewing.reviewer.Post(staff(imitation, "decision"), `{"action": "APPROVE", "acknowledgeLookalikes": true}`).Expect(200)
	trail := r.trail(imitation)
	assert.JSONEq(t, `{"acknowledgedLookalikes": ["ACMEMART", "ACMEMARX"]}`, string(trail[len(trail)-1].Details))

	for _, spelling := range []string{"ACME-MART", "ACM3MART", "AMCEMART", "АCMEMART", "acmemаrt"} {
		answer := r.verify(spelling, r.owner)
		assert.Equal(t, unknown, answer.GetStatus(), spelling)
		assert.Equal(t, "ACMEMART", answer.GetLookalikeOf(), spelling)
	}
}

func TestDelegation(t *testing.T) {
	r := newRegistry(t)
	r.imported(r.owner, "ACME")
	s, other := r.find("ACME"), r.replica()
	path := own(s, "delegates", r.rival.TenantID.String())

	r.tenant.Send(http.MethodPut, path, nil).Expect(200)
	assert.Equal(t, active, r.status("ACME", r.rival))
	assert.Equal(t, mismatch, r.status("ACME", testenv.Tenant()))
	other.awaitStatus("ACME", r.rival, active)
	r.otherTenant.Send(http.MethodPut, own(s, "delegates", testenv.Tenant().TenantID.String()), nil).ExpectError(404, "NOT_FOUND")

	r.tenant.Send(http.MethodDelete, path, nil).Expect(200)
	assert.Equal(t, mismatch, r.status("ACME", r.rival))
	other.awaitStatus("ACME", r.rival, mismatch)
	assert.Equal(t, int32(3), record(r.tenant.Send(http.MethodDelete, path, nil)).Version, "withdrawing again changes nothing")

	r.tenant.Send(http.MethodPut, path, app.Delegation{ExpiresAt: new(r.Clock.Now())}).ExpectError(400, "BAD_REQUEST")
	r.tenant.Send(http.MethodPut, own(s, "delegates", r.owner.TenantID.String()), nil).ExpectError(400, "BAD_REQUEST")
	r.tenant.Send(http.MethodPut, path, app.Delegation{ExpiresAt: new(r.Clock.Now().Add(time.Hour))}).Expect(200)
	r.advance(time.Hour - time.Second)
	assert.Equal(t, active, r.status("ACME", r.rival))
	r.advance(time.Second)
	assert.Equal(t, mismatch, r.status("ACME", r.rival))

	assert.Len(t, testenv.AwaitEvents[*senderv1.SenderEvent](r.Env, events.SenderDelegateGranted, 2), 2)
	assert.Empty(t, testenv.AwaitEvents[*senderv1.SenderEvent](r.Env, events.SenderDelegateWithdrawn, 1)[0].GetDelegates())
	assert.Equal(t, "delegate_withdrawn", r.trail(s)[2].Action)
}
