// Package service is the frame that every service runs in. It opens what the
// service needs, waits for Postgres, migrates, serves health and metrics, keeps
// background loops alive and drains on shutdown.
package service

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/bonafide-trust/bonafide/internal/lostwrites"
	"github.com/bonafide-trust/bonafide/internal/minversion"
	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/blobstore"
	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/idempotency"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/jobs"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
)

// Definition says what a service is made of.
type Definition struct {
	Name string
	// Listen is the address of the service's routes, health and metrics.
	Listen    string
	Migration postgres.Migration

	// UsesEvents gives the service NATS, an outbox, an inbox, idempotency keys and
	// jobs. Streams are those it publishes to.
	UsesEvents bool
	Streams    []bus.Stream
	UsesRedis  bool
	UsesBlobs  bool
	// KeyCache is how long an unwrapped tenant key stays in memory.
	KeyCache time.Duration
	// IssuesTokens means that Wire sets Runtime.Authenticate itself.
	IssuesTokens bool
	// CallsPeers has the settings of PeerClient checked before anything is waited for.
	CallsPeers bool

	// Wire builds the service once its schema is current. ctx ends at shutdown.
	// Nothing that it adds to the Runtime starts before it has returned.
	Wire func(ctx context.Context, rt *Runtime) error
}

const (
	firstRetryDelay = 100 * time.Millisecond
	maxRetryDelay   = 2 * time.Second
)

// Run runs a service until ctx ends, and then drains it. It returns an error for
// what waiting cannot cure, such as a wrong setting.
func Run(ctx context.Context, cfg Config, def Definition) error {
	rt := newRuntime(cfg, def.Name)
	defer rt.close()

	if err := rt.open(ctx, def); err != nil {
		return fmt.Errorf("%s: %w", def.Name, err)
	}
	// Listening first lets probes tell a service that is waiting from a dead one.
	main, err := rt.httpServer(def.Listen, rt.whenStarted(rt.Router))
	if err != nil {
		return fmt.Errorf("%s: %w", def.Name, err)
	}
	rt.start(main)

	err = rt.WaitFor(ctx, "migrations", func(ctx context.Context) error { return rt.migrate(ctx, def) })
	if err == nil {
		err = rt.Keyring.Check(ctx)
	}
	if err == nil {
		err = def.Wire(ctx, rt)
	}
	if err == nil {
		err = rt.serve(ctx)
	}
	if err != nil && ctx.Err() == nil {
		return fmt.Errorf("%s: %w", def.Name, err)
	}
	return nil
}

// RunTask opens and migrates what def asks for, calls its Wire and returns. It
// serves nothing and waits for nothing: it is for an operator's command.
func RunTask(ctx context.Context, cfg Config, def Definition) error {
	rt := newRuntime(cfg, def.Name)
	defer rt.close()
	if err := rt.open(ctx, def); err != nil {
		return err
	}
	if err := rt.migrate(ctx, def); err != nil {
		return err
	}
	return def.Wire(ctx, rt)
}

func newRuntime(cfg Config, name string) *Runtime {
	cfg.Host = cfg.Host.WithDefaults(cfg.Log.Level)
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return &Runtime{
		Clock:    cfg.Host.Clock,
		Log:      cfg.Host.Log.With("service", name),
		Metrics:  promauto.With(registry),
		cfg:      cfg,
		registry: registry,
		draining: make(chan struct{}),
		failed:   make(chan error, 1),
	}
}

// open makes the clients that def asks for. None of them needs its server yet.
func (rt *Runtime) open(ctx context.Context, def Definition) error {
	if err := rt.openCerts(); err != nil {
		return err
	}
	tracing, err := telemetry.NewTracerProvider(ctx, def.Name, rt.cfg.Trace)
	if err != nil {
		return err
	}
	rt.Tracer = tracing.Tracer("bonafide")
	rt.OnClose(func() {
		flushCtx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 3*time.Second)
		defer cancel()
		_ = tracing.Shutdown(flushCtx)
	})

	if rt.DB, err = rt.OpenDB(ctx); err != nil {
		return err
	}
	rt.Ready = rt.DB.CheckWritable
	rt.watchDatabase()

	wrapper, err := envelope.NewWrapper(rt.cfg.WrappingKey)
	if err != nil {
		return err
	}
	rt.Keyring = envelope.NewKeyring(rt.DB, wrapper, rt.Clock, def.KeyCache)

	if def.UsesRedis {
		if err := rt.openRedis(); err != nil {
			return err
		}
	}
	if def.UsesBlobs {
		if rt.Blobs, err = blobstore.Open(ctx, rt.cfg.Blobs, def.Name); err != nil {
			return err
		}
		rt.OnClose(func() { _ = rt.Blobs.Close() })
	}
	if def.UsesEvents {
		if err := rt.openEvents(def); err != nil {
			return err
		}
	}
	return rt.openRouter(def)
}

func (rt *Runtime) watchDatabase() {
	rt.Go("heartbeat", lostwrites.NewHeartbeat(rt.DB, rt.Log, rt.Metrics).Run)
	lost := prometheus.GaugeOpts{Name: "bonafide_lost_writes", Help: "Findings of lost writes that no admin has acknowledged."}
	telemetry.QueryGauge(rt.Metrics, lost, func(ctx context.Context) (int64, error) { return lostwrites.Open(ctx, rt.DB) })
	telemetry.QueryGauge(rt.Metrics, minversion.Postgres.Gauge(), func(ctx context.Context) (float64, error) {
		var version string
		err := rt.DB.QueryRow(ctx, `SHOW server_version`).Scan(&version)
		return minversion.Postgres.TooOld(version), err
	})
}

func (rt *Runtime) openEvents(def Definition) (err error) {
	if rt.Bus, err = bus.Connect(def.Name, rt.cfg.NATS, rt.Log); err != nil {
		return err
	}
	rt.OnClose(rt.Bus.Close)
	rt.Outbox = outbox.New(outbox.Config{
		Service: def.Name, DB: rt.DB, Bus: rt.Bus, Streams: append(slices.Clone(def.Streams), events.DeadLetterStream),
		Clock: rt.Clock, Log: rt.Log, Metrics: rt.Metrics,
	})
	rt.inbox = inbox.New(inbox.Config{
		Service: def.Name, DB: rt.DB, Bus: rt.Bus, Outbox: rt.Outbox, Keyring: rt.Keyring,
		Clock: rt.Clock, Log: rt.Log, Tracer: rt.Tracer, Metrics: rt.Metrics,
	})
	rt.Idempotency = idempotency.New(rt.DB, rt.Clock)
	if rt.Jobs, err = jobs.New(rt.DB, rt.Log, rt.Tracer, rt.Metrics); err != nil {
		return err
	}
	rt.Jobs.Every(time.Hour, "prune messaging tables", func(ctx context.Context) error {
		return errors.Join(rt.Outbox.Prune(ctx), rt.inbox.Prune(ctx), rt.Idempotency.Prune(ctx))
	})
	if def.UsesBlobs {
		rt.Jobs.Every(24*time.Hour, "sweep unfinished files", rt.Blobs.SweepUnfinished)
	}
	rt.Metrics.NewGaugeFunc(minversion.NATS.Gauge(), func() float64 { return minversion.NATS.TooOld(rt.Bus.ServerVersion()) })
	rt.Go("outbox relay", rt.Outbox.Relay)
	rt.Go("search for lost writes", func(ctx context.Context) error { return rt.Outbox.FindLost(ctx, rt.Restorer) })
	rt.Go("jobs", rt.Jobs.Run)
	return nil
}

func (rt *Runtime) openRouter(def Definition) error {
	switch {
	case rt.cfg.Auth.Issuer == "":
		return config.Missing("auth.issuer")
	case rt.cfg.Auth.Audience == "":
		return config.Missing("auth.audience")
	case def.CallsPeers && rt.cfg.Auth.CheckClient() != nil:
		return rt.cfg.Auth.CheckClient()
	case !def.IssuesTokens:
		if err := rt.cfg.Auth.CheckVerifier(); err != nil {
			return err
		}
		rt.issuerKeys = auth.NewIssuerKeys(rt.cfg.Auth, rt.OutsideClient())
		rt.Go("issuer keys", rt.issuerKeys.Run)
		rt.Authenticate = auth.NewVerifier(rt.cfg.Auth, rt.issuerKeys, rt.Clock).Verify
	}
	rt.Router = rest.NewRouter(rest.RouterConfig{
		Authenticate: func(ctx context.Context, credential string) (*auth.Principal, error) {
			return rt.Authenticate(ctx, credential)
		},
		TrustedProxies: rt.cfg.TrustedProxies,
		MaxInFlight:    rt.cfg.MaxInFlight,
		Log:            rt.Log,
		Tracer:         rt.Tracer,
		Metrics:        rt.Metrics,
	})
	return nil
}

func (rt *Runtime) migrate(ctx context.Context, def Definition) error {
	migrations := []postgres.Migration{envelope.Migration, lostwrites.Migration}
	if def.UsesEvents {
		migrations = append(migrations, outbox.Migration, inbox.Migration, idempotency.Migration, jobs.Migration)
	}
	return rt.DB.Migrate(ctx, postgres.SchemaOf(def.Name), append(migrations, def.Migration)...)
}

// WaitFor repeats a step of start-up for as long as it fails because a
// dependency is down, so that services can start in any order.
func (rt *Runtime) WaitFor(ctx context.Context, step string, attempt func(context.Context) error) error {
	for delay := firstRetryDelay; ; delay = min(2*delay, maxRetryDelay) {
		err := attempt(ctx)
		if err == nil || !apierror.From(err).Retryable || isLoginRefused(err) {
			return err
		}
		rt.Log.WarnContext(ctx, "waiting for a dependency", "step", step, "error", err)
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(delay):
		}
	}
}

// isLoginRefused picks out a wrong role, password or database name.
func isLoginRefused(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && slices.Contains([]string{"28000", "28P01", "3D000"}, pgErr.Code)
}
