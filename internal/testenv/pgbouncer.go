package testenv

import (
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

// ThroughPgBouncer rewrites a Postgres URL to lead through a real PgBouncer in transaction
// mode. It has fewer server connections than a service opens, and hands them out in turn.
func ThroughPgBouncer[URL ~string](t testing.TB, postgresURL *URL) {
	t.Helper()
	program, err := exec.LookPath("pgbouncer")
	if err != nil {
		program, err = exec.LookPath("/usr/sbin/pgbouncer")
	}
	require.NoError(t, err, "run make test-deps")
	location, err := url.Parse(string(*postgresURL))
	require.NoError(t, err)
	port := freePort(t)

	// The folders of t.TempDir are closed to the account that PgBouncer runs as under root.
	dir, err := os.MkdirTemp("", "bonafide-pgbouncer-")
	require.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	require.NoError(t, os.Chmod(dir, 0o755))
	password, _ := location.User.Password()
	users, settings := filepath.Join(dir, "users.txt"), filepath.Join(dir, "pgbouncer.ini")
	require.NoError(t, os.WriteFile(users, fmt.Appendf(nil, "%q %q\n", location.User.Username(), password), 0o644))
	require.NoError(t, os.WriteFile(settings, fmt.Appendf(nil, `[databases]
* = host=%s port=%s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %d
unix_socket_dir =
auth_type = scram-sha-256
auth_file = %s
pool_mode = transaction
default_pool_size = 6
server_round_robin = 1
`, location.Hostname(), location.Port(), port, users), 0o644))

	command := exec.CommandContext(t.Context(), program, "--quiet", settings)
	if os.Geteuid() == 0 {
		const nobody = 65534
		command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	startProcess(t, command, port)
	location.Host = loopback(port)
	*postgresURL = URL(location.String())
}
