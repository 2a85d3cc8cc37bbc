// Package regulatorexporter writes the register of sender IDs to signed files,
// daily and on demand, and delivers them to the regulator.
package regulatorexporter

import (
	"cmp"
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
	if err := cfg.Validate(); err != nil {
		return err
	}
	return service.Run(ctx, cfg.Shared, service.Definition{
		Name:       Name,
		Listen:     cfg.Listen,
		Migration:  store.Migration,
		UsesEvents: true,
		Streams:    []bus.Stream{events.RegulatorStream},
		UsesBlobs:  true,
		CallsPeers: true,
		Wire:       func(ctx context.Context, rt *service.Runtime) error { return wire(ctx, rt, cfg) },
	})
}

func wire(ctx context.Context, rt *service.Runtime, cfg Config) error {
	useCases, err := newApp(rt, cfg)
	if err != nil {
		return err
	}
	(&api.API{App: useCases}).Register(rt.Router)

	if len(useCases.Targets) == 0 {
		rt.Log.WarnContext(ctx, "exporter.targets is empty, so exports are signed and kept but not delivered")
	}
	checkSigner := func(ctx context.Context) error {
		if err := useCases.CheckSigner(ctx); err != nil && ctx.Err() == nil {
			rt.Log.WarnContext(ctx, "cannot sign exports", "error", err)
		}
		return nil
	}
	rt.Go("export steps", func(ctx context.Context) error { return useCases.Queue.Run(ctx, useCases.Steps()) })
	rt.Go("daily export", every(time.Second, useCases.QueueDaily))
	rt.Go("signer check", every(30*time.Second, checkSigner))
	if err := rt.WaitFor(ctx, "start the schedule", func(ctx context.Context) error { return useCases.Queries.ScheduleStart(ctx, rt.Clock.Now()) }); err != nil {
		return err
	}
	// The public key can then be fetched as soon as the service is ready.
	return checkSigner(ctx)
}

func newApp(rt *service.Runtime, cfg Config) (*app.App, error) {
	peers, peersErr := rt.PeerClient()
	targets, targetsErr := cfg.targets()
	signing, signerErr := cfg.signer()
	if err := cmp.Or(peersErr, targetsErr, signerErr); err != nil {
		return nil, err
	}
	queries := store.New(rt.DB)
	return &app.App{
		DailyFormat: cfg.dailyFormat(),
		GiveUpAfter: cfg.GiveUpAfter,
		Webhook:     cfg.Webhook,
		Outside:     rt.OutsideClient().Transport,
		Registry:    senderv1connect.NewSnapshotServiceClient(peers, cfg.RegistryURL),
		Signer:      signing,
		Targets:     targets,
		DB:          rt.DB,
		Queries:     queries,
		Queue:       queue.New(queue.Config{DB: rt.DB, Clock: rt.Clock, Log: rt.Log, Tracer: rt.Tracer, Metrics: rt.Metrics}),
		Blobs:       rt.Blobs,
		Outbox:      rt.Outbox,
		Keyring:     rt.Keyring,
		Idempotency: rt.Idempotency,
		Clock:       rt.Clock,
		Log:         rt.Log,
		Metrics:     app.NewMetrics(rt.Metrics, queries, rt.Clock, cfg.targetNames()),
	}, nil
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
