// Package identityresolver looks people up in national registers, and verifies
// what they claim, through providers that may fail.
package identityresolver

import (
	"context"
	"time"

	"github.com/bonafide-trust/bonafide/internal/picture"
	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/api"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/app"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/chain"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/health"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/store"
)

// Name is the service's name.
const Name = "identity-resolver"

// Run serves until ctx ends.
func Run(ctx context.Context, cfg Config) error {
	if err := cfg.Validate(); err != nil {
		return err
	}
	return service.Run(ctx, cfg.Shared, service.Definition{
		Name:       Name,
		Listen:     cfg.Listen,
		Migration:  store.Migration,
		UsesEvents: true,
		Streams:    []bus.Stream{events.IdentityStream},
		UsesRedis:  true,
		KeyCache:   5 * time.Minute,
		Wire:       func(ctx context.Context, rt *service.Runtime) error { return wire(ctx, rt, cfg) },
	})
}

func wire(ctx context.Context, rt *service.Runtime, cfg Config) error {
	plans, err := cfg.plans(rt.Clock, rt.Certs)
	if err != nil {
		return err
	}
	fetcher, err := cfg.fetcher()
	if err != nil {
		return err
	}
	policy := app.Policy{
		RequireConsent: cfg.RequireConsent, CacheFor: cfg.CacheFor, FaceMatchThreshold: cfg.FaceMatchThreshold,
		KeepImagesFor: cfg.KeepImagesFor, KeepVerificationsFor: cfg.KeepVerificationsFor, KeepLookupsFor: cfg.KeepLookupsFor,
	}
	for _, plan := range plans {
		policy.ChainBudget = max(policy.ChainBudget, plan.Budget())
		if len(plan.Slots) == 0 {
			rt.Log.WarnContext(ctx, "identity.providers has none of this country's chain, so it is not covered", "country", plan.Country)
		}
	}
	chains := chain.New(chain.Config{
		Plans: plans, Breaker: cfg.Breaker, Delays: cfg.Hedge.HedgeDelays, Clock: rt.Clock, Log: rt.Log, Tracer: rt.Tracer, Metrics: rt.Metrics,
	})
	useCases := &app.App{
		Policy:      policy,
		Service:     Name,
		Chains:      chains,
		DB:          rt.DB,
		Queries:     store.New(rt.DB),
		Keyring:     rt.Keyring,
		Outbox:      rt.Outbox,
		Idempotency: rt.Idempotency,
		Redis:       rt.Redis,
		RedisKeys:   rt.RedisKeys,
		Fetcher:     fetcher,
		Pictures:    picture.NewConverter(app.MaxImageBytes),
		Clock:       rt.Clock,
		Log:         rt.Log,
		Metrics:     app.NewMetrics(rt.Metrics),
	}
	fleet := health.NewFleet(chains, rt.Redis, rt.Clock, rt.Log)
	(&api.API{App: useCases, Fleet: fleet, Log: rt.Log}).Register(rt.Router)

	rt.Go("share provider health", fleet.Share)
	rt.Jobs.Every(time.Hour, "expire held images", useCases.ExpireImages)
	rt.Jobs.Every(time.Hour, "expire personal data", useCases.ExpireRecords)
	return nil
}
