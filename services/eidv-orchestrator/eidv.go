// Package eidvorchestrator verifies a customer's identity document and selfie, in
// New Zealand and Australia, and keeps each party's KYC status.
package eidvorchestrator

import (
	"context"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/api"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/app"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/observe"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/photo"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/store"
)

// Name is the service's name.
const Name = app.Name

// Run serves until ctx ends.
func Run(ctx context.Context, cfg Config) error {
	if err := cfg.Validate(); err != nil {
		return err
	}
	host := &cfg.Shared.Host
	host.Log = observe.Logger(host.WithDefaults(cfg.Shared.Log.Level).Log)
	return service.Run(ctx, cfg.Shared, service.Definition{
		Name:       Name,
		Listen:     cfg.Listen,
		Migration:  store.Migration,
		UsesEvents: true,
		Streams:    []bus.Stream{events.KYCStream, events.IdentityStream},
		UsesBlobs:  true,
		Wire:       func(_ context.Context, rt *service.Runtime) error { return wire(rt, cfg) },
	})
}

func wire(rt *service.Runtime, cfg Config) error {
	retention, err := cfg.Retention.periods()
	if err != nil {
		return err
	}
	metrics := observe.NewMetrics(rt.Metrics)
	useCases := &app.App{
		Budget:       cfg.Budget,
		Validity:     cfg.Validity,
		ReplayWindow: cfg.ReplayWindow,
		Retention:    retention,
		Panel:        newPanel(rt, cfg, metrics),
		Photos:       photo.NewPreparer(),
		DB:           rt.DB,
		Queries:      store.New(rt.DB),
		Blobs:        rt.Blobs,
		Keyring:      rt.Keyring,
		Idempotency:  rt.Idempotency,
		Outbox:       rt.Outbox,
		Clock:        rt.Clock,
		Metrics:      metrics,
		Log:          rt.Log,
	}
	(&api.API{App: useCases}).Register(rt.Router)
	rt.Jobs.Every(time.Hour, "delete expired documents", useCases.DeleteExpired)
	rt.Jobs.Every(time.Hour, "announce expiries", useCases.AnnounceExpiries)
	rt.Jobs.Every(app.CollectEvery, "collect reports", useCases.CollectReports)
	return nil
}
