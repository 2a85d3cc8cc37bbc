package gateway_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
)

func TestADelegateHearsWhatStartsOrStopsItsMessages(t *testing.T) {
	d := newDoor(t, onLoopback)
	owner, aggregator, competitor, former, server := d.subscriber(), d.subscriber(), d.subscriber(), d.subscriber(), newEndpoint(t)
	elsewhere := newEndpoint(t).URL
	owners, competitors := owner.subscribe(elsewhere, "sender.*"), competitor.subscribe(elsewhere, "sender.*")
	aggregators, formers := aggregator.subscribe(server.URL, "sender.*"), former.subscribe(elsewhere, "sender.*")
	publish := func(subject, fields string) *senderv1.SenderEvent {
		var event senderv1.SenderEvent
		require.NoError(t, protojson.UnmarshalOptions{DiscardUnknown: true}.Unmarshal([]byte(fields), &event))
		proto.Merge(&event, owner.event("ACME"))
		event.Delegates = []*senderv1.Delegate{
			{TenantId: aggregator.id.String()}, {TenantId: competitor.id.String()},
			{TenantId: former.id.String(), ExpiresAt: timestamppb.New(d.Clock.Now())},
		}
		d.Publish(subject, &event)
		d.awaitConsumed()
		return &event
	}
	typesOf := func(h hook) (types []string) {
		for _, delivery := range h.deliveries("") {
			types = append(types, delivery.EventType)
		}
		return types
	}

	suspension := publish(events.SenderSuspended, `{"reason": "phishing at large", "probationUntil": "2030-01-01T00:00:00Z"}`)
	require.Equal(t, []string{"sender.suspended"}, typesOf(aggregators))
	assert.JSONEq(t, fmt.Sprintf(`{"id": %q, "type": "sender.suspended", "timestamp": %q, "tenantId": %[3]q, "data": {
		"senderIdInternalId": %q, "value": "ACME", "type": "ALPHA", "version": 1, "state": "ACTIVE", "category": "OTHER",
		"currentVerificationLevel": "DOCUMENT", "hasDomainDns": false, "automatic": false,
		"ownerTenantId": %q, "delegates": [{"tenantId": %[3]q}]}}`,
		suspension.GetEventId(), stamp(d.Clock.Now()), aggregator.id, suspension.GetSenderIdInternalId(), owner.id),
		string(server.await(1)[0].body))

	publish(events.SenderReactivated, `{}`)
	publish(events.SenderInfoProvided, `{}`)
	publish(events.SenderDelegateGranted, `{"delegateTenantId": "`+competitor.id.String()+`"}`)
	publish("sender.id.delegate_expired.v1", `{"delegateTenantId": "`+former.id.String()+`"}`)
	publish(events.SenderRevoked, `{}`)
	assert.Equal(t, []string{"sender.revoked", "sender.reactivated", "sender.suspended"}, typesOf(aggregators))
	assert.Equal(t, []string{"sender.revoked", "sender.delegate_granted", "sender.reactivated", "sender.suspended"}, typesOf(competitors))
	assert.Equal(t, []string{"sender.delegate_expired"}, typesOf(formers))
	assert.Len(t, typesOf(owners), 6)
}
