// Package regulatorexporter writes the register of sender IDs to signed files,
// daily and on demand, and delivers them to the regulator.
package regulatorexporter

import (
	"context"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/detached"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/api"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/app"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/queue"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/signer"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/store"
)

// Name is the service's name.
const Name = "regulator-exporter"

// CreateKeyFile writes a new signing key. It never replaces one: the error is then
// fs.ErrExist.
func CreateKeyFile(path string) (detached.PublicKey, error) { return signer.CreateKeyFile(path) }

// Run serves until ctx ends.
func Run(ctx context.Context, cfg Config) error {
	exporter, err := cfg.newApp()
	if err != nil {
		return err
	}
	return service.Run(ctx, cfg.Shared, service.Definition{
		Name:       Name,
		Listen:     cfg.Listen,
		Migration:  store.Migration,
		UsesEvents: true,
		Streams:    []bus.Stream{events.RegulatorStream},
		UsesBlobs:  true,
		Wire:       func(ctx context.Context, rt *service.Runtime) error { return wire(ctx, rt, cfg, exporter) },
	})
}

func wire(ctx context.Context, rt *service.Runtime, cfg Config, a *app.App) error {
	peers, err := rt.PeerClient()
	if err != nil {
		return err
	}
	a.Registry = senderv1connect.NewSnapshotServiceClient(peers, cfg.RegistryURL)
	a.DB, a.Queries, a.Blobs, a.Outbox = rt.DB, store.New(rt.DB), rt.Blobs, rt.Outbox
	a.Keyring, a.Idempotency, a.Clock, a.Log = rt.Keyring, rt.Idempotency, rt.Clock, rt.Log
	a.Queue = queue.New(queue.Config{DB: rt.DB, Clock: rt.Clock, Log: rt.Log, Tracer: rt.Tracer, Metrics: rt.Metrics})
	a.Metrics = app.NewMetrics(rt.Metrics, a.Queries, rt.Clock, cfg.targetNames())
	api.Register(rt.Router, a)

	if len(a.Targets) == 0 {
		rt.Log.WarnContext(ctx, "exporter.targets is empty, so exports are signed and kept but not delivered")
	}
	checkSigner := func(ctx context.Context) error {
		if err := a.CheckSigner(ctx); err != nil && ctx.Err() == nil {
			rt.Log.WarnContext(ctx, "cannot sign exports", "error", err)
		}
		return nil
	}
	rt.Go("export steps", func(ctx context.Context) error { return a.Queue.Run(ctx, a.Steps()) })
	rt.Go("daily export", every(time.Second, a.QueueDaily))
	rt.Go("signer check", every(30*time.Second, checkSigner))
	if err := rt.WaitFor(ctx, "start the schedule", func(ctx context.Context) error { return a.Queries.ScheduleStart(ctx, rt.Clock.Now()) }); err != nil {
		return err
	}
	// The public key can then be fetched as soon as the service is ready.
	return checkSigner(ctx)
}

// every returns a loop that does something after each interval, on every replica.
func every(interval time.Duration, do func(context.Context) error) func(context.Context) error {
	return func(ctx context.Context) error {
		for {
			select {
			case <-ctx.Done():
				return ctx.Err()
			case <-time.After(interval):
			}
			if err := do(ctx); err != nil {
				return err
			}
		}
	}
}
