package operate

import (
	"context"
	"net/url"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/localinfra"
	"github.com/bonafide-trust/bonafide/internal/stack"
	"github.com/bonafide-trust/bonafide/internal/stackfile"
	"github.com/bonafide-trust/bonafide/internal/testenv"
)

// cluster is empty servers, a lone sandbox, and the settings for services to run apart on them.
type cluster struct {
	t *testing.T
	// environ holds the services' settings, and the manual's variables.
	environ                            []string
	secrets, config, adminURL, natsURL string
	lookupURL                          string
	addresses                          map[string]string
	running                            map[string]*harness.Process
}

func newCluster(t *testing.T, peerKey string) *cluster {
	servers, sandboxDir, blobs := t.TempDir(), t.TempDir(), t.TempDir()
	start := func(start func(context.Context, localinfra.Options) (*localinfra.Server, error)) string {
		server, err := start(t.Context(), localinfra.Options{Dir: servers, Throwaway: true})
		require.NoError(t, err)
		t.Cleanup(func() { assert.NoError(t, server.Stop()) })
		return server.URL
	}
	superuserURL, redisURL := start(localinfra.StartPostgres), start(localinfra.StartRedis)
	c := &cluster{
		t: t, secrets: t.TempDir(), config: filepath.Join(sandboxDir, stack.SandboxYAML), natsURL: start(localinfra.StartNATS),
		addresses: map[string]string{}, running: map[string]*harness.Process{},
	}
	sandbox := harness.Start(t, harness.Command(t, nil, "sandbox", "--listen", "127.0.0.1:0", "--data", sandboxDir))
	sandbox.Await("the sandbox", func() bool { return strings.Contains(sandbox.Output(), "The sandbox is up.") })

	// The administrator is no superuser, as on a managed Postgres.
	superuser := connect(t, superuserURL)
	execute(t, superuser, `CREATE ROLE admin LOGIN CREATEROLE CREATEDB PASSWORD 'admin'; ALTER DATABASE bonafide OWNER TO admin`)
	require.NoError(t, superuser.Close(t.Context()))
	asAdmin := func(database string) string {
		location, err := url.Parse(superuserURL)
		require.NoError(t, err)
		location.User, location.Path = url.UserPassword("admin", "admin"), database
		return location.String()
	}
	c.adminURL = asAdmin("bonafide")

	for _, name := range []string{"gateway", "sender-registry", "reputation-worker", "regulator-exporter"} {
		c.addresses[name] = harness.FreeAddress(t)
	}
	gateway, registry, lookups := "http://"+c.addresses["gateway"], "http://"+c.addresses["sender-registry"], harness.FreeAddress(t)
	c.lookupURL = "http://" + lookups
	c.environ = []string{
		"ADMIN_URL=" + c.adminURL, "SERVER_URL=" + asAdmin("postgres"), "RESTORED_URL=" + asAdmin("bonafide_restored"), "REDIS_URL=" + redisURL,
		"BLOBS=" + blobs, "SECRETS=" + c.secrets, "CONFIG=" + c.config,
		"BONAFIDE_URL=" + gateway, "BONAFIDE_PUBLIC_URL=" + gateway,
		"BONAFIDE_NATS_URL=" + c.natsURL, "BONAFIDE_REDIS_URL=" + redisURL, "BONAFIDE_BLOBS_URL=file://" + blobs,
		"BONAFIDE_WRAPPING_KEY_PATH=" + filepath.Join(c.secrets, stackfile.WrappingKeyName),
		"BONAFIDE_AUTH_JWKS_URL=" + gateway + "/.well-known/jwks.json", "BONAFIDE_AUTH_TOKEN_URL=" + gateway + "/oauth/token", "BONAFIDE_AUTH_CLIENT_SECRET=" + peerKey,
		"BONAFIDE_GATEWAY_LISTEN=" + c.addresses["gateway"],
		"BONAFIDE_GATEWAY_UPSTREAMS_REGISTRY=" + registry, "BONAFIDE_GATEWAY_UPSTREAMS_EXPORTER=http://" + c.addresses["regulator-exporter"],
		"BONAFIDE_REGISTRY_LISTEN=" + c.addresses["sender-registry"], "BONAFIDE_REGISTRY_LOOKUP_LISTEN=" + lookups, "BONAFIDE_REGISTRY_GRPC_LISTEN=127.0.0.1:0",
		"BONAFIDE_REPUTATION_LISTEN=" + c.addresses["reputation-worker"],
		"BONAFIDE_EXPORTER_LISTEN=" + c.addresses["regulator-exporter"], "BONAFIDE_EXPORTER_REGISTRY_URL=" + registry,
		"BONAFIDE_EXPORTER_SIGNER_KEY_PATH=" + filepath.Join(c.secrets, stackfile.ExportKeyName),
	}
	return c
}

func (c *cluster) serveCommand(name string, environ ...string) *exec.Cmd {
	database := "BONAFIDE_POSTGRES_URL_FILE=" + filepath.Join(c.secrets, name+"-db")
	return harness.Command(c.t, slices.Concat(c.environ, []string{database}, environ), "serve", name, "--config", c.config)
}

// serve starts the services that are not running.
func (c *cluster) serve() {
	for name := range c.addresses {
		if c.running[name] == nil {
			c.running[name] = harness.Start(c.t, c.serveCommand(name))
		}
	}
	for name, address := range c.addresses {
		c.running[name].Await(name, func() bool { return testenv.Ready(address) })
	}
}

func (c *cluster) stopAllBut(kept string) {
	for name, process := range c.running {
		if name != kept {
			require.Zero(c.t, process.Signal(syscall.SIGTERM))
			delete(c.running, name)
		}
	}
}
