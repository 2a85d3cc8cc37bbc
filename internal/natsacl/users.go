// Package natsacl says what each user of NATS may do, and writes that as
// deploy/nats/permissions.conf.
package natsacl

import (
	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/events"
)

// User is one login, described by what it does.
type User struct {
	Name string
	// Publishes holds subjects, and Outbox the streams that its relay keeps filled.
	Publishes []string
	Outbox    []bus.Stream
	Durables  []Durable
	// Subscribes holds subjects outside JetStream.
	Subscribes []string
	// Follows holds the streams that it reads through consumers with random names.
	Follows []bus.Stream
	// Inspects holds the streams whose last message it asks for.
	Inspects []bus.Stream
	// API holds further JetStream calls, without their prefix.
	API []string
}

// Durable is a consumer of pkg/inbox.
type Durable struct {
	Name, Subject string
	Stream        bus.Stream
}

// Users lists the services that use NATS, and the two logins for others.
var Users = []User{
	{
		Name:      "gateway",
		Publishes: []string{events.TenantAll},
		Outbox:    []bus.Stream{events.TenantStream},
		Durables: []Durable{
			{"gateway-webhooks-senders", events.SenderAll, events.SenderStream},
			{"gateway-webhooks-reputation", events.ReputationChanged, events.ReputationStream},
			{"gateway-webhooks-verifications", events.VerificationCompleted, events.IdentityStream},
			{"gateway-webhooks-expiries", events.CheckExpiry, events.IdentityStream},
		},
	},
	{
		Name:       "sender-registry",
		Publishes:  []string{events.SenderAll, events.SenderCacheInvalidate},
		Outbox:     []bus.Stream{events.SenderStream},
		Subscribes: []string{events.SenderCacheInvalidate},
		Follows:    []bus.Stream{events.SenderStream, events.TenantStream},
		Durables: []Durable{
			{"sid-registry-scores", events.ScoresComputed, events.ReputationStream},
			{"sid-registry-signatories", events.VerificationCompleted, events.IdentityStream},
			{"sid-registry-tenants", events.TenantAll, events.TenantStream},
		},
	},
	{
		Name:      "reputation-worker",
		Publishes: []string{events.ScoresComputed, events.ReputationChanged},
		Outbox:    []bus.Stream{events.ReputationStream},
		Inspects:  []bus.Stream{events.SenderStream, events.DeliveryStream, events.TenantStream},
		API:       []string{"STREAM.LIST"},
		Durables: []Durable{
			{"sid-reputation-senders", events.SenderAll, events.SenderStream},
			{"sid-reputation-tenants", events.TenantAll, events.TenantStream},
			{"sid-reputation-fraud", events.FraudDetected, events.FraudStream},
			{"sid-reputation-compliance", events.MessageBlocked, events.BlockStream},
			{"sid-reputation-complaints", events.ComplaintReceived, events.ComplaintStream},
			{"sid-reputation-delivery", events.DeliveryAggregated, events.DeliveryStream},
		},
	},
	{
		Name:      "regulator-exporter",
		Publishes: []string{events.RegulatorExported, events.RegulatorExportFailed},
		Outbox:    []bus.Stream{events.RegulatorStream},
	},
	{
		Name:      "identity-resolver",
		Publishes: []string{events.VerificationCompleted, events.RequestFailed, events.ErasureRequested},
		Outbox:    []bus.Stream{events.IdentityStream},
	},
	{
		Name: "eidv-orchestrator",
		Publishes: []string{
			events.KYCIdentityVerified, events.KYCIdentityFailed, events.VerificationCompleted, events.CheckExpiry,
			events.RequestFailed, events.ErasureRequested,
		},
		Outbox: []bus.Stream{events.KYCStream, events.IdentityStream},
	},
	{
		Name:      "dlq-replayer",
		Publishes: []string{events.PoisonReplay("*")},
		API:       []string{"STREAM.UPDATE." + events.DeadLetterStream.Name},
		Durables: []Durable{
			{"dlq-requests", events.RequestFailed, events.DeadLetterStream},
			{"dlq-poison", events.Poisoned, events.DeadLetterStream},
			{"dlq-erasures", events.ErasureRequested, events.DeadLetterStream},
		},
	},
	{
		Name:      "signals",
		Publishes: []string{events.FraudDetected, events.MessageBlocked, events.ComplaintReceived, events.DeliveryAggregated},
	},
	{
		Name: "monitor",
		API:  []string{"INFO", "STREAM.NAMES", "STREAM.LIST", "STREAM.INFO.*", "CONSUMER.NAMES.*", "CONSUMER.LIST.*", "CONSUMER.INFO.*.*"},
	},
}
