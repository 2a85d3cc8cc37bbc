package doctor

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/bonafide-trust/bonafide/internal/minversion"
	"github.com/bonafide-trust/bonafide/internal/redisconn"
)

// redisProbes is enough keys to reach every node of a small cluster.
const redisProbes = 32

func (e *exam) checkRedis(ctx context.Context, n *notes) {
	const reach = "Check redis.url, and that the server is running. Verify works without it; one-time codes do not."
	conn, err := redisconn.Open(e.Settings.Redis.URL, e.Settings.Redis.Certs)
	if err != nil {
		n.fail(err.Error(), reach)
		return
	}
	defer func() { _ = conn.Close() }()
	server, err := conn.Describe(ctx)
	if err != nil {
		n.fail(err.Error(), reach)
		return
	}
	if server.Mode == "sentinel" {
		n.fail("redis.url names a Sentinel, and no primary", "Add ?master_name= and the name that the Sentinel monitors.")
		return
	}
	if err := minversion.Redis.Check(server.Version); err != nil {
		n.fail(err.Error(), "Upgrade Redis.")
	}
	probes := conn.Pipeline()
	for range redisProbes {
		probes.Set(ctx, "bonafide:doctor:"+rand.Text(), "", time.Millisecond)
	}
	if _, err := probes.Exec(ctx); err != nil {
		n.fail("Redis takes no writes: "+err.Error(), "Name a primary in redis.url, and check the server's memory and the user's permissions.")
		return
	}
	n.ok("Redis answers")
	options := conn.Options()
	if socket, err := options.Dialer(ctx, options.Network, options.Addr); err == nil {
		defer socket.Close()
		judgeConnection(n, "Redis", socket, "Use rediss:// in redis.url.")
	}
}
