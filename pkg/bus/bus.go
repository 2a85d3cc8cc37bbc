// Package bus is a service's connection to NATS JetStream.
package bus

import (
	"cmp"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/time/rate"

	"github.com/bonafide-trust/bonafide/internal/minversion"
	"github.com/bonafide-trust/bonafide/pkg/certs"
	"github.com/bonafide-trust/bonafide/pkg/config"
)

// Config holds the settings of NATS.
type Config struct {
	URL      config.Secret `koanf:"url" help:"The NATS servers, separated by commas. With tls://, the connection uses TLS and the tls settings."`
	Replicas int           `koanf:"replicas" help:"The copies kept of each stream that Bonafide creates. Use 3 on a cluster."`
	MaxBytes int64         `koanf:"max_bytes" help:"The size limit of each stream that Bonafide creates. 0 means none, or a sixteenth of the account's storage if the account requires a limit."`

	User      string        `koanf:"user" help:"The user that nats.password belongs to. The default is the service's name."`
	Password  config.Secret `koanf:"password" help:"The service's password."`
	CredsPath string        `koanf:"creds_path" help:"In place of a password: a credentials file with a user JWT and its seed."`
	NKeyPath  string        `koanf:"nkey_path" help:"In place of a password: a file with a user's NKey seed."`

	Certs *certs.Store `koanf:"-"`
}

// PublishTimeout is how long a publisher waits for a stream's acknowledgement.
const PublishTimeout = 5 * time.Second

// Bus is a connection that is remade for as long as it is open.
type Bus struct {
	Conn      *nats.Conn
	JetStream jetstream.JetStream

	replicas    int
	maxBytes    int64
	log         *slog.Logger
	version     atomic.Pointer[string]
	maxPayload  atomic.Int64
	connected   atomic.Bool
	lastFailure atomic.Pointer[error]
}

// Connect returns at once, whether or not a server answers.
func Connect(service string, cfg Config, log *slog.Logger) (*Bus, error) {
	if cfg.URL == "" {
		return nil, config.Missing("nats.url")
	}
	login, err := cfg.credentials(service)
	if err != nil {
		return nil, err
	}
	if cfg.MaxBytes < 0 {
		return nil, config.Invalid("nats.max_bytes", "must not be negative")
	}
	b := &Bus{replicas: cfg.Replicas, maxBytes: cfg.MaxBytes, log: log}
	complaints := rate.Sometimes{Interval: 30 * time.Second}
	conn, err := nats.Connect(cfg.URL.Reveal(),
		nats.Name(service),
		login,
		cfg.trust,
		nats.CustomInboxPrefix(InboxPrefix(service)),
		nats.RetryOnFailedConnect(true),
		nats.MaxReconnects(-1),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(250*time.Millisecond),
		// The outbox is the buffer. A second one here would send late and twice.
		nats.ReconnectBufSize(-1),
		// A silent link is noticed within about six seconds.
		nats.PingInterval(2*time.Second),
		nats.FlusherTimeout(PublishTimeout),
		nats.ConnectHandler(b.noteServer),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			b.connected.Store(false)
			if err != nil {
				log.Warn("lost NATS", "error", err)
			}
		}),
		nats.ReconnectHandler(func(conn *nats.Conn) {
			b.noteServer(conn)
			log.Info("reached NATS again")
		}),
		// A wrong certificate or password would otherwise look like a server that is down.
		nats.ReconnectErrHandler(func(_ *nats.Conn, err error) {
			b.lastFailure.Store(&err)
			complaints.Do(func() { log.Warn("cannot connect to NATS", "error", err) })
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Warn("NATS error", "error", err) }),
	)
	if err != nil {
		return nil, config.Invalid("nats.url", "cannot be used: %v", err)
	}
	js, err := jetstream.New(conn, jetstream.WithPublishAsyncTimeout(PublishTimeout))
	if err != nil {
		conn.Close()
		return nil, err
	}
	b.Conn, b.JetStream = conn, js
	return b, nil
}

func (b *Bus) noteServer(conn *nats.Conn) {
	version := conn.ConnectedServerVersion()
	if err := minversion.NATS.Check(version); err != nil {
		b.log.Error("the server is too old", "error", err)
	}
	b.version.Store(&version)
	b.maxPayload.Store(conn.MaxPayload())
	b.connected.Store(true)
}

// ServerVersion is that of the server last reached, or empty.
func (b *Bus) ServerVersion() string { return *cmp.Or(b.version.Load(), new("")) }

// MaxPayload is the largest message that the server last reached takes, or 0.
func (b *Bus) MaxPayload() int64 { return b.maxPayload.Load() }

// Connected never waits. The connection's own methods can, for as long as an
// attempt to reach a silent server lasts.
func (b *Bus) Connected() bool { return b.connected.Load() }

// Problem returns nil while connected, and otherwise why the last attempt failed.
func (b *Bus) Problem() error {
	if b.Connected() {
		return nil
	}
	if failure := b.lastFailure.Load(); failure != nil {
		return *failure
	}
	return nats.ErrDisconnected
}

// Close ends the connection.
func (b *Bus) Close() { b.Conn.Close() }
