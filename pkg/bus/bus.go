// Package bus is a service's connection to NATS JetStream.
package bus

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/bonafide-trust/bonafide/pkg/config"
)

// Config holds the settings of NATS.
type Config struct {
	URL      config.Secret `koanf:"url" help:"The NATS servers, separated by commas."`
	Replicas int           `koanf:"replicas" help:"The copies kept of each stream that Bonafide creates. Use 3 on a cluster."`
}

const (
	// duplicateWindow is how long a stream recognises a republished event.
	duplicateWindow = 10 * time.Minute
	// PublishTimeout is how long a publisher waits for a stream's acknowledgement.
	PublishTimeout = 5 * time.Second
)

// Stream describes a stream to create where none holds its subjects.
type Stream struct {
	Name     string
	Subjects []string
	MaxAge   time.Duration
}

// Bus is a connection that is remade for as long as it is open.
type Bus struct {
	Conn      *nats.Conn
	JetStream jetstream.JetStream

	replicas  int
	connected atomic.Bool
}

// Connect returns at once, whether or not a server answers.
func Connect(service string, cfg Config, log *slog.Logger) (*Bus, error) {
	if cfg.URL == "" {
		return nil, config.Missing("nats.url")
	}
	b := &Bus{replicas: cfg.Replicas}
	conn, err := nats.Connect(cfg.URL.Reveal(),
		nats.Name(service),
		nats.RetryOnFailedConnect(true),
		nats.MaxReconnects(-1),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(250*time.Millisecond),
		// The outbox is the buffer. A second one here would send late and twice.
		nats.ReconnectBufSize(-1),
		// A silent link is noticed within about six seconds.
		nats.PingInterval(2*time.Second),
		nats.FlusherTimeout(PublishTimeout),
		nats.ConnectHandler(func(*nats.Conn) { b.connected.Store(true) }),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			b.connected.Store(false)
			if err != nil {
				log.Warn("lost NATS", "error", err)
			}
		}),
		nats.ReconnectHandler(func(*nats.Conn) {
			b.connected.Store(true)
			log.Info("reached NATS again")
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

// Connected never waits. The connection's own methods can, for as long as an
// attempt to reach a silent server lasts.
func (b *Bus) Connected() bool { return b.connected.Load() }

// Close ends the connection.
func (b *Bus) Close() { b.Conn.Close() }

// Ensure returns the name of the stream that holds subject. One that exists is
// used as it is, whoever made it; otherwise fallback is created.
func (b *Bus) Ensure(ctx context.Context, subject string, fallback Stream) (string, error) {
	if !b.Conn.IsConnected() {
		return "", nats.ErrDisconnected
	}
	ctx, cancel := context.WithTimeout(ctx, PublishTimeout)
	defer cancel()
	name, err := b.JetStream.StreamNameBySubject(ctx, subject)
	if !errors.Is(err, jetstream.ErrStreamNotFound) {
		return name, err
	}
	_, err = b.JetStream.CreateStream(ctx, jetstream.StreamConfig{
		Name:       fallback.Name,
		Subjects:   fallback.Subjects,
		MaxAge:     fallback.MaxAge,
		Storage:    jetstream.FileStorage,
		Replicas:   b.replicas,
		Duplicates: min(duplicateWindow, fallback.MaxAge),
	})
	if err != nil {
		return "", fmt.Errorf("create the stream %s: %w", fallback.Name, err)
	}
	return fallback.Name, nil
}
