package service

import (
	"context"
	"net"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/bonafide-trust/bonafide/pkg/certs"
	"github.com/bonafide-trust/bonafide/pkg/config"
)

// RedisConfig holds the settings of Redis.
type RedisConfig struct {
	URL config.Secret `koanf:"url" help:"The Redis server, such as redis://host:6379/0, or rediss:// for TLS."`

	Certs *certs.Store `koanf:"-"`
}

// OpenRedis returns a client that connects on first use.
func OpenRedis(cfg RedisConfig) (*redis.Client, error) {
	if cfg.URL == "" {
		return nil, config.Missing("redis.url")
	}
	options, err := redis.ParseURL(cfg.URL.Reveal())
	if err != nil {
		return nil, config.Invalid("redis.url", "must be a URL such as redis://host:6379/0")
	}
	// Redis holds only what can be done without, so it is not waited for long. Nor
	// is a command sent twice: it may be a counter's.
	const patience = time.Second
	options.DialTimeout, options.ReadTimeout, options.WriteTimeout, options.PoolTimeout = patience, patience, patience, patience
	options.MaxRetries, options.DialerRetries = -1, 1
	options.ContextTimeoutEnabled = true
	if fromURL := options.TLSConfig; fromURL != nil {
		options.Dialer = func(ctx context.Context, network, address string) (net.Conn, error) {
			current := fromURL.Clone()
			cfg.Certs.Complete(current)
			return redis.NewDialer(&redis.Options{DialTimeout: patience, TLSConfig: current})(ctx, network, address)
		}
	}
	return redis.NewClient(options), nil
}
