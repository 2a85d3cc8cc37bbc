package e2e

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

type exportState struct{ ExportID, State, Day, FileName string }

func (s *stack) exportsDelivered(n int) (exports []exportState) {
	s.t.Helper()
	s.await("exports to be delivered", func() bool {
		exports = testenv.Decode[rest.Page[exportState]](s.as(s.Keys.Admin).Get("/v1/admin/exports?state=DELIVERED").Expect(http.StatusOK)).Items
		return len(exports) >= n
	})
	return exports
}

func (s *stack) exportReceived(export exportState) string {
	content, err := os.ReadFile(filepath.Join(s.dir, "sandbox", "sftp", export.FileName))
	require.NoError(s.t, err)
	return string(content)
}

func (s *stack) exportImport(value string) *testenv.Response {
	return s.as(s.Keys.Admin).Post("/v1/admin/sender-ids/import", []byte("value,tenantId,registrantOrgName\n"+value+","+s.TenantID+",Acme Ltd\n"))
}

// exportSQL runs statements on a new connection, which keeps its locks until it is closed.
func (s *stack) exportSQL(statements string) *pgx.Conn {
	conn, err := pgx.Connect(s.t.Context(), s.PostgresURL)
	require.NoError(s.t, err)
	s.t.Cleanup(func() { _ = conn.Close(s.t.Context()) })
	_, err = conn.Exec(s.t.Context(), statements)
	require.NoError(s.t, err)
	return conn
}

// exportBlocked waits until a statement that contains text is waiting for a lock.
func (s *stack) exportBlocked(text string) {
	conn := s.exportSQL("")
	s.await(text+" to wait for a lock", func() (blocked bool) {
		require.NoError(s.t, conn.QueryRow(s.t.Context(),
			`SELECT EXISTS (SELECT FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND strpos(query, $1) > 0)`, text).Scan(&blocked))
		return blocked
	})
}

func TestExportsOfTheRealRegistry(t *testing.T) {
	t.Parallel()
	s := up(t)
	s.exportImport("EARLY").Expect(http.StatusOK)

	// The import has written its row, and cannot commit until it has written its event.
	lock := s.exportSQL(`BEGIN; LOCK sender_registry.outbox IN SHARE MODE`)
	imported := make(chan *testenv.Response, 1)
	go func() { imported <- s.exportImport("STRADDLER") }()
	s.exportBlocked("INSERT INTO outbox")
	s.exportSQL(`UPDATE regulator_exporter.schedule SET started_at = started_at - interval '9 days'`)
	first := s.exportReceived(s.exportsDelivered(1)[0])
	assert.Contains(t, first, `"value":"EARLY"`)
	assert.NotContains(t, first, "STRADDLER")

	require.NoError(t, lock.Close(t.Context()))
	(<-imported).Expect(http.StatusOK)
	s.exportSQL(`UPDATE regulator_exporter.exports SET scheduled_for = scheduled_for - interval '2 days'`)
	second := s.exportReceived(s.exportsDelivered(2)[0])
	assert.Contains(t, second, `"value":"STRADDLER"`)
	assert.NotContains(t, second, "EARLY")

	var made exportState
	require.NoError(t, json.Unmarshal([]byte(s.cli("export", "create", "--from", "2020-01-01", "--format", "csv", "--wait", "--json").expect(0).stdout), &made))
	assert.Equal(t, "DELIVERED", made.State)
	assert.Contains(t, s.cli("export", "list").expect(0).stdout, "daily, ")
	assert.Contains(t, s.cli("export", "show", made.ExportID).expect(0).stdout, "SBX-")
	assert.Contains(t, s.cli("export", "retry", made.ExportID).expect(1).stderr, "EXPORT_NOT_FAILED")
	var saved struct{ File, PublicKey string }
	require.NoError(t, json.Unmarshal([]byte(s.cli("export", "download", made.ExportID, "-o", t.TempDir(), "--json").expect(0).stdout), &saved))
	received := s.exportReceived(made)
	require.Zero(t, s.signal(syscall.SIGTERM))

	verify := func(keyPath string) result {
		return run(t, nil, "export", "verify", saved.File, "--public-key", keyPath)
	}
	assert.Contains(t, verify(saved.PublicKey).expect(0).stdout, "Good signature")
	otherKey := filepath.Join(t.TempDir(), "other.pem")
	require.NoError(t, os.WriteFile(otherKey+".pub", []byte(run(t, nil, "export", "create-key", otherKey).expect(0).stdout), 0o600))
	verify(otherKey + ".pub").expect(3)
	assert.Contains(t, verify(otherKey).expect(1).stderr, "not a public key")
	require.NoError(t, os.WriteFile(saved.File, []byte(strings.Replace(received, "EARLY", "EARLS", 1)), 0o600))
	assert.Contains(t, verify(saved.PublicKey).expect(3).stdout, "BAD signature")
}

func TestExportsResumeAfterSIGKILLAtEachStep(t *testing.T) {
	t.Parallel()
	s := up(t)
	s.exportImport("ACME").Expect(http.StatusOK)

	s.sandbox().Send(http.MethodPut, "/control/providers/sftp", `{"mode": "hang"}`).Expect(http.StatusOK)
	s.cli("export", "create").expect(0)
	s.await("a delivery to begin", func() bool {
		return testenv.Decode[struct{ Calls int }](s.sandbox().Get("/control/providers/sftp")).Calls > 0
	})
	signing := s.exportSQL(`BEGIN; LOCK regulator_exporter.signing_keys IN SHARE MODE`)
	s.cli("export", "create").expect(0)
	s.exportBlocked("INSERT INTO signing_keys")
	writing := s.exportSQL(`BEGIN; LOCK sender_registry.scores`)
	s.cli("export", "create").expect(0)
	s.exportBlocked("FROM sender_ids LEFT JOIN scores")

	s.signal(syscall.SIGKILL)
	_, _ = signing.Close(t.Context()), writing.Close(t.Context())
	s = upWith(t, s.dir, command(nil, "up", "--data", s.dir, "--listen", "127.0.0.1:0"))

	exports := s.exportsDelivered(3)
	var want []string
	for _, export := range exports {
		assert.Contains(t, s.exportReceived(export), `"value":"ACME"`)
		path := filepath.Join(s.dir, "sandbox", "sftp", export.FileName)
		want = append(want, path, path+".sig")
	}
	received, err := filepath.Glob(filepath.Join(s.dir, "sandbox", "sftp", "*"))
	require.NoError(t, err)
	assert.Equal(t, slices.Sorted(slices.Values(want)), received)
	js := testenv.ConnectJetStream(t, s.NATSURL)
	s.await("their events", func() bool { return len(testenv.Stored(t, js, events.RegulatorExported)) == len(exports) })
}
