package localinfra

import (
	"os/exec"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRedisServerStartsEmpty(t *testing.T) {
	t.Parallel()
	needRedisServer(t)
	opts := throwaway(t)
	first := mustStart(t, StartRedis, opts)
	client := redisClient(t, first.URL)
	require.NoError(t, client.Set(t.Context(), "key", "value", 0).Err())
	require.NoError(t, client.Save(t.Context()).Err())
	require.NoError(t, first.Stop())

	keys, err := redisClient(t, mustStart(t, StartRedis, opts).URL).DBSize(t.Context()).Result()
	require.NoError(t, err)
	assert.Zero(t, keys)
}

func TestMiniredisStandsInAndExpiresKeys(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	opts := throwaway(t)
	server := mustStart(t, StartRedis, opts)
	client := redisClient(t, server.URL)
	require.NoError(t, client.Set(t.Context(), "lasting", "value", time.Hour).Err())
	require.NoError(t, client.Set(t.Context(), "brief", "value", 50*time.Millisecond).Err())

	eventually(t, "the brief key expires", func() bool {
		n, err := client.Exists(t.Context(), "brief").Result()
		return err == nil && n == 0
	})
	assert.Equal(t, "value", client.Get(t.Context(), "lasting").Val())

	require.NoError(t, server.Stop())
	opts.Port = server.Port
	assert.Equal(t, server.URL, mustStart(t, StartRedis, opts).URL)
}

func needRedisServer(t *testing.T) {
	t.Helper()
	if _, err := exec.LookPath("redis-server"); err != nil {
		t.Skip("redis-server is not installed")
	}
}
