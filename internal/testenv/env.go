// Package testenv gives a test its own database, NATS server, Redis server,
// token issuer and clock, and runs services against them.
package testenv

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jonboulle/clockwork"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/localinfra"
	"github.com/bonafide-trust/bonafide/internal/ports"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
)

// Patience bounds every wait. It is a guard against hanging, not a target.
const Patience = 90 * time.Second

// cluster is the Postgres server that a package's tests share.
var cluster struct {
	server *localinfra.Server
	// provisioning takes turns because roles belong to the whole server.
	provisioning sync.Mutex
}

// Main is the TestMain of a package that uses New.
func Main(m *testing.M) {
	if err := runWithPostgres(m); err != nil {
		fmt.Fprintln(os.Stderr, "testenv:", err)
		os.Exit(1)
	}
}

func runWithPostgres(m *testing.M) error {
	dir, err := os.MkdirTemp("", "bonafide-test-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	if cluster.server, err = localinfra.StartPostgres(context.Background(), localinfra.Options{Dir: dir, Throwaway: true}); err != nil {
		return err
	}
	m.Run()
	return cluster.server.Stop()
}

// Env is one test's world. Everything in it is removed when the test ends.
type Env struct {
	// Clock stands still until the test advances it.
	Clock *clockwork.FakeClock
	// PostgresURL is a superuser's connection to the test's database.
	PostgresURL string
	NATSURL     string
	RedisURL    string
	// Dir is a scratch folder, which also holds the wrapping key and the blobs.
	Dir string

	t      testing.TB
	ports  ports.Pool
	logs   logBuffer
	issuer *issuer
	admin  *postgres.DB
	js     jetstream.JetStream
}

// New returns an Env with nothing running in it.
func New(t testing.TB) *Env {
	t.Helper()
	require.NotNil(t, cluster.server, "TestMain must call testenv.Main")
	return newEnv(t, func() string { return createDatabase(t) })
}

func newEnv(t testing.TB, database func() (url string)) *Env {
	t.Helper()
	e := &Env{t: t, Dir: t.TempDir(), Clock: clockwork.NewFakeClockAt(time.Now().UTC().Truncate(time.Second))}
	t.Cleanup(func() {
		e.ports.Close()
		if t.Failed() {
			t.Logf("warnings and errors from the services:\n%s", e.logs.problems())
		}
	})
	e.PostgresURL = database()
	e.NATSURL = e.startServer(localinfra.StartNATS, "nats")
	e.RedisURL = e.startServer(localinfra.StartRedis, "redis")
	e.issuer = newIssuer(t, e.Clock)
	require.NoError(t, envelope.CreateKeyFile(filepath.Join(e.Dir, "wrapping-key.json")))

	e.admin = e.open(config.Secret(e.PostgresURL))
	e.js = ConnectJetStream(t, e.NATSURL)
	return e
}

func (e *Env) startServer(start func(context.Context, localinfra.Options) (*localinfra.Server, error), name string) string {
	server, err := start(e.t.Context(), localinfra.Options{Dir: filepath.Join(e.Dir, name), Throwaway: true})
	require.NoError(e.t, err)
	e.t.Cleanup(func() { require.NoError(e.t, server.Stop()) })
	return server.URL
}

func createDatabase(t testing.TB) string {
	execute := func(statement string) {
		conn, err := pgx.Connect(context.Background(), cluster.server.URL)
		require.NoError(t, err)
		_, err = conn.Exec(context.Background(), statement)
		require.NoError(t, err)
		require.NoError(t, conn.Close(context.Background()))
	}
	name := "test_" + strings.ToLower(rand.Text())
	execute("CREATE DATABASE " + name)
	t.Cleanup(func() { execute("DROP DATABASE " + name + " WITH (FORCE)") })

	location, err := url.Parse(cluster.server.URL)
	require.NoError(t, err)
	location.Path = name
	return location.String()
}

func (e *Env) open(connection config.Secret) *postgres.DB {
	db, err := postgres.Open(context.Background(), postgres.Config{URL: connection, MaxConns: 8})
	require.NoError(e.t, err)
	e.t.Cleanup(db.Close)
	return db
}

// Config provisions a service's role and schema, and returns settings that point
// it at this Env.
func (e *Env) Config(name string) service.Config {
	e.t.Helper()
	cluster.provisioning.Lock()
	defer cluster.provisioning.Unlock()
	connection, err := postgres.Provision(e.t.Context(), config.Secret(e.PostgresURL), name, "test")
	require.NoError(e.t, err)

	cfg := service.DefaultConfig()
	cfg.Postgres.URL = connection
	cfg.NATS.URL = config.Secret(e.NATSURL)
	cfg.Redis.URL = config.Secret(e.RedisURL)
	cfg.Blobs.URL = "file://" + filepath.Join(e.Dir, "blobs")
	cfg.WrappingKey.Path = filepath.Join(e.Dir, "wrapping-key.json")
	cfg.Auth = e.issuer.config
	cfg.PublicURL = "https://bonafide.test"
	cfg.Host = e.Host()
	return cfg
}

// Host gives a service the Env's clock, log and reserved ports.
func (e *Env) Host() service.Host {
	return service.Host{Clock: e.Clock, Log: telemetry.NewLogger(&e.logs, telemetry.LogConfig{}), Listen: e.ports.Listen}
}

// DB connects as a service's own role.
func (e *Env) DB(name string) *postgres.DB { return e.open(e.Config(name).Postgres.URL) }

// Superuser connects as the owner of the test's database, who sees every schema.
func (e *Env) Superuser() *postgres.DB { return e.admin }

// Reconnect is Superuser after a failover, which has broken its connections.
func (e *Env) Reconnect() *postgres.DB {
	e.admin.Reset()
	return e.admin
}

// Address reserves a free loopback port for a service's Listen setting.
func (e *Env) Address() string {
	address, err := e.ports.Reserve("127.0.0.1:0")
	require.NoError(e.t, err)
	return address
}

// Start runs a service that listens on address, and waits until it is ready. It
// runs until stop is called or the test ends.
func (e *Env) Start(address string, run func(context.Context) error) (stop func()) {
	e.t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	exited := make(chan struct{})
	var runErr error
	go func() {
		defer close(exited)
		runErr = run(ctx)
	}()
	stop = sync.OnceFunc(func() {
		httpClient.CloseIdleConnections()
		cancel()
		<-exited
		require.NoError(e.t, runErr)
	})
	e.t.Cleanup(stop)

	Await(e.t, "the service at "+address+" to be ready", func() bool {
		select {
		case <-exited:
			require.FailNow(e.t, "the service ended", "%v", runErr)
		default:
		}
		return Ready(address)
	})
	return stop
}

// Ready reports whether the service at address answers /readyz with 200.
func Ready(address string) bool {
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	request, _ := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+address+"/readyz", nil)
	response, err := httpClient.Do(request)
	return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
}

// Await polls a condition that another process brings about.
func Await(t testing.TB, what string, met func() bool) {
	t.Helper()
	poll := time.NewTicker(20 * time.Millisecond)
	defer poll.Stop()
	for deadline := time.Now().Add(Patience); !met(); <-poll.C {
		if time.Now().After(deadline) {
			require.FailNow(t, "gave up waiting for "+what)
		}
	}
}

// RunChore has a running service do one of its periodic chores now, and waits
// until it has succeeded.
func (e *Env) RunChore(name, chore string) {
	e.t.Helper()
	jobs := pgx.Identifier{postgres.SchemaOf(name), "river_job"}.Sanitize()
	var id int64
	require.NoError(e.t, e.Superuser().QueryRow(e.t.Context(),
		`INSERT INTO `+jobs+` (kind, args, max_attempts) VALUES ('chore', jsonb_build_object('name', $1::text), 1) RETURNING id`, chore).Scan(&id))
	Await(e.t, "the chore "+chore, func() bool {
		var state, failures string
		require.NoError(e.t, e.Superuser().QueryRow(e.t.Context(),
			`SELECT state::text, coalesce(errors::text, '') FROM `+jobs+` WHERE id = $1`, id).Scan(&state, &failures))
		require.NotEqual(e.t, "discarded", state, failures)
		return state == "completed"
	})
}

// Count returns the number that a query selects, as the superuser.
func (e *Env) Count(query string, args ...any) int {
	e.t.Helper()
	var count int
	require.NoError(e.t, e.Superuser().QueryRow(e.t.Context(), query, args...).Scan(&count))
	return count
}
