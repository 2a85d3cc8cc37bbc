// Package senderregistry registers SMS sender IDs, takes them through review and
// proof of ownership, and answers Verify for every message.
package senderregistry

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"connectrpc.com/connect"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/events"
	accountv1 "github.com/bonafide-trust/bonafide/pkg/gen/account/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/channel/v1/channelv1connect"
	personv1 "github.com/bonafide-trust/bonafide/pkg/gen/person/v1"
	reputationv1 "github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1/reputationv1connect"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/ratelimit"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/api"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/files"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/lookup"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/otp"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/replica"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/search"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/snapshot"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/trend"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/watermark"
)

// Name is the service's name.
const Name = "sender-registry"

// ServeIfWorker must be the first call in the main function of a program that
// runs the registry. Documents are watermarked in copies of that program, and in
// such a copy this call does the job and exits.
func ServeIfWorker() { watermark.ServeIfWorker() }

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
		Streams:    []bus.Stream{events.SenderStream},
		UsesRedis:  true,
		UsesBlobs:  true,
		CallsPeers: cfg.ReputationURL != "",
		Wire:       func(ctx context.Context, rt *service.Runtime) error { return wire(ctx, rt, cfg) },
	})
}

func wire(ctx context.Context, rt *service.Runtime, cfg Config) error {
	// With a pool of its own, the replica keeps up however many writers are waiting.
	replicaDB, err := rt.OpenDB(ctx)
	if err != nil {
		return err
	}
	inMemory := replica.New(replica.Config{
		DB: replicaDB, Bus: rt.Bus, Clock: rt.Clock, Log: rt.Log, Metrics: rt.Metrics, GenericWords: cfg.GenericWords,
		PollInterval: cfg.Verify.PollInterval, StaleFor: cfg.Verify.StaleFor, IsolatedFor: cfg.Verify.IsolatedFor,
	})
	limiter := ratelimit.New(rt.Redis, rt.Clock).Reporting(rt.Metrics)
	useCases, err := newApp(rt, cfg, inMemory, limiter)
	if err != nil {
		return err
	}
	guard := search.NewGuard(cfg.Search, rt.Redis, limiter, rt.Clock, rt.Log, rt.Metrics)
	(&api.API{App: useCases, Directory: search.NewDirectory(inMemory, useCases.Queries, rt.Redis, guard)}).Register(rt.Router)
	if err := serveLookups(rt, cfg, inMemory, useCases.Trends); err != nil {
		return err
	}

	if err := drawDocuments(rt, useCases.Files); err != nil {
		return err
	}

	snapshot.Register(rt.Router, rt.DB, rt.Log)
	service.Consume(rt, inbox.Consumer[*reputationv1.ScoresComputed]{
		Name: "sid-registry-scores", Subject: events.ScoresComputed, Stream: events.ReputationStream, Batch: 4, Handle: useCases.ApplyScores,
	})
	service.Consume(rt, inbox.Consumer[*personv1.VerificationCompleted]{
		Name: "sid-registry-signatories", Subject: events.VerificationCompleted, Stream: events.IdentityStream, Batch: 100, Handle: useCases.NoteVerifications,
	})
	service.Consume(rt, inbox.Consumer[*accountv1.TenantEvent]{
		Name: "sid-registry-tenants", Subject: events.TenantAll, Stream: events.TenantStream, Batch: 100, Handle: useCases.ApplyTenantEvents,
	})

	rt.Jobs.Every(24*time.Hour, "prune verifications of people", useCases.PruneVerifications)
	rt.Restorer = app.Restorer(useCases.Ledger)
	rt.Jobs.Every(24*time.Hour, "prune the ids of writes", useCases.Queries.WritesPrune)
	rt.Jobs.Every(time.Minute, "lapse claims", useCases.LapseClaims)
	rt.Jobs.Every(time.Minute, "expire delegations", useCases.ExpireDelegations)
	rt.Jobs.Every(app.DNSPollInterval, "poll verifications", useCases.PollVerifications)
	rt.Jobs.Every(time.Hour, "sweep files", useCases.SweepFiles)
	measureOverdueReviews(rt, useCases.Queries)

	rt.Go("follow Postgres", inMemory.Follow)
	rt.Go("announce writes", inMemory.Announce)
	rt.Go("listen for suspensions", inMemory.ListenToSenders)
	rt.Go("listen for disabled tenants", inMemory.ListenToTenants)
	// A replica that has lost Postgres stays in service for as long as it can answer.
	rt.Ready = func(context.Context) error {
		if inMemory.Freshness(rt.Clock.Now()) == senderindex.Expired {
			return apierror.Unavailable("the database", errors.New("the replica is too old to answer from"))
		}
		return nil
	}
	return rt.WaitFor(ctx, "load the registry", inMemory.Sync)
}

func newApp(rt *service.Runtime, cfg Config, inMemory *replica.Replica, limiter *ratelimit.Limiter) (*app.App, error) {
	policy, err := cfg.policy()
	if err != nil {
		return nil, err
	}
	dns, err := cfg.DNS.checker()
	if err != nil {
		return nil, err
	}
	fetcher, err := cfg.fetcher()
	if err != nil {
		return nil, err
	}
	trends := &trend.Source{Redis: rt.Redis, Log: rt.Log}
	if cfg.ReputationURL != "" {
		peers, err := rt.PeerClient()
		if err != nil {
			return nil, err
		}
		trends.Worker = reputationv1connect.NewHistoryServiceClient(peers, cfg.ReputationURL)
	}
	queries, publicURL := store.New(rt.DB), strings.TrimSuffix(cfg.Shared.PublicURL, "/")
	return &app.App{
		Policy:    policy,
		PublicURL: publicURL,
		DB:        rt.DB,
		Queries:   queries,
		Ledger:    &ledger.Ledger{DB: rt.DB, Outbox: rt.Outbox, Clock: rt.Clock, Committed: inMemory.Committed},
		Replica:   inMemory,
		Files: &files.Cabinet{
			Queries: queries, Blobs: rt.Blobs, Keyring: rt.Keyring, Stamper: watermark.New(watermark.DefaultLimits()),
			Fetcher: fetcher, PublicURL: publicURL, Authority: cfg.Authority, Clock: rt.Clock, Jobs: rt.Jobs.Client, Log: rt.Log,
		},
		Keyring:     rt.Keyring,
		Idempotency: rt.Idempotency,
		Codes:       otp.New(cfg.SMS.client(rt.OutsideClient()), rt.Redis, limiter, rt.Metrics),
		DNS:         dns,
		Trends:      trends,
		Clock:       rt.Clock,
		Log:         rt.Log,
	}, nil
}

func serveLookups(rt *service.Runtime, cfg Config, inMemory *replica.Replica, trends *trend.Source) error {
	lookups, err := lookup.New(lookup.Config{
		Replica: inMemory, Trends: trends, RelabelUnregistered: cfg.relabels(), Draining: rt.Draining(), Clock: rt.Clock, Metrics: rt.Metrics,
	})
	if err != nil {
		return err
	}
	ports := &lookup.Ports{
		Service: lookups, Authenticate: rt.Authenticate, Ready: rt.CheckReady, Gate: rest.NewGate(cfg.Shared.MaxInFlight), Log: rt.Log, Tracer: rt.Tracer,
		TLS: rt.Certs.Server(), Clients: auth.ClientList{Names: cfg.LookupClients, Trust: rt.Certs.VerifyClient},
	}
	ports.Register(rt.Router)
	if err := rt.ListenHTTP(cfg.LookupListen, ports.Connect(), ports.AcceptCertificates); err != nil {
		return err
	}
	return rt.ListenGRPC(cfg.GRPCListen, ports.GRPC())
}

func measureOverdueReviews(rt *service.Runtime, queries *store.Queries) {
	telemetry.QueryGauge(rt.Metrics, prometheus.GaugeOpts{Name: "sid_kyc_review_sla_breaches", Help: "Registrations whose review is past its deadline."},
		func(ctx context.Context) (int64, error) { return queries.ReviewsOverdue(ctx, rt.Clock.Now()) })
}

// client returns nil where no SMS route is configured.
func (c SMSConfig) client(outside *http.Client) channelv1connect.ChannelRouterServiceClient {
	if c.URL == "" {
		return nil
	}
	authorise := connect.UnaryInterceptorFunc(func(next connect.UnaryFunc) connect.UnaryFunc {
		return func(ctx context.Context, request connect.AnyRequest) (connect.AnyResponse, error) {
			if c.Token != "" {
				request.Header().Set("Authorization", "Bearer "+c.Token.Reveal())
			}
			return next(ctx, request)
		}
	})
	return channelv1connect.NewChannelRouterServiceClient(&http.Client{Transport: telemetry.Transport(outside.Transport)}, c.URL,
		connect.WithInterceptors(authorise), connect.WithReadMaxBytes(64<<10))
}
