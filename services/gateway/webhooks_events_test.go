package gateway_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	eidvv1 "github.com/bonafide-trust/bonafide/pkg/gen/eidv/v1"
	personv1 "github.com/bonafide-trust/bonafide/pkg/gen/person/v1"
	reputationv1 "github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/services/gateway"
)

func TestATenantGetsItsOwnEventsAndNoStaffNotes(t *testing.T) {
	d := newDoor(t, onLoopback)
	acme, other, server := d.subscriber(), d.subscriber(), newEndpoint(t)
	everything := []string{"sender.*", "identity.*", "eidv.*"}
	all, others := acme.subscribe(server.URL, everything...), other.subscribe(server.URL, everything...)
	suspensions := acme.subscribe(newEndpoint(t).URL, "sender.suspended")

	sent := 0
	expect := func(subject string, event interface {
		proto.Message
		GetEventId() string
	}, eventType, data string) {
		t.Helper()
		d.Publish(subject, event)
		sent++
		got := server.await(sent)[sent-1]
		assert.JSONEq(t, fmt.Sprintf(`{"id": %q, "type": %q, "timestamp": %q, "tenantId": %q, "data": {%s}}`,
			event.GetEventId(), eventType, stamp(d.Clock.Now()), acme.id, data), string(got.body))
		assert.Equal(t, event.GetEventId(), got.header.Get("Webhook-Id"))
		assert.True(t, got.signedBy(t, all.Secret))
	}
	id, tenant := uuid.NewString(), acme.id.String()
	registration := `"senderIdInternalId": "` + id + `", "value": "ACME", "type": "ALPHA", `
	standing := registration + `"version": 1, "state": "ACTIVE", "category": "OTHER", "currentVerificationLevel": "DOCUMENT", "hasDomainDns": false, "automatic": false`
	change := func(reason string) *senderv1.SenderEvent {
		event := acme.event("ACME")
		event.SenderIdInternalId, event.Reason = id, reason
		return event
	}

	expect(events.SenderKYCApproved, change("looked odd, but let it pass"), "sender.kyc_approved", standing)
	expect(events.SenderSuspended, change("phishing at large"), "sender.suspended", standing+`, "reason": "phishing at large"`)
	delegated := change("")
	delegated.Delegates = []*senderv1.Delegate{{TenantId: other.id.String()}}
	expect(events.SenderDelegateGranted, delegated, "sender.delegate_granted", standing+`, "delegates": [{"tenantId": "`+other.id.String()+`"}]`)
	expect(events.ReputationChanged, &reputationv1.ReputationChanged{
		EventId: uuid.NewString(), SenderIdInternalId: id, Value: "ACME", Type: "ALPHA", TenantId: tenant, Version: 1,
		PreviousScore: new(int32(40)), NewScore: new(int32(0)), Thresholds: []int32{30}, Trigger: "FRAUD_EVENT", Sequence: 7,
	}, "sender.reputation_changed", registration+`"previousScore": 40, "newScore": 0, "thresholds": [30], "sequence": 7`)
	expect(events.VerificationCompleted, &personv1.VerificationCompleted{
		EventId: uuid.NewString(), VerificationId: id, TenantId: tenant, Source: "identity-resolver", Kind: "bvn", Country: "NG", Status: "failed", Score: new(0.0),
	}, "identity.verification_completed", `"verificationId": "`+id+`", "kind": "bvn", "country": "NG", "status": "failed", "score": 0`)
	partyID := uuid.NewString()
	party := `"verificationId": "` + id + `", "partyId": "` + partyID + `", "partyStatus": "verified", "partyRevision": 2, `
	expect(events.VerificationCompleted, &personv1.VerificationCompleted{
		EventId: uuid.NewString(), VerificationId: id, TenantId: tenant, Source: "eidv-orchestrator", Kind: "eidv", Status: "verified",
		PartyId: partyID, PartyKey: "opaque", PartyStatus: "verified", PartyRevision: 2,
	}, "eidv.check_completed", party+`"kind": "eidv", "status": "verified"`)
	for eventType, expired := range map[string]bool{"eidv.check_expiring": false, "eidv.check_expired": true} {
		expect(events.CheckExpiry, &eidvv1.CheckExpiry{
			EventId: uuid.NewString(), TenantId: tenant, PartyId: partyID, CheckId: id, Country: "NZ", PartyStatus: "verified", PartyRevision: 2,
			ExpiresAt: timestamppb.New(d.Clock.Now()), Expired: expired,
		}, eventType, party+`"country": "NZ", "expiresAt": "`+stamp(d.Clock.Now())+`"`)
	}

	d.Publish("sender.id.flagged_for_staff.v1", change("from a newer release"))
	d.awaitConsumed()
	assert.Len(t, all.deliveries(""), sent)
	assert.Len(t, suspensions.deliveries(""), 1)
	assert.Empty(t, others.deliveries(""))
	acme.with(auth.ScopeWebhooksManage, auth.ScopeSenderRead).Get(all.pathOf(all.deliveries("")[0])).ExpectError(403, "FORBIDDEN")
	for _, secret := range []string{"phishing at large", tenant} {
		assert.Zero(t, d.Count(`SELECT count(*) FROM gateway.webhook_deliveries WHERE position($1::bytea IN sealed_payload) > 0`, []byte(secret)))
	}
}

func TestOldAndRepeatedEventsAreNotSent(t *testing.T) {
	d := newDoor(t, onLoopback, func(cfg *gateway.Config) {
		cfg.Webhooks.RetryAfter, cfg.Webhooks.Retention = nil, time.Hour
	})
	acme, server := d.subscriber(), newEndpoint(t)
	history := []*senderv1.SenderEvent{acme.event("BEFORE")}
	d.Clock.Advance(time.Second)
	h := acme.subscribe(server.URL, "sender.*")
	history = append(history, acme.event("DURING"))
	// refill is what a first start, or the refilling of a lost stream, looks like.
	refill := func() {
		d.awaitConsumed()
		require.NoError(t, d.JetStream().DeleteStream(t.Context(), events.SenderStream.Name))
		for _, event := range history {
			d.Publish(events.SenderActivated, event)
		}
		d.awaitConsumed()
	}
	refill()
	assert.Contains(t, string(server.await(1)[0].body), "DURING")
	require.Len(t, h.deliveries(""), 1)
	h.awaitAttempt(h.deliveries("")[0], 1)

	t.Log("with the delivery pruned the inbox still knows the event, and once it has forgotten, the event is too old")
	for _, wait := range []time.Duration{29 * 24 * time.Hour, events.SenderStream.MaxAge} {
		d.Clock.Advance(wait)
		d.RunChore(gateway.Name, "prune webhook deliveries")
		d.RunChore(gateway.Name, "prune messaging tables")
		refill()
		assert.Empty(t, h.deliveries(""))
	}
	assert.Equal(t, 2.0, d.admin.Metric("bonafide_webhook_old_events_total"))

	t.Log("what happened while the webhook or its tenant was disabled is not sent either")
	h.change(`{"disabled": true}`)
	late := acme.event("LATE")
	d.Publish(events.SenderActivated, acme.event("PAUSED"))
	d.awaitConsumed()
	d.Clock.Advance(time.Second)
	h.change(`{"disabled": false}`)
	d.Publish(events.SenderActivated, late)
	d.awaitConsumed()
	d.admin.Send(http.MethodPatch, "/v1/admin/tenants/"+acme.id.String(), `{"disabled": true}`).Expect(200)
	d.Publish(events.SenderActivated, acme.event("SHUTOUT"))
	d.awaitConsumed()
	assert.Zero(t, d.Count(`SELECT count(*) FROM gateway.webhook_deliveries`))
	assert.Len(t, server.received(), 1)
}

func TestTheGatewaysDeadLettersCanBeReplayed(t *testing.T) {
	d := newDoor(t, onLoopback)
	acme, other, server := d.subscriber(), d.subscriber(), newEndpoint(t)
	acme.subscribe(server.URL, "sender.*")
	other.subscribe(server.URL, "sender.*")
	swapKeys := func() {
		_, err := d.Superuser().Exec(t.Context(), `
			UPDATE gateway.tenant_keys AS mine SET wrapped = theirs.wrapped FROM gateway.tenant_keys AS theirs
			WHERE mine.tenant_id = ANY($1) AND theirs.tenant_id = ANY($1) AND mine.tenant_id <> theirs.tenant_id`, []uuid.UUID{acme.id, other.id})
		require.NoError(t, err)
		d.Clock.Advance(time.Hour)
	}

	swapKeys()
	event := acme.event("ACME")
	d.Publish(events.SenderActivated, event)
	letter := testenv.AwaitEvents[*deadletterv1.EventPoisoned](d.Env, events.Poisoned, 1)[0]
	assert.Equal(t, []string{gateway.Name, senderConsumer}, []string{letter.GetService(), letter.GetConsumer()})

	swapKeys()
	d.Publish(events.PoisonReplay(letter.GetConsumer()), &deadletterv1.PoisonReplayed{
		At: timestamppb.New(d.Clock.Now()), DeadLetterId: letter.GetEventId(), Parcel: letter.GetParcel(),
	})
	assert.Equal(t, event.GetEventId(), server.await(1)[0].header.Get("Webhook-Id"))
}
