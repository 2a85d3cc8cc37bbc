package redisconn_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/redisconn"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/ratelimit"
)

func open(t *testing.T, url string) *redisconn.Conn {
	conn, err := redisconn.Open(config.Secret(url), nil)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, conn.Close()) })
	return conn
}

// useEveryFeature does what the services do with Redis, over keys in many slots.
func useEveryFeature(t *testing.T, conn *redisconn.Conn) {
	ctx, limiter := t.Context(), ratelimit.New(conn.Client, clockwork.NewFakeClock())
	var keys []string
	for i := range 30 {
		key := fmt.Sprintf("%s:%d", t.Name(), i)
		keys = append(keys, key)
		require.NoError(t, conn.Set(ctx, key, i, time.Minute).Err())
		for _, allowed := range []bool{true, false} {
			decision, err := limiter.AllowShared(ctx, "limit:"+key, ratelimit.Limit{Count: 1, Per: time.Minute})
			require.NoError(t, err)
			assert.Equal(t, allowed, decision.Allowed)
		}
	}
	require.NoError(t, conn.Delete(ctx, keys[:10]))
	assert.ErrorIs(t, conn.Get(ctx, keys[9]).Err(), redis.Nil)
	assert.Equal(t, "10", conn.Get(ctx, keys[10]).Val())
	require.NoError(t, conn.DeleteMatching(ctx, t.Name()+":*"))
	for _, key := range keys {
		assert.ErrorIs(t, conn.Get(ctx, key).Err(), redis.Nil)
		assert.EqualValues(t, 1, conn.Exists(ctx, "limit:"+key).Val())
	}
}

func TestOneServer(t *testing.T) {
	t.Parallel()
	server := testenv.StartRedisWith(t, "user limited on >secret ~* +@all -@dangerous")
	for name, url := range map[string]string{
		"plain":        server.URL() + "/2",
		"old protocol": server.URL() + "?protocol=2",
		"without INFO": strings.Replace(server.URL(), "//", "//limited:secret@", 1),
	} {
		t.Run(name, func(t *testing.T) {
			conn := open(t, url)
			useEveryFeature(t, conn)
			described, err := conn.Describe(t.Context())
			require.NoError(t, err)
			assert.Equal(t, server.InfoMap(t.Context(), "server").Item("Server", "redis_version"), described.Version)
		})
	}
}

func TestAServerThatDoesNotKnowHello(t *testing.T) {
	t.Parallel()
	conn := open(t, testenv.StartRedisWith(t, `rename-command HELLO ""`).URL())
	useEveryFeature(t, conn)
	described, err := conn.Describe(t.Context())
	require.NoError(t, err)
	assert.Regexp(t, `^\d+\.\d+`, described.Version)
}

func TestACluster(t *testing.T) {
	t.Parallel()
	nodes := testenv.StartRedisCluster(t)
	t.Run("is found from one node", func(t *testing.T) { useEveryFeature(t, open(t, nodes[0].URL()+"/0")) })
	for _, node := range nodes {
		assert.Positive(t, node.DBSize(t.Context()).Val())
	}
	t.Run("is found though the first node is gone", func(t *testing.T) {
		gone := testenv.StartRedisWith(t, "")
		gone.Kill()
		useEveryFeature(t, open(t, gone.URL()+"?addr="+nodes[1].Options().Addr))
	})
}

func TestSentinelsNewPrimaryIsFollowed(t *testing.T) {
	t.Parallel()
	primary := testenv.StartRedisWith(t, "repl-diskless-sync-delay 0")
	replica := testenv.StartRedisWith(t, fmt.Sprintf("replicaof 127.0.0.1 %d", primary.Port))
	testenv.Await(t, "the replica", func() bool { return strings.Contains(primary.Info(t.Context(), "replication").Val(), "state=online") })
	sentinel := testenv.StartRedisWith(t, fmt.Sprintf("sentinel monitor main 127.0.0.1 %d 1", primary.Port), "--sentinel")
	conn := open(t, sentinel.URL()+"/0?master_name=main")
	t.Run("before", func(t *testing.T) { useEveryFeature(t, conn) })

	testenv.Await(t, "a failover to start", func() bool { return sentinel.Do(t.Context(), "sentinel", "failover", "main").Err() == nil })
	testenv.Await(t, "the promotion", func() bool { return strings.Contains(replica.Info(t.Context(), "replication").Val(), "role:master") })
	primary.Kill()
	testenv.Await(t, "a write", func() bool { return conn.Set(t.Context(), "after", "yes", 0).Err() == nil })
	assert.Equal(t, "yes", replica.Get(t.Context(), "after").Val())
	t.Run("after", func(t *testing.T) { useEveryFeature(t, conn) })
}

func TestBadURLsAreRefusedWithoutTheirPassword(t *testing.T) {
	for _, url := range []string{
		"", "host:6379", "redis://:hunter2@host/x", "redis://:hunter2%@host", "redis://:hunter2@host?master_name=m&route_randomly=true",
	} {
		_, err := redisconn.Open(config.Secret(url), nil)
		require.ErrorContains(t, err, "redis.url", url)
		assert.NotContains(t, err.Error(), "hunter2")
	}
}
