package localinfra

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestPostgresKeepsItsDataAndPassword(t *testing.T) {
	t.Parallel()
	opts := Options{Dir: t.TempDir()}
	first := mustStart(t, StartPostgres, opts)

	assert.Regexp(t, `^postgres://postgres:\w{26}@127\.0\.0\.1:\d+/bonafide\?sslmode=disable$`, first.URL)
	for sql, want := range map[string]string{
		"SHOW is_superuser":            "on",
		"SHOW server_encoding":         "UTF8",
		"SHOW max_connections":         "300",
		"SHOW fsync":                   "on",
		"SHOW listen_addresses":        "127.0.0.1",
		"SHOW unix_socket_directories": "",
		"SELECT datcollate FROM pg_database WHERE datname = current_database()":    "C",
		"SELECT left(rolpassword, 13) FROM pg_authid WHERE rolname = current_user": "SCRAM-SHA-256",
	} {
		assert.Equal(t, want, query(t, first.URL, sql), sql)
	}
	_, err := pgx.Connect(t.Context(), postgresURL(first.Port, "wrong"))
	require.ErrorContains(t, err, "password authentication failed")
	assert.Equal(t, os.FileMode(0o600), permissions(t, filepath.Join(opts.Dir, "cluster", passwordName)))

	query(t, first.URL, "CREATE TABLE kept AS SELECT 42")
	idle, err := pgx.Connect(t.Context(), first.URL)
	require.NoError(t, err)
	defer func() { _ = idle.Close(t.Context()) }()
	require.NoError(t, first.Stop(), "a connected client must not hold up the stop")

	opts.Port = first.Port
	second := mustStart(t, StartPostgres, opts)
	assert.Equal(t, first.URL, second.URL)
	assert.Equal(t, "42", query(t, second.URL, "TABLE kept"))
}

func TestPostgresSaysWhyItCannotStart(t *testing.T) {
	t.Parallel()
	opts := throwaway(t)
	require.NoError(t, mustStart(t, StartPostgres, opts).Stop())
	config := filepath.Join(dataDir(opts), "postgresql.auto.conf")
	require.NoError(t, os.WriteFile(config, []byte("shared_buffers = plenty\n"), 0o600))

	_, err := StartPostgres(t.Context(), opts)
	require.ErrorContains(t, err, `invalid value for parameter "shared_buffers"`)
	require.ErrorContains(t, err, filepath.Join(opts.Dir, "postgres.log"))
}

func TestPostgresLeavesDamagedDataAlone(t *testing.T) {
	t.Parallel()
	opts := throwaway(t)
	precious := filepath.Join(dataDir(opts), "base")
	require.NoError(t, os.MkdirAll(precious, 0o700))

	_, err := StartPostgres(t.Context(), opts)
	require.ErrorContains(t, err, "PG_VERSION")
	assert.DirExists(t, precious)
}

func TestChildrenDoNotInheritOurEnvironment(t *testing.T) {
	t.Setenv("PGDATABASE", "elsewhere")
	t.Setenv("LC_ALL", "de_DE.UTF-8")
	env := strings.Join(childEnv(), "\n")
	assert.NotContains(t, env, "PGDATABASE")
	assert.NotContains(t, env, "de_DE")
}

func dataDir(opts Options) string { return filepath.Join(opts.Dir, "cluster", dataName) }

func permissions(t *testing.T, path string) os.FileMode {
	t.Helper()
	info, err := os.Stat(path)
	require.NoError(t, err)
	return info.Mode().Perm()
}
