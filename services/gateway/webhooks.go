package gateway

import (
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/events"
	eidvv1 "github.com/bonafide-trust/bonafide/pkg/gen/eidv/v1"
	personv1 "github.com/bonafide-trust/bonafide/pkg/gen/person/v1"
	reputationv1 "github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/egress"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/webhooks"
)

// WebhooksConfig holds the settings of webhooks, which work once nats.url is set.
type WebhooksConfig struct {
	Allow        []string        `koanf:"allow" help:"Where deliveries may go: networks, addresses and the word public. Empty means public, or loopback under bonafide up."`
	Deny         []netip.Prefix  `koanf:"deny" help:"Networks that are never called, such as your own public ones."`
	AllowHTTP    bool            `koanf:"allow_http" help:"Accepts URLs without TLS."`
	Timeout      time.Duration   `koanf:"timeout" help:"How long an endpoint has to answer."`
	RetryAfter   []time.Duration `koanf:"retry_after" help:"The wait before each retry of a delivery."`
	Retention    time.Duration   `koanf:"retention" help:"How long a delivery is kept, to be read or sent again."`
	MaxPerTenant int             `koanf:"max_per_tenant" help:"How many webhooks a tenant may have."`
}

func defaultWebhooks() WebhooksConfig {
	const minute, hour = time.Minute, time.Hour
	return WebhooksConfig{
		Timeout:      15 * time.Second,
		RetryAfter:   []time.Duration{5 * time.Second, minute, 5 * minute, 30 * minute, 2 * hour, 5 * hour, 10 * hour, 14 * hour, 20 * hour, 24 * hour},
		Retention:    30 * 24 * hour,
		MaxPerTenant: 10,
	}
}

func (c WebhooksConfig) validate() error {
	var retrying time.Duration
	for _, wait := range c.RetryAfter {
		retrying += wait
	}
	switch {
	case c.Timeout <= 0:
		return config.Invalid("gateway.webhooks.timeout", "must be above zero")
	case slices.ContainsFunc(c.RetryAfter, func(wait time.Duration) bool { return wait <= 0 }):
		return config.Invalid("gateway.webhooks.retry_after", "must hold only waits above zero")
	case c.Retention <= retrying:
		return config.Invalid("gateway.webhooks.retention", "must be longer than all the retries, which take %s", retrying)
	case c.MaxPerTenant < 1:
		return config.Invalid("gateway.webhooks.max_per_tenant", "must be at least 1")
	}
	_, err := c.policy()
	return err
}

func (c WebhooksConfig) policy() (egress.Policy, error) {
	policy := egress.Policy{Public: len(c.Allow) == 0, Deny: c.Deny, HTTP: c.AllowHTTP}
	for _, network := range c.Allow {
		if err := policy.Admit(network); err != nil {
			return policy, config.Invalid("gateway.webhooks.allow", "cannot be used: %v", err)
		}
	}
	return policy, nil
}

// wireWebhooks returns nil in a gateway without NATS.
func wireWebhooks(rt *service.Runtime, cfg WebhooksConfig) (*webhooks.Service, error) {
	policy, err := cfg.policy()
	if err != nil || rt.Bus == nil {
		return nil, err
	}
	client := policy.Client(net.DefaultResolver)
	rt.OnClose(client.CloseIdleConnections)
	hooks := webhooks.New(webhooks.Config{
		Policy: policy, Client: client, Timeout: cfg.Timeout, RetryAfter: cfg.RetryAfter, Retention: cfg.Retention, MaxPerTenant: cfg.MaxPerTenant,
		DB: rt.DB, Keyring: rt.Keyring, Clock: rt.Clock, Log: rt.Log, Metrics: rt.Metrics,
	})

	// An import announces each of its rows.
	const importBatch, usualBatch = 500, 100
	service.Consume(rt, inbox.Consumer[*senderv1.SenderEvent]{
		Name: "gateway-webhooks-senders", Subject: events.SenderAll, Stream: events.SenderStream, Batch: importBatch, Handle: hooks.QueueSenderEvents,
	})
	service.Consume(rt, inbox.Consumer[*reputationv1.ReputationChanged]{
		Name: "gateway-webhooks-reputation", Subject: events.ReputationChanged, Stream: events.ReputationStream, Batch: usualBatch, Handle: hooks.QueueReputationEvents,
	})
	service.Consume(rt, inbox.Consumer[*personv1.VerificationCompleted]{
		Name: "gateway-webhooks-verifications", Subject: events.VerificationCompleted, Stream: events.IdentityStream, Batch: usualBatch, Handle: hooks.QueueVerificationEvents,
	})
	service.Consume(rt, inbox.Consumer[*eidvv1.CheckExpiry]{
		Name: "gateway-webhooks-expiries", Subject: events.CheckExpiry, Stream: events.IdentityStream, Batch: usualBatch, Handle: hooks.QueueExpiryEvents,
	})
	rt.Go("webhook deliveries", hooks.Dispatch)
	rt.Jobs.Every(time.Hour, "prune webhook deliveries", hooks.Prune)
	return hooks, nil
}
