package operate

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/doctor"
	"github.com/bonafide-trust/bonafide/internal/stackfile"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
)

// diagnosis is what doctor reported.
type diagnosis struct {
	doctor.Report
	harness.Result
}

func diagnose(t *testing.T, environ []string, args ...string) diagnosis {
	t.Helper()
	result := harness.Run(t, environ, append([]string{"doctor", "--json", "--timeout", "1m"}, args...)...)
	d := diagnosis{decode[doctor.Report](t, result.Stdout), result}
	assert.Equal(t, d.Failures > 0, d.Code == 3, "the exit code is %d", d.Code)
	for _, finding := range d.Findings {
		assert.Equal(t, finding.Status == doctor.Warning || finding.Status == doctor.Failed, finding.Fix != "", finding)
	}
	return d
}

func (d diagnosis) has(status doctor.Status, check, text string) bool {
	return slices.ContainsFunc(d.Findings, func(f doctor.Finding) bool {
		return f.Status == status && f.Check == check && strings.Contains(f.Detail, text)
	})
}

func (d diagnosis) expect(t *testing.T, status doctor.Status, check, text string) {
	t.Helper()
	assert.True(t, d.has(status, check, text), "no %s of %s with %q in %v", status, check, text, d.Findings)
}

func connect(t *testing.T, databaseURL string) *pgx.Conn {
	conn, err := pgx.Connect(t.Context(), databaseURL)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close(t.Context()) })
	return conn
}

func execute(t *testing.T, conn *pgx.Conn, statements string) {
	t.Helper()
	_, err := conn.Exec(t.Context(), statements)
	require.NoError(t, err)
}

// examine leaves the stack broken.
func examine(t *testing.T, s *harness.Stack) {
	var d diagnosis
	s.Await("a clean report", func() bool {
		d = diagnose(t, nil, "--data", s.Dir)
		return d.Failures+d.Warnings == 0
	})
	for _, check := range slices.DeleteFunc(doctor.Checks(), func(name string) bool { return name == "certificates" }) {
		d.expect(t, doctor.OK, check, "")
	}
	d.expect(t, doctor.OK, "blobs", "holds the")
	t.Log(s.CLI("doctor", "--timeout", "1m").Expect(0).Stdout)

	t.Run("wrong settings", func(t *testing.T) { examineWrongSettings(t, s) })
	t.Run("lost writes", func(t *testing.T) { examineLostWrites(t, s) })
	t.Run("kinds of Redis", func(t *testing.T) { examineRedis(t, s) })
	t.Run("a broken stack", func(t *testing.T) { examineBreakages(t, s.For(t)) })
}

func examineWrongSettings(t *testing.T, s *harness.Stack) {
	const password = "not-the-password"
	dir, closed := t.TempDir(), harness.FreeAddress(t)
	database, err := url.Parse(s.PostgresURL)
	require.NoError(t, err)
	database.User = url.UserPassword("gateway", password)
	d := diagnose(t, []string{
		"BONAFIDE_POSTGRES_URL=" + database.String(), "BONAFIDE_NATS_URL=nats://user:" + password + "@" + closed, "BONAFIDE_REDIS_URL=redis://:" + password + "@" + closed,
		"BONAFIDE_BLOBS_URL=file://" + dir + "/blobs", "BONAFIDE_WRAPPING_KEY_PATH=" + dir + "/key.json", "BONAFIDE_LOG_LEVL=debug",
		"BONAFIDE_AUTH_JWKS_URL=" + s.URL + "/.well-known/jwks.json", "BONAFIDE_AUTH_TOKEN_URL=" + s.URL + "/oauth/token", "BONAFIDE_AUTH_CLIENT_SECRET=" + password,
	}, "--service", "sender-registry=http://user:"+password+"@"+closed, "--service", "sender-registry="+s.Services["sender-registry"], "--settings-of", "regulator-exporter")
	for check, text := range map[string]string{
		"settings": "BONAFIDE_LOG_LEVL", "postgres": "password authentication failed", "nats": "", "redis": "refused", "blobs": "no such file",
		"wrapping-key": "key.json", "issuer": "a service's token", "services": "out of reach",
	} {
		d.expect(t, doctor.Failed, check, text)
	}
	d.expect(t, doctor.Failed, "settings", "exporter.registry_url")
	d.expect(t, doctor.OK, "services", "is ready")
	d.expect(t, doctor.Skipped, "migrations", "out of reach")
	assert.NotContains(t, d.Stdout+d.Stderr, password)
	made, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Empty(t, made)

	otherKey := filepath.Join(dir, "other.json")
	harness.Run(t, nil, "wrapping-key", "create", otherKey).Expect(0)
	d = diagnose(t, []string{"BONAFIDE_WRAPPING_KEY_PATH=" + otherKey, "BONAFIDE_NATS_REPLICAS=3"}, "--data", s.Dir)
	d.expect(t, doctor.Failed, "wrapping-key", "the wrong wrapping key")
	d.expect(t, doctor.Warning, "nats", events.SenderStream.Name)

	// What is wrapped after a rotation is closed to an earlier copy of the file.
	key, earlier := filepath.Join(s.Dir, stackfile.WrappingKeyName), filepath.Join(dir, "earlier.json")
	require.NoError(t, os.Link(key, earlier))
	harness.Run(t, nil, "wrapping-key", "rotate", key).Expect(0)
	s.As(s.Keys.Tenant).Post("/api/v1/identity/resolve", `{"type": "BVN", "value": "22544332211"}`).Expect(http.StatusOK)
	diagnose(t, []string{"BONAFIDE_WRAPPING_KEY_PATH=" + earlier}, "--data", s.Dir).expect(t, doctor.Failed, "wrapping-key", "in identity-resolver")

	newest := filepath.Join(dir, "newest.json")
	harness.Run(t, nil, "wrapping-key", "retire", key, newest).Expect(0)
	rewrapped := harness.Run(t, []string{"BONAFIDE_POSTGRES_URL=" + s.PostgresURL, "BONAFIDE_WRAPPING_KEY_PATH=" + key}, "wrapping-key", "rewrap")
	assert.Contains(t, rewrapped.Expect(0).Stdout, "sender_registry")
	diagnose(t, []string{"BONAFIDE_WRAPPING_KEY_PATH=" + newest}, "--data", s.Dir).expect(t, doctor.OK, "wrapping-key", "opens each")
}

func examineLostWrites(t *testing.T, s *harness.Stack) {
	execute(t, connect(t, s.PostgresURL), `
		INSERT INTO sender_registry.lost_writes (id, kind, detail, written_at, event, restored)
		VALUES (gen_random_uuid(), 'event', 'sender.id.activated.v1', now(), '{"value": "MISSED"}', false)`)
	diagnose(t, nil, "--data", s.Dir).expect(t, doctor.Failed, "lost-writes", "sender-registry has 1 finding")
	lost := func(args ...string) string {
		return harness.Run(t, []string{"BONAFIDE_POSTGRES_URL=" + s.PostgresURL}, append([]string{"db", "lost"}, args...)...).Expect(0).Stdout
	}
	assert.Regexp(t, `sender_registry +no +sender.id.activated.v1 +MISSED`, lost())
	assert.Contains(t, lost("--acknowledge"), "MISSED")
	assert.Contains(t, lost(), "No lost write")
}

func examineRedis(t *testing.T, s *harness.Stack) {
	with := func(url string) diagnosis {
		return diagnose(t, []string{"BONAFIDE_POSTGRES_URL=" + s.PostgresURL, "BONAFIDE_REDIS_URL=" + url})
	}
	with(testenv.StartRedisCluster(t)[0].URL()).expect(t, doctor.OK, "redis", "answers")
	primary := testenv.StartRedisWith(t, "")
	with(testenv.StartRedisWith(t, fmt.Sprint("replicaof 127.0.0.1 ", primary.Port)).URL()).expect(t, doctor.Failed, "redis", "takes no writes")
	sentinel := testenv.StartRedisWith(t, fmt.Sprintf("sentinel monitor main 127.0.0.1 %d 1", primary.Port), "--sentinel")
	with(sentinel.URL()).expect(t, doctor.Failed, "redis", "names a Sentinel")
	with(sentinel.URL()+"?master_name=main").expect(t, doctor.OK, "redis", "answers")
}

func examineBreakages(t *testing.T, s *harness.Stack) {
	s.Sandbox().Send(http.MethodPut, "/control/providers/smile-id", `{"mode": "down"}`).Expect(http.StatusOK)
	for range 3 {
		s.As(s.Keys.Tenant).Post("/api/v1/identity/resolve", `{"type": "BVN", "value": "22544332299"}`).Expect(http.StatusOK)
	}
	js := testenv.ConnectJetStream(t, s.NATSURL)
	_, err := js.Publish(t.Context(), events.ComplaintReceived, []byte("not JSON"))
	require.NoError(t, err)
	require.NoError(t, os.RemoveAll(filepath.Join(s.Dir, stackfile.BlobsName, "sender-registry", "evidence")))
	execute(t, connect(t, s.PostgresURL), `
		ALTER ROLE sender_registry NOLOGIN;
		GRANT USAGE ON SCHEMA gateway TO dlq_replayer;
		ALTER TABLE identity_resolver.inbox_migrations OWNER TO postgres;
		DELETE FROM sender_registry.registry_migrations WHERE version_id > 1;
		INSERT INTO gateway.gateway_migrations (version_id, is_applied) VALUES (999, true)`)
	execute(t, connect(t, s.PostgresURL), `
		SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity WHERE usename = 'sender_registry';
		UPDATE sender_registry.outbox SET published_at = NULL, created_at = now() - interval '1 hour'`)

	var d diagnosis
	s.Await("a stale replica and a dead letter", func() bool {
		d = diagnose(t, nil, "--data", s.Dir)
		return d.has(doctor.Failed, "services", "last heard from Postgres") && d.has(doctor.Warning, "services", "dead letter")
	})
	d.expect(t, doctor.Warning, "services", "NG/smile-id")
	d.expect(t, doctor.Failed, "blobs", "lacks 1 of")
	d.expect(t, doctor.Failed, "roles", "sender_registry cannot log in")
	d.expect(t, doctor.Failed, "roles", "1 table of identity-resolver")
	d.expect(t, doctor.Warning, "roles", "gateway is open to dlq_replayer")
	d.expect(t, doctor.Warning, "migrations", "registry migration 1,")
	d.expect(t, doctor.Warning, "migrations", "gateway migration 999,")
	d.expect(t, doctor.Failed, "outbox", "sender-registry")

	onlyWarnings := []string{"doctor", "--timeout", "1m", "--skip", "services,blobs,roles,outbox,nats"}
	t.Log(s.CLI("doctor", "--timeout", "1m").Expect(3).Stdout)
	s.CLI(onlyWarnings...).Expect(0)
	s.CLI(append(onlyWarnings, "--strict")...).Expect(3)
}
