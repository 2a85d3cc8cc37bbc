package e2e

import (
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/settings"
	"github.com/bonafide-trust/bonafide/internal/stackfile"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

// importOne registers a value for the first tenant.
func importOne(s *harness.Stack, value string) {
	s.As(s.Keys.Admin).Post("/v1/admin/sender-ids/import", []byte("value,tenantId,registrantOrgName\n"+value+","+s.TenantID+",Acme\n")).Expect(200)
}

func isListening(t *testing.T, serverURL string) bool {
	location, err := url.Parse(serverURL)
	require.NoError(t, err)
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", location.Host)
	return err == nil && conn.Close() == nil
}

func TestUpKeepsItsDataAndStopsAllItStarted(t *testing.T) {
	t.Parallel()
	first := harness.Up(t)
	info, err := os.Stat(filepath.Join(first.Dir, stackfile.Name))
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o600), info.Mode())
	for name, address := range first.Services {
		for _, probe := range []string{"/healthz", "/readyz", "/metrics"} {
			assert.Equal(t, 200, testenv.NewClient(t, address, "").Get(probe).Status, name+probe)
		}
	}
	assert.Contains(t, harness.Run(t, nil, "up", "--data", first.Dir, "--listen", "127.0.0.1:0").Expect(1).Stderr, "in use")
	importOne(first, "KEPT")

	first.Signal(syscall.SIGKILL)
	second := harness.UpIn(t, first.Dir)
	assert.Equal(t, first.Accounts, second.Accounts)
	second.CLI("verify", "KEPT").Expect(0)
	js := testenv.ConnectJetStream(t, second.NATSURL)
	testenv.Await(t, "the import's event", func() bool { return len(testenv.Stored(t, js, events.SenderImported)) == 1 })

	assert.Zero(t, second.Signal(syscall.SIGTERM))
	assert.NotContains(t, second.Output(), `"level":"ERROR"`)
	for _, server := range []string{second.PostgresURL, second.RedisURL} {
		assert.False(t, isListening(t, server), server)
	}
	assert.Contains(t, second.CLI("demo").Expect(1).Stderr, "no running stack")
}

func TestUpWorksForAnOrdinaryUserWithoutRedis(t *testing.T) {
	t.Parallel()
	dir, err := os.MkdirTemp("", "bonafide e2e ")
	require.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	cmd := harness.Command(t, []string{"PATH=/nowhere", "HOME=" + dir}, "up", "--data", dir, "--listen", "127.0.0.1:0")
	if os.Geteuid() == 0 {
		const nobody = 65534
		require.NoError(t, os.Chown(dir, nobody, nobody))
		// That user may not be allowed into the checkout.
		cmd.Path = filepath.Join(dir, "bonafide")
		harness.Finish(t, exec.CommandContext(t.Context(), "install", harness.Binary(t), cmd.Path)).Expect(0)
		cmd.Dir, cmd.SysProcAttr = dir, &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	s := harness.UpWith(t, dir, cmd)
	assert.NoFileExists(t, filepath.Join(dir, "redis.log"))
	assert.Contains(t, s.CLI("demo").Expect(0).Stdout, "ACTIVE, ALLOW")
}

// external is Postgres, NATS and Redis as an operator would bring them. A stack
// lends its servers, with a database of their own.
func external(t *testing.T) (s *harness.Stack, adminURL string) {
	s = harness.Up(t)
	conn, err := pgx.Connect(t.Context(), s.PostgresURL)
	require.NoError(t, err)
	_, err = conn.Exec(t.Context(), `CREATE DATABASE production`)
	require.NoError(t, err)
	require.NoError(t, conn.Close(t.Context()))
	return s, strings.Replace(s.PostgresURL, "/bonafide?", "/production?", 1)
}

func TestNoServiceCanReadAnothersSchema(t *testing.T) {
	t.Parallel()
	s := harness.Up(t)
	for _, name := range settings.ServiceNames() {
		roleURL := strings.TrimSpace(harness.Run(t, []string{"BONAFIDE_POSTGRES_URL=" + s.PostgresURL}, "db", "provision", name).Expect(0).Stdout)
		conn, err := pgx.Connect(t.Context(), roleURL)
		require.NoError(t, err)
		for _, other := range settings.ServiceNames() {
			_, err := conn.Exec(t.Context(), fmt.Sprintf(`SELECT FROM %s.tenant_keys`, postgres.SchemaOf(other)))
			if other == name {
				assert.NoError(t, err)
				continue
			}
			assert.ErrorContains(t, err, "permission denied for schema", "%s reads %s", name, other)
			_, err = conn.Exec(t.Context(), `SET ROLE `+postgres.SchemaOf(other))
			assert.ErrorContains(t, err, "permission denied", "%s becomes %s", name, other)
		}
		require.NoError(t, conn.Close(t.Context()))
	}
}

// This follows the manual's steps for running the services apart.
func TestServeFromNothing(t *testing.T) {
	t.Parallel()
	servers, adminURL := external(t)
	dir, gateway, registry := t.TempDir(), harness.FreeAddress(t), harness.FreeAddress(t)
	configPath, keyPath := filepath.Join(dir, "bonafide.yaml"), filepath.Join(dir, "wrapping-key.json")
	require.NoError(t, os.WriteFile(configPath, fmt.Appendf(nil, `
public_url: http://%[1]s
nats: {url: %[3]q}
redis: {url: %[4]q}
blobs: {url: "file://%[5]s"}
wrapping_key: {path: %[6]q}
auth: {jwks_url: "http://%[1]s/.well-known/jwks.json"}
gateway:
  listen: %[1]s
  upstreams: {registry: "http://%[2]s"}
registry:
  listen: %[2]s
  lookup_listen: 127.0.0.1:0
  grpc_listen: 127.0.0.1:0
  dns: {resolvers: ["127.0.0.1:1", "127.0.0.1:2"]}
`, gateway, registry, servers.NATSURL, servers.RedisURL, dir, keyPath), 0o600))
	database := func(service string) []string {
		provisioned := harness.Run(t, []string{"BONAFIDE_POSTGRES_URL=" + adminURL}, "db", "provision", service).Expect(0).Stdout
		return []string{"BONAFIDE_POSTGRES_URL=" + strings.TrimSpace(provisioned)}
	}
	gatewayEnv, registryEnv := append(database("gateway"), "BONAFIDE_GATEWAY_PORT_8080_TCP=from Kubernetes"), database("sender-registry")

	assert.Contains(t, harness.Run(t, gatewayEnv, "serve", "gateway", "--config", configPath).Expect(1).Stderr, "wrapping_key.path")
	assert.Contains(t, harness.Run(t, []string{"BONAFIDE_LOG_LEVL=debug"}, "serve", "gateway").Expect(1).Stderr, "BONAFIDE_LOG_LEVL")
	assert.Contains(t, harness.Run(t, nil, "serve", "sandbox").Expect(2).Stderr, "sender-registry")
	harness.Run(t, nil, "wrapping-key", "create", keyPath).Expect(0)
	harness.Run(t, nil, "wrapping-key", "create", keyPath).Expect(1)
	adminKey := strings.TrimSpace(harness.Run(t, gatewayEnv, "keys", "bootstrap", "first-admin", "--config", configPath).Expect(0).Stdout)

	registryProcess := harness.Start(t, harness.Command(t, registryEnv, "serve", "sender-registry", "--config", configPath))
	harness.Start(t, harness.Command(t, gatewayEnv, "serve", "gateway", "--config", configPath)).Await("the gateway", func() bool { return testenv.Ready(gateway) })
	registryProcess.Await("the registry, which started first", func() bool { return testenv.Ready(registry) })

	admin := func(args ...string) string {
		return strings.TrimSpace(harness.Run(t, []string{"BONAFIDE_URL=http://" + gateway, "BONAFIDE_API_KEY=" + adminKey}, args...).Expect(0).Stdout)
	}
	tenant := admin("tenants", "create", "Acme", "--plan", "enterprise")
	key := admin("keys", "create", "router", "--tenant", tenant, "--scopes", "sender:verify")
	register := filepath.Join(dir, "register.csv")
	require.NoError(t, os.WriteFile(register, []byte("value,tenantId,registrantOrgName\nACME,"+tenant+",Acme\n"), 0o600))
	admin("senders", "import", register)
	harness.Run(t, nil, "verify", "acme", "--url", "http://"+gateway, "--key", key).Expect(0)

	assert.Contains(t, admin("tenants", "list"), "enterprise")
	listed := strings.Split(admin("keys", "list", "--tenant", tenant), "\n")
	require.Len(t, listed, 2)
	admin("keys", "revoke", strings.Fields(listed[1])[0])
	assert.Contains(t, harness.Run(t, nil, "verify", "acme", "--url", "http://"+gateway, "--key", key).Expect(1).Stderr, "revoked")
	assert.Zero(t, registryProcess.Signal(syscall.SIGTERM))
}
