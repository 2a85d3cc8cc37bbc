package localinfra

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAwkwardFolderInsideAPrivateOne(t *testing.T) {
	t.Parallel()
	private := filepath.Join(t.TempDir(), "private")
	require.NoError(t, os.Mkdir(private, 0o700))
	// Relative, in need of quoting, and longer than the 1024 bytes Postgres allows.
	dir := filepath.Join(`it's "my" $data`, strings.Repeat(strings.Repeat("long name ", 20)+"/", 6))

	running := spawnStack(t, private, dir, nil)
	urls := running.ready(t)
	urls.write(t)
	urls.requireWritten(t)
	running.stop(t)

	assert.FileExists(t, filepath.Join(private, dir, "cluster", dataName, "PG_VERSION"))
	for path := filepath.Join(private, dir); path != filepath.Dir(private); path = filepath.Dir(path) {
		assert.Equal(t, os.FileMode(0o700), permissions(t, path))
		assert.EqualValues(t, os.Geteuid(), owner(t, path))
	}
}

func TestOrdinaryUserThenRoot(t *testing.T) {
	t.Parallel()
	if os.Geteuid() != 0 {
		t.Skip("only root can change user; without it, every other test covers the ordinary one")
	}
	user := &syscall.Credential{Uid: nobody, Gid: nobody}
	home := publicDir(t)
	require.NoError(t, handOver(home, user))
	opts := Options{Dir: filepath.Join(home, "data"), Throwaway: true}

	running := spawnStack(t, home, opts.Dir, user)
	urls := running.ready(t)
	urls.write(t)
	urls.requireWritten(t)
	running.stop(t)

	t.Log("A run under sudo leaves the data with its owner.")
	server := mustStart(t, StartPostgres, opts)
	assert.Equal(t, "42", query(t, server.URL, "TABLE kept"))
	require.NoError(t, server.Stop())
	assert.Equal(t, user.Uid, owner(t, dataDir(opts)))
	running = spawnStack(t, home, opts.Dir, user)
	running.ready(t).requireWritten(t)
	running.stop(t)

	t.Log("A copy made by root, which root then owns, still starts.")
	require.NoError(t, handOver(opts.Dir, &syscall.Credential{}))
	assert.Equal(t, "42", query(t, mustStart(t, StartPostgres, opts).URL, "TABLE kept"))
}

func owner(t *testing.T, path string) uint32 {
	t.Helper()
	info, err := os.Stat(path)
	require.NoError(t, err)
	return info.Sys().(*syscall.Stat_t).Uid
}
