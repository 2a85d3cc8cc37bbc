// Package reputationworker scores each sender ID's conduct from fraud, compliance,
// complaint and delivery events, and tells the registry.
package reputationworker

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/riverqueue/river"

	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/events"
	accountv1 "github.com/bonafide-trust/bonafide/pkg/gen/account/v1"
	reputationv1 "github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/api"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/app"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/signal"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/store"
)

// Name is the service's name.
const Name = "reputation-worker"

// A registry event can show a signal to be another's, a tenant event can excuse a block,
// and deliveries outweigh the rest.
var (
	senderEvents    = inbox.Durable{Name: "sid-reputation-senders", Subject: events.SenderAll}
	tenantEvents    = inbox.Durable{Name: "sid-reputation-tenants", Subject: events.TenantAll}
	deliveryReports = inbox.Durable{Name: "sid-reputation-delivery", Subject: events.DeliveryAggregated}
)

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
		Streams:    []bus.Stream{events.ReputationStream},
		Wire: func(ctx context.Context, rt *service.Runtime) error {
			wire(ctx, rt, cfg)
			return nil
		},
	})
}

func wire(ctx context.Context, rt *service.Runtime, cfg Config) {
	useCases := &app.App{
		Weights: cfg.Weights, SuspendBelow: cfg.SuspendBelow, UnknownWait: cfg.UnknownWait,
		Exonerating: []inbox.Durable{senderEvents, tenantEvents, deliveryReports},
		DB:          rt.DB, Bus: rt.Bus, Outbox: rt.Outbox, Jobs: rt.Jobs.Client, Clock: rt.Clock, Metrics: app.NewMetrics(rt.Metrics),
	}
	(&api.API{App: useCases, Log: rt.Log}).Register(rt.Router)
	consume(rt, useCases)
	rt.Go("suspension checks", useCases.CheckSuspensions)

	river.AddWorker(rt.Jobs.Workers, river.WorkFunc(func(ctx context.Context, _ *river.Job[app.RecomputeJob]) error {
		return useCases.RecomputeDue(ctx)
	}))
	rt.Jobs.Every(time.Minute, "recompute scores", useCases.RecomputeDue)
	rt.Jobs.Every(time.Minute, "drop unregistered signals", useCases.DropUnregistered)
	rt.Jobs.Every(time.Hour, "prune signals and history", useCases.Prune)
	measureDailyRecompute(rt)

	// NATS keeps nothing that is published before its stream exists, so the streams are
	// made before the worker is ready. If NATS is down, the consumers make them later.
	for _, stream := range []bus.Stream{events.FraudStream, events.BlockStream, events.ComplaintStream, events.DeliveryStream} {
		if _, err := rt.Bus.Ensure(ctx, stream.Subjects[0], stream); err != nil {
			rt.Log.WarnContext(ctx, "a stream of signals is not ready", "subject", stream.Subjects[0], "error", err)
		}
	}
}

func consume(rt *service.Runtime, useCases *app.App) {
	service.Consume(rt, inbox.Consumer[*senderv1.SenderEvent]{
		Name: senderEvents.Name, Subject: senderEvents.Subject, Stream: events.SenderStream,
		Batch: app.BatchSize, Handle: useCases.ApplySenderEvents,
	})
	service.Consume(rt, inbox.Consumer[*accountv1.TenantEvent]{
		Name: tenantEvents.Name, Subject: tenantEvents.Subject, Stream: events.TenantStream,
		Batch: app.BatchSize, Handle: useCases.ApplyTenantEvents,
	})
	service.ConsumeAcross(rt, inbox.Consumer[*reputationv1.FraudDetected]{
		Name: "sid-reputation-fraud", Subject: events.FraudDetected, Stream: events.FraudStream,
		Batch: app.BatchSize, Handle: app.Signals(useCases, app.FraudEvent, signal.Fraud),
	})
	service.Consume(rt, inbox.Consumer[*reputationv1.MessageBlocked]{
		Name: "sid-reputation-compliance", Subject: events.MessageBlocked, Stream: events.BlockStream,
		Batch: app.BatchSize, Handle: app.Signals(useCases, app.ComplianceBlock, signal.Block),
	})
	service.Consume(rt, inbox.Consumer[*reputationv1.ComplaintReceived]{
		Name: "sid-reputation-complaints", Subject: events.ComplaintReceived, Stream: events.ComplaintStream,
		Batch: app.BatchSize, Handle: app.Signals(useCases, app.Complaint, signal.Complaint),
	})
	service.Consume(rt, inbox.Consumer[*reputationv1.DeliveryAggregated]{
		Name: deliveryReports.Name, Subject: deliveryReports.Subject, Stream: events.DeliveryStream,
		Batch: app.BatchSize, Handle: app.Signals(useCases, app.DeliveryReport, signal.Delivery),
	})
}

func measureDailyRecompute(rt *service.Runtime) {
	telemetry.QueryGauge(rt.Metrics, prometheus.GaugeOpts{
		Name: "sid_reputation_daily_recompute_timestamp_seconds", Help: "When the daily recompute last finished, on any replica.",
	}, store.New(rt.DB).RecomputeLastDaily)
}
