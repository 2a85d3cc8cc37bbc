package service

import (
	"context"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/blobstore"
	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/certs"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
)

// Config holds the settings that all services have in common.
type Config struct {
	Postgres       postgres.Config       `koanf:"postgres"`
	NATS           bus.Config            `koanf:"nats"`
	Redis          RedisConfig           `koanf:"redis"`
	Blobs          blobstore.Config      `koanf:"blobs"`
	WrappingKey    envelope.Config       `koanf:"wrapping_key"`
	TLS            certs.Config          `koanf:"tls"`
	Auth           auth.Config           `koanf:"auth"`
	Log            telemetry.LogConfig   `koanf:"log"`
	Trace          telemetry.TraceConfig `koanf:"trace"`
	PublicURL      string                `koanf:"public_url" help:"The gateway's address as callers see it, for the links in replies."`
	TrustedProxies []netip.Prefix        `koanf:"trusted_proxies" help:"The networks whose X-Forwarded-For the services behind the gateway believe: the gateway's own."`
	MaxInFlight    int                   `koanf:"max_in_flight" help:"How many requests a replica works on at once. The next is refused with a retryable 503."`
	Profiling      bool                  `koanf:"profiling" help:"Serves Go's profiles under /debug/pprof/, without credentials."`
	DrainDelay     time.Duration         `koanf:"drain_delay" help:"How long a service goes on serving after SIGTERM while it reports not ready."`

	Host Host `koanf:"-"`

	certs *certs.Store
}

// Host is what the program that runs a service can put in place of the real
// thing. Any field may be left zero.
type Host struct {
	// Clock dates and expires things. Background loops pace themselves in real time.
	Clock clockwork.Clock
	Log   *slog.Logger
	// Listen lets the program hand over a port that it has already opened.
	Listen func(address string) (net.Listener, error)
}

// WithDefaults fills the zero fields with the real clock, a log on standard error
// and real listeners.
func (h Host) WithDefaults(level slog.Level) Host {
	if h.Clock == nil {
		h.Clock = clockwork.NewRealClock()
	}
	if h.Log == nil {
		h.Log = telemetry.NewLogger(os.Stderr, telemetry.LogConfig{Level: level})
	}
	if h.Listen == nil {
		h.Listen = func(address string) (net.Listener, error) {
			return new(net.ListenConfig).Listen(context.Background(), "tcp", address)
		}
	}
	return h
}

// DefaultConfig returns the defaults. It names no server.
func DefaultConfig() Config {
	return Config{
		Postgres:       postgres.Config{MaxConns: 16},
		NATS:           bus.Config{Replicas: 1},
		WrappingKey:    envelope.Config{Vault: envelope.VaultConfig{Mount: "transit", Key: "bonafide"}},
		Auth:           auth.Config{Issuer: "bonafide", Audience: "bonafide", Refresh: auth.DefaultRefresh},
		Trace:          telemetry.TraceConfig{SampleRatio: 1},
		MaxInFlight:    1024,
		TrustedProxies: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("::1/128")},
	}
}
