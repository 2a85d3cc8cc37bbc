package service

import (
	"context"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/redis/go-redis/v9"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/protobuf/proto"

	"github.com/bonafide-trust/bonafide/internal/lostwrites"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/blobstore"
	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/certs"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/idempotency"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/jobs"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
)

// Runtime is what a service is wired from. A field that its Definition did not
// ask for is nil. Its methods are for use within Wire.
type Runtime struct {
	Clock   clockwork.Clock
	Log     *slog.Logger
	Metrics promauto.Factory
	Tracer  trace.Tracer

	DB          *postgres.DB
	Keyring     *envelope.Keyring
	Redis       *redis.Client
	RedisKeys   RedisKeys
	Blobs       *blobstore.Store
	Bus         *bus.Bus
	Outbox      *outbox.Outbox
	Idempotency *idempotency.Store
	Jobs        *jobs.Runner

	// Certs secures listeners and transports. It may be nil, and works all the same.
	Certs *certs.Store

	Router       *rest.Router
	Authenticate rest.Authenticator
	// Ready decides /readyz. Unless Wire replaces it, it asks Postgres: the rest
	// can be done without for a while.
	Ready func(context.Context) error
	// Restorer puts back changes that the database has lost. Unless Wire sets it, they
	// are only listed for an admin.
	Restorer lostwrites.Restorer

	cfg      Config
	registry *prometheus.Registry
	inbox    *inbox.Inbox
	// issuerKeys is nil in the service that issues the tokens.
	issuerKeys *auth.RemoteKeys
	loops      []loop
	closers    []func()
	// pending are the servers that start when Wire has returned.
	pending, running []server
	started          atomic.Bool
	draining         chan struct{}
	failed           chan error
}

type loop struct {
	name string
	run  func(context.Context) error
}

// Go runs a background loop for the life of the service, and starts it again,
// after a pause, whenever it returns.
func (rt *Runtime) Go(name string, run func(context.Context) error) {
	rt.loops = append(rt.loops, loop{name, run})
}

// Consume runs a durable consumer for the life of the service.
func Consume[E proto.Message](rt *Runtime, consumer inbox.Consumer[E]) {
	rt.Go("consumer "+consumer.Name, func(ctx context.Context) error { return inbox.Consume(ctx, rt.inbox, consumer) })
}

// OnClose releases something after all requests and loops have ended. The last
// one added goes first.
func (rt *Runtime) OnClose(release func()) { rt.closers = append(rt.closers, release) }

// Draining is closed when shutdown begins. A stream that never ends by itself
// must end then.
func (rt *Runtime) Draining() <-chan struct{} { return rt.draining }

// PeerClient returns the HTTP client for Connect calls to another service. It
// passes on the trace, and this service's own token.
func (rt *Runtime) PeerClient() (*http.Client, error) {
	pool := &http.Transport{MaxIdleConnsPerHost: 32, IdleConnTimeout: time.Minute}
	rt.Certs.SecurePeer(pool)
	rt.OnClose(pool.CloseIdleConnections)
	transport, err := auth.TransportVia(rt.cfg.Auth, rt.OutsideClient(), telemetry.Transport(pool))
	if err != nil {
		return nil, err
	}
	return &http.Client{Transport: transport}, nil
}

// OutsideClient returns an HTTP client for a server that is not one of our
// services, and whose certificate may be public or from our own authority.
func (rt *Runtime) OutsideClient() *http.Client {
	client := rt.Certs.OutsideClient()
	rt.OnClose(client.CloseIdleConnections)
	return client
}

// OpenDB returns a further pool, for work that must not wait behind the rest.
func (rt *Runtime) OpenDB(ctx context.Context) (*postgres.DB, error) {
	db, err := postgres.Open(ctx, rt.cfg.Postgres)
	if err == nil {
		rt.OnClose(db.Close)
	}
	return db, err
}

// serve starts what Wire added, and returns when it has all stopped.
func (rt *Runtime) serve(ctx context.Context) (err error) {
	// Loops outlive ctx: the requests that are being drained still rely on them.
	loopCtx, stopLoops := context.WithCancel(context.WithoutCancel(ctx))
	var loops sync.WaitGroup
	defer loops.Wait()
	defer stopLoops()
	for _, l := range rt.loops {
		loops.Go(func() { rt.supervise(loopCtx, l) })
	}
	rt.started.Store(true)
	for _, s := range rt.pending {
		rt.start(s)
	}
	rt.pending = nil
	rt.Log.InfoContext(ctx, "started")

	select {
	case <-ctx.Done():
	case err = <-rt.failed:
	}
	close(rt.draining)
	time.Sleep(rt.cfg.DrainDelay)
	rt.stopServers()
	return err
}

func (rt *Runtime) supervise(ctx context.Context, l loop) {
	const quietAfterLogging = 30 * time.Second
	var logged time.Time
	for delay := firstRetryDelay; ; delay = min(2*delay, maxRetryDelay) {
		began := time.Now()
		err := l.run(ctx)
		if ctx.Err() != nil {
			return
		}
		if time.Since(began) > maxRetryDelay {
			delay = firstRetryDelay
		}
		if time.Since(logged) > quietAfterLogging {
			rt.Log.WarnContext(ctx, "restarting a background loop", "loop", l.name, "error", err)
			logged = time.Now()
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(delay):
		}
	}
}

func (rt *Runtime) close() {
	rt.stopServers()
	for _, s := range rt.pending {
		_ = s.listener.Close()
	}
	for _, release := range slices.Backward(rt.closers) {
		release()
	}
}
