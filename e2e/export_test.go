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

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

type exportState struct{ ExportID, State, Day, FileName string }

func exportsDelivered(s *harness.Stack, n int) (exports []exportState) {
	s.T.Helper()
	s.Await("exports to be delivered", func() bool {
		exports = testenv.Decode[rest.Page[exportState]](s.As(s.Keys.Admin).Get("/v1/admin/exports?state=DELIVERED").Expect(http.StatusOK)).Items
		return len(exports) >= n
	})
	return exports
}

func exportReceived(s *harness.Stack, export exportState) string {
	content, err := os.ReadFile(filepath.Join(s.Dir, "sandbox", "sftp", export.FileName))
	require.NoError(s.T, err)
	return string(content)
}

func exportImport(s *harness.Stack, value string) *testenv.Response {
	return s.As(s.Keys.Admin).Post("/v1/admin/sender-ids/import", []byte("value,tenantId,registrantOrgName\n"+value+","+s.TenantID+",Acme Ltd\n"))
}

// exportSQL runs statements on a new connection, which keeps its locks until it is closed.
func exportSQL(s *harness.Stack, statements string) *pgx.Conn {
	conn, err := pgx.Connect(s.T.Context(), s.PostgresURL)
	require.NoError(s.T, err)
	s.T.Cleanup(func() { _ = conn.Close(s.T.Context()) })
	_, err = conn.Exec(s.T.Context(), statements)
	require.NoError(s.T, err)
	return conn
}

// exportBlocked waits until a statement that contains text is waiting for a lock.
func exportBlocked(s *harness.Stack, text string) {
	conn := exportSQL(s, "")
	s.Await(text+" to wait for a lock", func() (blocked bool) {
		require.NoError(s.T, conn.QueryRow(s.T.Context(),
			`SELECT EXISTS (SELECT FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND strpos(query, $1) > 0)`, text).Scan(&blocked))
		return blocked
	})
}

func TestExportsOfTheRealRegistry(t *testing.T) {
	t.Parallel()
	s := harness.Up(t)
	exportImport(s, "EARLY").Expect(http.StatusOK)

	// The import has written its row, and cannot commit until it has written its event.
	lock := exportSQL(s, `BEGIN; LOCK sender_registry.outbox IN SHARE MODE`)
	imported := make(chan *testenv.Response, 1)
	go func() { imported <- exportImport(s, "STRADDLER") }()
	exportBlocked(s, "INSERT INTO outbox")
	exportSQL(s, `UPDATE regulator_exporter.schedule SET started_at = started_at - interval '9 days'`)
	first := exportReceived(s, exportsDelivered(s, 1)[0])
	assert.Contains(t, first, `"value":"EARLY"`)
	assert.NotContains(t, first, "STRADDLER")

	require.NoError(t, lock.Close(t.Context()))
	(<-imported).Expect(http.StatusOK)
	exportSQL(s, `UPDATE regulator_exporter.exports SET scheduled_for = scheduled_for - interval '2 days'`)
	second := exportReceived(s, exportsDelivered(s, 2)[0])
	assert.Contains(t, second, `"value":"STRADDLER"`)
	assert.NotContains(t, second, "EARLY")

	var made exportState
	require.NoError(t, json.Unmarshal([]byte(s.CLI("export", "create", "--from", "2020-01-01", "--format", "csv", "--wait", "--json").Expect(0).Stdout), &made))
	assert.Equal(t, "DELIVERED", made.State)
	assert.Contains(t, s.CLI("export", "list").Expect(0).Stdout, "daily, ")
	assert.Contains(t, s.CLI("export", "show", made.ExportID).Expect(0).Stdout, "SBX-")
	assert.Contains(t, s.CLI("export", "retry", made.ExportID).Expect(1).Stderr, "EXPORT_NOT_FAILED")
	var saved struct{ File, PublicKey string }
	require.NoError(t, json.Unmarshal([]byte(s.CLI("export", "download", made.ExportID, "-o", t.TempDir(), "--json").Expect(0).Stdout), &saved))
	received := exportReceived(s, made)
	require.Zero(t, s.Signal(syscall.SIGTERM))

	verify := func(keyPath string) harness.Result {
		return harness.Run(t, nil, "export", "verify", saved.File, "--public-key", keyPath)
	}
	assert.Contains(t, verify(saved.PublicKey).Expect(0).Stdout, "Good signature")
	otherKey := filepath.Join(t.TempDir(), "other.pem")
	require.NoError(t, os.WriteFile(otherKey+".pub", []byte(harness.Run(t, nil, "export", "create-key", otherKey).Expect(0).Stdout), 0o600))
	verify(otherKey + ".pub").Expect(3)
	assert.Contains(t, verify(otherKey).Expect(1).Stderr, "not a public key")
	require.NoError(t, os.WriteFile(saved.File, []byte(strings.Replace(received, "EARLY", "EARLS", 1)), 0o600))
	assert.Contains(t, verify(saved.PublicKey).Expect(3).Stdout, "BAD signature")
}

func TestExportsResumeAfterSIGKILLAtEachStep(t *testing.T) {
	t.Parallel()
	s := harness.Up(t)
	exportImport(s, "ACME").Expect(http.StatusOK)

	s.Sandbox().Send(http.MethodPut, "/control/providers/sftp", `{"mode": "hang"}`).Expect(http.StatusOK)
	s.CLI("export", "create").Expect(0)
	s.Await("a delivery to begin", func() bool {
		return testenv.Decode[struct{ Calls int }](s.Sandbox().Get("/control/providers/sftp")).Calls > 0
	})
	signing := exportSQL(s, `BEGIN; LOCK regulator_exporter.signing_keys IN SHARE MODE`)
	s.CLI("export", "create").Expect(0)
	exportBlocked(s, "INSERT INTO signing_keys")
	writing := exportSQL(s, `BEGIN; LOCK sender_registry.scores`)
	s.CLI("export", "create").Expect(0)
	exportBlocked(s, "FROM sender_ids LEFT JOIN scores")

	s.Signal(syscall.SIGKILL)
	_, _ = signing.Close(t.Context()), writing.Close(t.Context())
	s = harness.UpIn(t, s.Dir)

	exports := exportsDelivered(s, 3)
	var want []string
	for _, export := range exports {
		assert.Contains(t, exportReceived(s, export), `"value":"ACME"`)
		path := filepath.Join(s.Dir, "sandbox", "sftp", export.FileName)
		want = append(want, path, path+".sig")
	}
	received, err := filepath.Glob(filepath.Join(s.Dir, "sandbox", "sftp", "*"))
	require.NoError(t, err)
	assert.Equal(t, slices.Sorted(slices.Values(want)), received)
	js := testenv.ConnectJetStream(t, s.NATSURL)
	s.Await("their events", func() bool { return len(testenv.Stored(t, js, events.RegulatorExported)) == len(exports) })
}
