package testenv

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"
)

// RedisServer is a real redis-server of a test's own.
type RedisServer struct {
	*redis.Client
	Port int
	// Kill stops it without warning.
	Kill func()
}

// URL returns the server's address as redis.url takes it.
func (s RedisServer) URL() string { return "redis://" + s.Options().Addr }

// StartRedisWith runs redis-server with more lines of configuration, and more arguments.
func StartRedisWith(t testing.TB, configuration string, args ...string) RedisServer {
	t.Helper()
	port, dir := freePort(t), t.TempDir()
	file := filepath.Join(dir, "redis.conf")
	require.NoError(t, os.WriteFile(file, fmt.Appendf(nil, "bind 127.0.0.1\nport %d\nsave \"\"\ndir %q\n%s\n", port, dir, configuration), 0o600))
	kill := startProcess(t, exec.CommandContext(t.Context(), "redis-server", append([]string{file}, args...)...), port)
	client := redis.NewClient(&redis.Options{Addr: loopback(port)})
	t.Cleanup(func() { _ = client.Close() })
	return RedisServer{Client: client, Port: port, Kill: kill}
}

// StartRedisCluster runs three primaries that share the slots.
func StartRedisCluster(t testing.TB) []RedisServer {
	t.Helper()
	var nodes []RedisServer
	for _, slots := range [][2]int{{0, 5460}, {5461, 10922}, {10923, 16383}} {
		busPort := freePort(t)
		node := StartRedisWith(t, fmt.Sprintf("cluster-enabled yes\ncluster-port %d", busPort))
		require.NoError(t, node.Do(t.Context(), "cluster", "addslotsrange", slots[0], slots[1]).Err())
		for _, earlier := range nodes {
			require.NoError(t, earlier.Do(t.Context(), "cluster", "meet", "127.0.0.1", node.Port, busPort).Err())
		}
		nodes = append(nodes, node)
	}
	for _, node := range nodes {
		Await(t, "the cluster to form", func() bool { return strings.Contains(node.ClusterInfo(t.Context()).Val(), "cluster_state:ok") })
	}
	return nodes
}
