// Package gateway is the front door. It keeps tenants and API keys, limits
// request rates, and passes each request on with a short-lived JWT in place of
// the caller's credential. It also sends tenants their webhooks.
package gateway

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net/netip"
	"net/url"
	"slices"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/ratelimit"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/accounts"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/api"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/store"
)

// Name is the service's name.
const Name = "gateway"

// Config holds the gateway's settings.
type Config struct {
	Shared service.Config `koanf:"-"`

	Listen               string          `koanf:"listen" help:"The public API's address."`
	Upstreams            Upstreams       `koanf:"upstreams"`
	TrustedProxies       []netip.Prefix  `koanf:"trusted_proxies" help:"The networks of the load balancers whose X-Forwarded-For the gateway believes."`
	TokenLifetime        time.Duration   `koanf:"token_lifetime" help:"How long a token that stands for an API key is valid."`
	ServiceTokenLifetime time.Duration   `koanf:"service_token_lifetime" help:"The same for a key with the role platform.service. Keep it well above registry.verify.stale_for."`
	RateLimit            int             `koanf:"rate_limit" help:"Requests a minute for one key and route."`
	Plans                map[string]Plan `koanf:"plans"`
	OIDC                 OIDCConfig      `koanf:"oidc"`
	Webhooks             WebhooksConfig  `koanf:"webhooks"`
}

// Plan is a level of service that a tenant can be on.
type Plan struct {
	RateLimit int `koanf:"rate_limit" help:"Replaces gateway.rate_limit for tenants on this plan. The plans standard and enterprise (6000) exist by default."`
}

// DefaultConfig returns the defaults.
func DefaultConfig() Config {
	return Config{
		Listen:               ":8080",
		TokenLifetime:        5 * time.Minute,
		ServiceTokenLifetime: time.Hour,
		RateLimit:            600,
		Plans:                map[string]Plan{accounts.DefaultPlan: {}, "enterprise": {RateLimit: 6000}},
		OIDC:                 OIDCConfig{Refresh: auth.DefaultRefresh},
		Webhooks:             defaultWebhooks(),
	}
}

// Validate returns why the gateway could not run with these settings, or nil.
func (cfg Config) Validate() error {
	switch {
	case cfg.RateLimit < 1:
		return config.Invalid("gateway.rate_limit", "must be at least 1")
	case min(cfg.TokenLifetime, cfg.ServiceTokenLifetime) < time.Minute:
		return config.Invalid("gateway.token_lifetime", "and gateway.service_token_lifetime must be at least 1m")
	}
	for _, behind := range cfg.Upstreams.all() {
		if target, err := url.Parse(behind.url); behind.url != "" && (err != nil || target.Host == "") {
			return config.Invalid("gateway.upstreams."+behind.setting, "must be a URL such as http://host:port")
		}
	}
	return errors.Join(cfg.OIDC.validate(cfg.Shared.Auth.Issuer), cfg.Webhooks.validate())
}

// Run serves until ctx ends.
func Run(ctx context.Context, cfg Config) error {
	if err := cfg.Validate(); err != nil {
		return err
	}
	// The shared setting names the gateway itself; here the peers are strangers.
	cfg.Shared.TrustedProxies = cfg.TrustedProxies
	return service.Run(ctx, cfg.Shared, service.Definition{
		Name:      Name,
		Listen:    cfg.Listen,
		Migration: store.Migration,
		UsesRedis: true,
		// Only webhooks, and telling the registry of disabled tenants, need NATS.
		UsesEvents:   cfg.Shared.NATS.URL != "",
		Streams:      []bus.Stream{events.TenantStream},
		KeyCache:     time.Minute,
		IssuesTokens: true,
		Wire:         func(ctx context.Context, rt *service.Runtime) error { return wire(ctx, rt, cfg) },
	})
}

func wire(ctx context.Context, rt *service.Runtime, cfg Config) error {
	directory := accounts.NewDirectory(rt.DB, rt.Clock, slices.Sorted(maps.Keys(cfg.Plans)))
	directory.Announcer = &accounts.Announcer{DB: rt.DB, Outbox: rt.Outbox, Clock: rt.Clock, Log: rt.Log}
	if rt.Outbox != nil {
		rt.Go("announce disabled tenants", directory.Announcer.CatchUp)
		rt.Restorer = directory.Announcer.Restorer()
	}
	keys := signingKeys(directory, rt, cfg)
	var platformKey *envelope.Key
	err := rt.WaitFor(ctx, "signing key", func(ctx context.Context) (err error) {
		if platformKey, err = rt.Keyring.Key(ctx, envelope.Platform); err != nil {
			return err
		}
		return keys.Load(ctx)
	})
	if err != nil {
		return err
	}
	rt.Go("follow signing keys", func(ctx context.Context) error { return keys.Follow(ctx, rt.Log) })
	lifetimes := accounts.Lifetimes{Usual: cfg.TokenLifetime, Service: cfg.ServiceTokenLifetime}
	tokens := accounts.NewTokens(directory, keys, wireOIDC(rt, cfg.OIDC), lifetimes)
	rt.Authenticate = tokens.Authenticate

	edge := &api.API{
		Directory: directory,
		Tokens:    tokens,
		Limiter:   ratelimit.New(rt.Redis, rt.Clock).Reporting(rt.Metrics),
		PerMinute: func(plan string) int { return cmp.Or(cfg.Plans[plan].RateLimit, cfg.RateLimit) },
		Clock:     rt.Clock,
		Log:       rt.Log,

		VisitorKey: platformKey,
	}
	edge.Register(rt.Router)
	hooks, err := wireWebhooks(rt, cfg.Webhooks)
	if err != nil {
		return err
	}
	edge.RegisterWebhooks(rt.Router, hooks)

	transport := api.NewTransport(rt.Certs.SecurePeer)
	rt.OnClose(transport.CloseIdleConnections)
	for _, behind := range cfg.Upstreams.all() {
		if behind.url == "" {
			continue
		}
		target, err := url.Parse(behind.url)
		if err != nil {
			return err
		}
		edge.Proxy(rt.Router, behind.service, target, transport, behind.routes)
	}
	return nil
}
