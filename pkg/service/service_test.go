package service_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/events"
	channelv1 "github.com/bonafide-trust/bonafide/pkg/gen/channel/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/channel/v1/channelv1connect"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
)

func TestAServiceWaitsForPostgresAndDrains(t *testing.T) {
	env := newEnv(t)
	cfg, address := env.Config(name), env.Address()
	database := testenv.Through(t, &cfg.Postgres.URL)
	database.Cut()
	entered, release, exited := make(chan struct{}), make(chan struct{}), make(chan error)
	ctx, terminate := context.WithCancel(t.Context())
	defer terminate()
	go func() {
		exited <- service.Run(ctx, cfg, definition(address, func(rt *service.Runtime) {
			rt.Router.HandlePublic("GET /slow", rest.Endpoint(http.StatusOK, func(r *http.Request) (string, error) {
				close(entered)
				<-release
				return "finished", rt.DB.Ping(r.Context())
			}))
		}))
	}()

	client := env.Client(address, nil)
	client.Get("/healthz").Expect(200)
	client.Get("/readyz").Expect(503)
	client.Get("/slow").ExpectError(503, "DEPENDENCY_UNAVAILABLE")
	database.Restore()
	testenv.Await(t, "the service to be ready", func() bool { return testenv.Ready(address) })

	replied := make(chan *testenv.Response)
	go func() { replied <- client.Get("/slow") }()
	<-entered
	terminate()
	testenv.Await(t, "the drain to begin", func() bool { return !testenv.Ready(address) })
	close(release)
	(<-replied).Expect(200)
	require.NoError(t, <-exited)
}

func TestWhatWaitingCannotCureIsAnError(t *testing.T) {
	env := newEnv(t)
	for mention, spoil := range map[string]func(*service.Config){
		"BONAFIDE_POSTGRES_URL":      func(cfg *service.Config) { cfg.Postgres.URL = "" },
		"BONAFIDE_NATS_URL":          func(cfg *service.Config) { cfg.NATS.URL = "" },
		"BONAFIDE_WRAPPING_KEY_PATH": func(cfg *service.Config) { cfg.WrappingKey.Path += ".missing" },
		"BONAFIDE_AUTH_JWKS_URL":     func(cfg *service.Config) { cfg.Auth.JWKSURL = "" },
		"bonafide db provision":      func(cfg *service.Config) { cfg.Postgres.URL = env.Config("another").Postgres.URL },
		"password authentication": func(cfg *service.Config) {
			cfg.Postgres.URL = config.Secret(strings.Replace(cfg.Postgres.URL.Reveal(), ":test@", ":wrong@", 1))
		},
	} {
		cfg := env.Config(name)
		spoil(&cfg)
		assert.ErrorContains(t, service.Run(t.Context(), cfg, definition(env.Address(), func(*service.Runtime) {})), mention)
	}
}

func TestReplicasMayMigrateAtOnce(t *testing.T) {
	env := newEnv(t)
	cfg := env.Config(name)
	var replicas sync.WaitGroup
	for range 3 {
		replicas.Go(func() {
			assert.NoError(t, service.RunTask(t.Context(), cfg, definition("", func(*service.Runtime) {})))
		})
	}
	replicas.Wait()
	assert.Equal(t, 1, env.Count(`SELECT count(*) FROM example.outbox_migrations WHERE version_id = 1`))
}

type emitter struct{ rt *service.Runtime }

func (e emitter) Send(ctx context.Context, _ *channelv1.SendRequest) (*channelv1.SendResponse, error) {
	return &channelv1.SendResponse{}, e.rt.DB.InTx(ctx, func(tx *postgres.Tx) error {
		return e.rt.Outbox.Add(ctx, tx, outbox.Event{Subject: events.SenderActivated, Message: event("TRACED", 1)})
	})
}

func TestOneTraceCrossesHTTPRPCAndEvents(t *testing.T) {
	const traceID = "0af7651916cd43dd8448eb211c80319c"
	var exported strings.Builder
	var mu sync.Mutex
	collector := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		_, _ = io.Copy(&exported, r.Body)
	}))
	defer collector.Close()
	env := newEnv(t)
	cfg := env.Config(name)
	cfg.Trace.OTLPURL = collector.URL + "/v1/traces"

	consumed := make(chan string, 1)
	back := start(t, env, cfg, consuming("reader", func(ctx context.Context, _ delivery) error {
		consumed <- telemetry.TraceID(ctx)
		return nil
	}), func(rt *service.Runtime) {
		path, handler := channelv1connect.NewChannelRouterServiceHandler(emitter{rt}, rest.RPCOptions(rt.Log, 1024))
		rt.Router.HandleRPC(path, auth.WithRole(auth.RoleService), handler)
	})
	front := start(t, env, cfg, func(rt *service.Runtime) {
		peers, err := rt.PeerClient()
		assert.NoError(t, err)
		rt.Router.HandlePublic("GET /call", rest.Endpoint(http.StatusOK, func(r *http.Request) (*channelv1.SendResponse, error) {
			request := &channelv1.SendRequest{To: "+254712345678", Text: "x", IdempotencyKey: "x"}
			return channelv1connect.NewChannelRouterServiceClient(peers, "http://"+back.address).Send(r.Context(), request)
		}))
	})

	env.Client(front.address, nil).With("traceparent", "00-"+traceID+"-b7ad6b7169203331-01").Get("/call").Expect(200)
	assert.Equal(t, traceID, <-consumed)
	assert.Equal(t, traceID, testenv.AwaitEvents[*senderv1.SenderEvent](env, events.SenderAll, 1)[0].GetTraceId())
	front.stop()
	back.stop()
	assert.Equal(t, 2, strings.Count(env.Logs(), fmt.Sprintf(`"trace_id":%q`, traceID)))
	mu.Lock()
	defer mu.Unlock()
	for _, span := range []string{"GET /call", "ChannelRouterService", "consume reader"} {
		assert.Contains(t, exported.String(), span)
	}
}
