package service

import (
	"context"

	"github.com/redis/go-redis/v9"

	"github.com/bonafide-trust/bonafide/internal/minversion"
	"github.com/bonafide-trust/bonafide/internal/redisconn"
	"github.com/bonafide-trust/bonafide/pkg/certs"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
)

// RedisConfig holds the settings of Redis.
type RedisConfig struct {
	URL config.Secret `koanf:"url" help:"A Redis server or a cluster's node, such as redis://host:6379/0, or rediss:// for TLS. For Sentinel, add ?master_name=name."`

	Certs *certs.Store `koanf:"-"`
}

// RedisKeys removes many keys at once, which in a cluster no single command can.
type RedisKeys interface {
	Delete(ctx context.Context, keys []string) error
	DeleteMatching(ctx context.Context, pattern string) error
}

// OpenRedis returns a client that connects on first use. In a cluster it lasts as long as
// the process: Close leaves the connections to the other nodes open.
func OpenRedis(cfg RedisConfig) (*redis.Client, error) {
	conn, err := redisconn.Open(cfg.URL, cfg.Certs)
	if err != nil {
		return nil, err
	}
	return conn.Client, nil
}

func (rt *Runtime) openRedis() error {
	conn, err := redisconn.Open(rt.cfg.Redis.URL, rt.cfg.Redis.Certs)
	if err != nil {
		return err
	}
	rt.Redis, rt.RedisKeys = conn.Client, conn
	rt.OnClose(func() { _ = conn.Close() })
	telemetry.QueryGauge(rt.Metrics, minversion.Redis.Gauge(), func(ctx context.Context) (float64, error) {
		server, err := conn.Describe(ctx)
		return minversion.Redis.TooOld(server.Version), err
	})
	return nil
}
