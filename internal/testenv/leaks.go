package testenv

import (
	"bytes"
	"encoding/hex"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Stores names the places where a running system keeps things.
type Stores struct {
	PostgresURL, NATSURL, RedisURL string
	BlobDir                        string
	Logs                           string
}

// AssertNowhere fails the test if any of the texts rests in the clear in the
// Env's database, Redis, streams, blobs or logs.
func (e *Env) AssertNowhere(texts ...string) {
	e.t.Helper()
	Stores{e.PostgresURL, e.NATSURL, e.RedisURL, filepath.Join(e.Dir, "blobs"), e.Logs()}.AssertNowhere(e.t, texts...)
}

// AssertNowhere fails the test if any of the texts, in any case, is in a store.
func (s Stores) AssertNowhere(t testing.TB, texts ...string) {
	t.Helper()
	contents := map[string]string{"the logs": s.Logs}
	s.dumpPostgres(t, contents)
	s.dumpRedis(t, contents)
	s.dumpStreams(t, contents)
	s.dumpBlobs(t, contents)
	for place, content := range contents {
		content = strings.ToLower(content)
		for _, text := range texts {
			// Postgres shows a bytea column in hex.
			found := strings.Contains(content, strings.ToLower(text)) || strings.Contains(content, hex.EncodeToString([]byte(text)))
			assert.False(t, found, "%q is in the clear in %s", text, place)
		}
	}
}

func (s Stores) dumpPostgres(t testing.TB, contents map[string]string) {
	conn, err := pgx.Connect(t.Context(), s.PostgresURL)
	require.NoError(t, err)
	defer func() { require.NoError(t, conn.Close(t.Context())) }()
	rows, _ := conn.Query(t.Context(), `SELECT format('%I.%I', schemaname, tablename) FROM pg_tables WHERE schemaname NOT IN ('pg_catalog', 'information_schema')`)
	tables, err := pgx.CollectRows(rows, pgx.RowTo[string])
	require.NoError(t, err)
	for _, table := range tables {
		var dump strings.Builder
		_, err := conn.PgConn().CopyTo(t.Context(), &dump, "COPY (SELECT * FROM "+table+") TO STDOUT")
		require.NoError(t, err)
		contents["the table "+table] = dump.String()
	}
}

func (s Stores) dumpRedis(t testing.TB, contents map[string]string) {
	options, err := redis.ParseURL(s.RedisURL)
	require.NoError(t, err)
	client, ctx := redis.NewClient(options), t.Context()
	defer func() { require.NoError(t, client.Close()) }()
	keys, err := client.Keys(ctx, "*").Result()
	require.NoError(t, err)
	for _, key := range keys {
		// A read of the wrong type gives nothing, so trying each covers them all.
		parts := []string{key, client.Get(ctx, key).Val()}
		parts = append(parts, client.LRange(ctx, key, 0, -1).Val()...)
		parts = append(parts, client.SMembers(ctx, key).Val()...)
		parts = append(parts, client.ZRange(ctx, key, 0, -1).Val()...)
		for field, value := range client.HGetAll(ctx, key).Val() {
			parts = append(parts, field, value)
		}
		contents["the Redis key "+key] = strings.Join(parts, "\n")
	}
}

func (s Stores) dumpStreams(t testing.TB, contents map[string]string) {
	js := ConnectJetStream(t, s.NATSURL)
	names := js.StreamNames(t.Context())
	for name := range names.Name() {
		var dump strings.Builder
		for _, message := range storedIn(t, js, name, ">") {
			dump.WriteString(message.Subject + " " + string(message.Data) + "\n")
		}
		contents["the stream "+name] = dump.String()
	}
	require.NoError(t, names.Err())
}

func (s Stores) dumpBlobs(t testing.TB, contents map[string]string) {
	if _, err := os.Stat(s.BlobDir); err != nil {
		return
	}
	blobs := os.DirFS(s.BlobDir)
	require.NoError(t, fs.WalkDir(blobs, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := fs.ReadFile(blobs, path)
		contents["the blob "+path] = string(content)
		return err
	}))
}

// Logs returns the JSON lines that the Env's services have logged.
func (e *Env) Logs() string { return e.logs.String() }

type logBuffer struct {
	mu    sync.Mutex
	lines bytes.Buffer
}

func (b *logBuffer) Write(line []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.lines.Write(line)
}

func (b *logBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.lines.String()
}

// problems returns the last few lines that were logged above the info level.
func (b *logBuffer) problems() string {
	var lines []string
	for line := range strings.Lines(b.String()) {
		if !strings.Contains(line, `"level":"INFO"`) {
			lines = append(lines, line)
		}
	}
	return strings.Join(lines[max(0, len(lines)-15):], "")
}
