package secure

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/localinfra"
	"github.com/bonafide-trust/bonafide/internal/natsacl"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/internal/testpki"
)

// startPostgres returns the superuser's URL of a server that takes only TLS, and
// only with a client certificate.
func startPostgres(t *testing.T, ca *testpki.Identity) string {
	home := t.TempDir()
	server, err := localinfra.StartPostgres(t.Context(), localinfra.Options{Dir: home, Throwaway: true})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, server.Stop()) })
	conn, err := pgx.Connect(t.Context(), server.URL)
	require.NoError(t, err)
	defer func() { _ = conn.Close(t.Context()) }()
	dir := filepath.Join(home, "cluster", "data")
	info, err := os.Stat(dir)
	require.NoError(t, err)

	own, owner := ca.Issue(), info.Sys().(*syscall.Stat_t)
	for name, source := range map[string]string{"server.crt": own.CertPath, "server.key": own.KeyPath, "root.crt": ca.CertPath} {
		testpki.Overwrite(t, filepath.Join(dir, name), source)
		require.NoError(t, os.Chown(filepath.Join(dir, name), int(owner.Uid), int(owner.Gid)))
	}
	require.NoError(t, os.WriteFile(filepath.Join(dir, "pg_hba.conf"), []byte("hostssl all all 127.0.0.1/32 scram-sha-256 clientcert=verify-ca\n"), 0o600))
	for _, statement := range []string{`ALTER SYSTEM SET ssl = on`, `ALTER SYSTEM SET ssl_ca_file = 'root.crt'`, `SELECT pg_reload_conf()`} {
		_, err := conn.Exec(t.Context(), statement)
		require.NoError(t, err)
	}
	testenv.Await(t, "Postgres to refuse a plain connection", func() bool {
		plain, err := pgx.Connect(t.Context(), server.URL)
		if err == nil {
			require.NoError(t, plain.Close(t.Context()))
		}
		return err != nil && strings.Contains(err.Error(), "no encryption")
	})
	return strings.Replace(server.URL, "sslmode=disable", "sslmode=verify-full", 1)
}

// startRedis returns the URL of a server that takes only TLS, and only with a client certificate.
func startRedis(t *testing.T, ca *testpki.Identity) string {
	own, address := ca.Issue(), harness.FreeAddress(t)
	host, port, _ := net.SplitHostPort(address)
	server := harness.Start(t, exec.Command("redis-server", "--bind", host, "--port", "0", "--tls-port", port, "--save", "", "--dir", t.TempDir(), //nolint:noctx // Start stops it.
		"--tls-cert-file", own.CertPath, "--tls-key-file", own.KeyPath, "--tls-ca-cert-file", ca.CertPath, "--tls-auth-clients", "yes"))
	server.Await("Redis", func() bool { return strings.Contains(server.Output(), "Ready to accept connections") })
	return "rediss://" + address
}

func natsPassword(user string) string { return "secret" + strings.ReplaceAll(user, "-", "") }

// startNATS returns the URL of a server that takes only TLS, under the shipped permissions.
func startNATS(t *testing.T, ca *testpki.Identity) string {
	for _, user := range natsacl.Users {
		t.Setenv(user.PasswordVariable(), natsPassword(user.Name))
	}
	permissions, err := os.ReadFile(filepath.Join(harness.Root(t), "deploy", "nats", "permissions.conf"))
	require.NoError(t, err)
	own := ca.Issue()
	return testenv.StartNATSWith(t, fmt.Sprintf("tls { cert_file: %q, key_file: %q }\n%s", own.CertPath, own.KeyPath, permissions))
}
