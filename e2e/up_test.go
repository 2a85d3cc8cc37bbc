package e2e

import (
	"fmt"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/settings"
	"github.com/bonafide-trust/bonafide/internal/stackfile"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

func (s *stack) restart() *stack {
	return upWith(s.t, s.dir, command(nil, "up", "--data", s.dir, "--listen", "127.0.0.1:0"))
}

// importOne registers a value for the first tenant.
func (s *stack) importOne(value string) {
	s.as(s.Keys.Admin).Post("/v1/admin/sender-ids/import", []byte("value,tenantId,registrantOrgName\n"+value+","+s.TenantID+",Acme\n")).Expect(200)
}

func isListening(t *testing.T, serverURL string) bool {
	location, err := url.Parse(serverURL)
	require.NoError(t, err)
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", location.Host)
	return err == nil && conn.Close() == nil
}

func TestUpKeepsItsDataAndStopsAllItStarted(t *testing.T) {
	t.Parallel()
	first := up(t)
	info, err := os.Stat(filepath.Join(first.dir, stackfile.Name))
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o600), info.Mode())
	for name, address := range first.Services {
		for _, probe := range []string{"/healthz", "/readyz", "/metrics"} {
			assert.Equal(t, 200, testenv.NewClient(t, address, "").Get(probe).Status, name+probe)
		}
	}
	assert.Contains(t, run(t, nil, "up", "--data", first.dir, "--listen", "127.0.0.1:0").expect(1).stderr, "in use")
	first.importOne("KEPT")

	first.signal(syscall.SIGKILL)
	second := first.restart()
	assert.Equal(t, first.Accounts, second.Accounts)
	second.cli("verify", "KEPT").expect(0)
	js := testenv.ConnectJetStream(t, second.NATSURL)
	testenv.Await(t, "the import's event", func() bool { return len(testenv.Stored(t, js, events.SenderImported)) == 1 })

	assert.Zero(t, second.signal(syscall.SIGTERM))
	assert.NotContains(t, second.output.String(), `"level":"ERROR"`)
	for _, server := range []string{second.PostgresURL, second.RedisURL} {
		assert.False(t, isListening(t, server), server)
	}
	assert.Contains(t, second.cli("demo").expect(1).stderr, "no running stack")
}

func TestUpWorksForAnOrdinaryUserWithoutRedis(t *testing.T) {
	t.Parallel()
	dir, err := os.MkdirTemp("", "bonafide e2e ")
	require.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	cmd := command([]string{"PATH=/nowhere", "HOME=" + dir}, "up", "--data", dir, "--listen", "127.0.0.1:0")
	if os.Geteuid() == 0 {
		const nobody = 65534
		require.NoError(t, os.Chown(dir, nobody, nobody))
		cmd.Dir, cmd.SysProcAttr = dir, &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	s := upWith(t, dir, cmd)
	assert.NoFileExists(t, filepath.Join(dir, "redis.log"))
	assert.Contains(t, s.cli("demo").expect(0).stdout, "ACTIVE, ALLOW")
}

// external is Postgres, NATS and Redis as an operator would bring them. A stack
// lends its servers, with a database of their own.
func external(t *testing.T) (s *stack, adminURL string) {
	s = up(t)
	conn, err := pgx.Connect(t.Context(), s.PostgresURL)
	require.NoError(t, err)
	_, err = conn.Exec(t.Context(), `CREATE DATABASE production`)
	require.NoError(t, err)
	require.NoError(t, conn.Close(t.Context()))
	return s, strings.Replace(s.PostgresURL, "/bonafide?", "/production?", 1)
}

func TestNoServiceCanReadAnothersSchema(t *testing.T) {
	t.Parallel()
	s := up(t)
	for _, name := range settings.ServiceNames() {
		roleURL := strings.TrimSpace(run(t, []string{"BONAFIDE_POSTGRES_URL=" + s.PostgresURL}, "db", "provision", name).expect(0).stdout)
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

func freeAddress(t *testing.T) string {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, listener.Close())
	return listener.Addr().String()
}

// This follows the manual's steps for running the services apart.
func TestServeFromNothing(t *testing.T) {
	t.Parallel()
	servers, adminURL := external(t)
	dir, gateway, registry := t.TempDir(), freeAddress(t), freeAddress(t)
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
		provisioned := run(t, []string{"BONAFIDE_POSTGRES_URL=" + adminURL}, "db", "provision", service).expect(0).stdout
		return []string{"BONAFIDE_POSTGRES_URL=" + strings.TrimSpace(provisioned)}
	}
	gatewayEnv, registryEnv := append(database("gateway"), "BONAFIDE_GATEWAY_PORT_8080_TCP=from Kubernetes"), database("sender-registry")

	assert.Contains(t, run(t, gatewayEnv, "serve", "gateway", "--config", configPath).expect(1).stderr, "wrapping_key.path")
	assert.Contains(t, run(t, []string{"BONAFIDE_LOG_LEVL=debug"}, "serve", "gateway").expect(1).stderr, "BONAFIDE_LOG_LEVL")
	assert.Contains(t, run(t, nil, "serve", "sandbox").expect(2).stderr, "sender-registry")
	run(t, nil, "wrapping-key", "create", keyPath).expect(0)
	run(t, nil, "wrapping-key", "create", keyPath).expect(1)
	adminKey := strings.TrimSpace(run(t, gatewayEnv, "keys", "bootstrap", "first-admin", "--config", configPath).expect(0).stdout)

	registryProcess := start(t, command(registryEnv, "serve", "sender-registry", "--config", configPath))
	start(t, command(gatewayEnv, "serve", "gateway", "--config", configPath)).await("the gateway", func() bool { return testenv.Ready(gateway) })
	registryProcess.await("the registry, which started first", func() bool { return testenv.Ready(registry) })

	admin := func(args ...string) string {
		return strings.TrimSpace(run(t, []string{"BONAFIDE_URL=http://" + gateway, "BONAFIDE_API_KEY=" + adminKey}, args...).expect(0).stdout)
	}
	tenant := admin("tenants", "create", "Acme", "--plan", "enterprise")
	key := admin("keys", "create", "router", "--tenant", tenant, "--scopes", "sender:verify")
	register := filepath.Join(dir, "register.csv")
	require.NoError(t, os.WriteFile(register, []byte("value,tenantId,registrantOrgName\nACME,"+tenant+",Acme\n"), 0o600))
	admin("senders", "import", register)
	run(t, nil, "verify", "acme", "--url", "http://"+gateway, "--key", key).expect(0)

	assert.Contains(t, admin("tenants", "list"), "enterprise")
	listed := strings.Split(admin("keys", "list", "--tenant", tenant), "\n")
	require.Len(t, listed, 2)
	admin("keys", "revoke", strings.Fields(listed[1])[0])
	assert.Contains(t, run(t, nil, "verify", "acme", "--url", "http://"+gateway, "--key", key).expect(1).stderr, "revoked")
	assert.Zero(t, registryProcess.signal(syscall.SIGTERM))
}
