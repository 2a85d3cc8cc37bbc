// Package dlqreplayer keeps every dead letter: the requests that no provider could
// decide, and the events that a consumer could not handle. It replays them when
// asked, and after an outage by itself.
package dlqreplayer

import (
	"context"
	"time"

	"connectrpc.com/connect"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1/deadletterv1connect"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/api"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/app"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/store"
)

// Name is the service's name.
const Name = "dlq-replayer"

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
		CallsPeers: cfg.IdentityURL != "" || cfg.EIDVURL != "",
		KeyCache:   time.Minute,
		Wire:       func(_ context.Context, rt *service.Runtime) error { return wire(rt, cfg) },
	})
}

func wire(rt *service.Runtime, cfg Config) error {
	identity, err := replayClient(rt, cfg.IdentityURL)
	if err != nil {
		return err
	}
	eidv, err := replayClient(rt, cfg.EIDVURL)
	if err != nil {
		return err
	}
	queries := store.New(rt.DB)
	useCases := &app.App{
		Policy: cfg.policy(),
		Owners: map[string]app.Owner{
			"identity-resolver": {Client: identity, ReadScope: auth.ScopeIdentityRead, ReplayScope: auth.ScopeIdentityVerify},
			"eidv-orchestrator": {Client: eidv, ReadScope: auth.ScopeKYCRead, ReplayScope: auth.ScopeKYCWrite},
		},
		DB:      rt.DB,
		Queries: queries,
		Keyring: rt.Keyring,
		Bus:     rt.Bus,
		Outbox:  rt.Outbox,
		Metrics: app.NewMetrics(rt.Metrics, queries, rt.Clock),
		Clock:   rt.Clock,
		Log:     rt.Log,
	}
	(&api.API{App: useCases}).Register(rt.Router)

	service.Consume(rt, inbox.Consumer[*deadletterv1.RequestFailed]{
		Name: "dlq-requests", Subject: events.RequestFailed, Stream: events.DeadLetterStream, Batch: 50, Handle: useCases.KeepRequests,
	})
	service.Consume(rt, inbox.Consumer[*deadletterv1.EventPoisoned]{
		Name: "dlq-poison", Subject: events.Poisoned, Stream: events.DeadLetterStream, Batch: 10, Handle: useCases.KeepPoison,
	})
	service.Consume(rt, inbox.Consumer[*deadletterv1.ErasureRequested]{
		Name: "dlq-erasures", Subject: events.ErasureRequested, Stream: events.DeadLetterStream, Handle: useCases.Erase,
	})
	// An earlier release made the stream with all of dlq.>.
	rt.Jobs.Every(time.Hour, "align the stream's subjects", func(ctx context.Context) error { return rt.Bus.Align(ctx, events.DeadLetterStream) })
	rt.Jobs.Every(time.Minute, "expire payloads", useCases.Expire)
	rt.Jobs.Every(time.Minute, "erase overlooked payloads", useCases.EraseOverlooked)
	rt.Jobs.Every(cfg.Sweep.Interval, "sweep", useCases.Sweep)
	return nil
}

// replayClient returns nil where no address is configured.
func replayClient(rt *service.Runtime, url string) (deadletterv1connect.ReplayServiceClient, error) {
	if url == "" {
		return nil, nil
	}
	peers, err := rt.PeerClient()
	if err != nil {
		return nil, err
	}
	return deadletterv1connect.NewReplayServiceClient(peers, url, connect.WithReadMaxBytes(64<<10)), nil
}
