package localinfra

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The steps share a folder because creating a database is the slow part.
func TestStackSurvivesSignals(t *testing.T) {
	t.Parallel()
	needRedisServer(t)
	dir := t.TempDir()
	running := spawnStack(t, "/", dir, nil)
	urls := running.ready(t)
	urls.write(t)
	children := func() []childRecord {
		records := []childRecord{postgresRecord(dir), readChildRecord(filepath.Join(dir, "redis.child"))}
		for _, child := range records {
			require.True(t, child.alive())
		}
		return records
	}
	restart := func() {
		running = spawnStack(t, "/", dir, nil)
		running.ready(t).requireWritten(t)
	}

	t.Log("The folder is refused while in use.")
	_, err := LockDir(dir)
	require.ErrorContains(t, err, fmt.Sprintf("in use by process %d", running.cmd.Process.Pid))

	t.Log("Ctrl-C, which goes to the process group, misses the children.")
	require.NoError(t, syscall.Kill(-running.cmd.Process.Pid, syscall.SIGINT))
	urls.requireWritten(t)

	t.Log("Children follow a killed parent.")
	followers := children()
	running.kill(t)
	for _, child := range followers {
		eventually(t, "the child exits", func() bool { return !child.alive() })
	}
	restart()

	t.Log("Children that cannot follow hold no lock, and the next start stops them.")
	orphans := children()
	for _, child := range orphans {
		require.NoError(t, syscall.Kill(child.pid, syscall.SIGSTOP))
		t.Cleanup(func() { _ = child.stopOrphan(context.Background(), discard) })
	}
	running.kill(t)
	unlock, err := LockDir(dir)
	require.NoError(t, err)
	require.NoError(t, unlock())
	restart()
	for _, child := range orphans {
		assert.False(t, child.alive())
	}

	t.Log("Everything is killed at once, leaving postmaster.pid.")
	victims := children()
	require.NoError(t, running.cmd.Process.Signal(syscall.SIGSTOP))
	for _, child := range victims {
		require.NoError(t, syscall.Kill(child.pid, syscall.SIGKILL))
	}
	running.kill(t)
	require.FileExists(t, filepath.Join(dir, "cluster", dataName, "postmaster.pid"))
	restart()
	running.stop(t)
}

func TestKillDuringInitdb(t *testing.T) {
	t.Parallel()
	opts := throwaway(t)
	killed := spawnStack(t, "/", opts.Dir, nil)
	eventually(t, "initdb is under way", func() bool {
		_, err := os.Stat(filepath.Join(opts.Dir, "cluster", stagingName, "global", "pg_control"))
		return err == nil
	})
	// Asked politely, initdb would clean up after itself.
	require.NoError(t, killed.cmd.Process.Signal(syscall.SIGSTOP))
	if child := postgresRecord(opts.Dir); child.alive() {
		require.NoError(t, syscall.Kill(child.pid, syscall.SIGKILL))
	}
	killed.kill(t)
	require.DirExists(t, filepath.Join(opts.Dir, "cluster", stagingName))

	assert.Equal(t, database, query(t, mustStart(t, StartPostgres, opts).URL, "SELECT current_database()"))
}

func TestCancelDuringInitdb(t *testing.T) {
	t.Parallel()
	opts := throwaway(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	result := make(chan error, 1)
	go func() {
		_, err := StartPostgres(ctx, opts)
		result <- err
	}()
	eventually(t, "initdb is running", func() bool { return postgresRecord(opts.Dir).alive() })
	cancel()

	require.ErrorIs(t, <-result, context.Canceled)
	assert.False(t, postgresRecord(opts.Dir).alive())
	assert.NoDirExists(t, dataDir(opts))
}

func TestCrashIsReportedAndItsPidMayBeReused(t *testing.T) {
	t.Parallel()
	opts := throwaway(t)
	server := mustStart(t, StartPostgres, opts)
	crashed := postgresRecord(opts.Dir)
	require.NoError(t, syscall.Kill(crashed.pid, syscall.SIGKILL))
	awaitDone(t, server)
	require.ErrorContains(t, server.Stop(), "signal: killed")

	// Postgres itself is fooled only by a process of its own account.
	bystander := exec.CommandContext(t.Context(), "sleep", "600")
	if os.Geteuid() == 0 {
		bystander.SysProcAttr = &syscall.SysProcAttr{Credential: unprivilegedAccount()}
	}
	require.NoError(t, bystander.Start())
	for _, name := range []string{"cluster/child", "cluster/data/postmaster.pid", "redis.child"} {
		content := fmt.Appendf(nil, "%d\n%s\n", bystander.Process.Pid, crashed.birth)
		require.NoError(t, os.WriteFile(filepath.Join(opts.Dir, name), content, 0o600))
	}

	assert.Equal(t, "1", query(t, mustStart(t, StartPostgres, opts).URL, "SELECT 1"))
	mustStart(t, StartRedis, opts)
	require.NoError(t, bystander.Process.Signal(syscall.SIGTERM))
	require.EqualError(t, bystander.Wait(), "signal: terminated", "ours must be the first signal it gets")
}

func TestForeignPostgresIsLeftAlone(t *testing.T) {
	t.Parallel()
	elsewhere, opts := throwaway(t), throwaway(t)
	foreign := mustStart(t, StartPostgres, elsewhere)
	pid := strconv.Itoa(postgresRecord(elsewhere.Dir).pid)
	pidFile := filepath.Join(dataDir(opts), "postmaster.pid")
	require.NoError(t, os.MkdirAll(dataDir(opts), 0o700))
	require.NoError(t, os.WriteFile(pidFile, []byte(pid+"\n"), 0o600))

	_, err := StartPostgres(t.Context(), opts)
	require.ErrorIs(t, err, ErrInUse)
	require.ErrorContains(t, err, pid)
	assert.FileExists(t, pidFile)
	assert.Equal(t, "1", query(t, foreign.URL, "SELECT 1"))
}

func TestChildOutlivesTheThreadThatStartedIt(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	sleep := command{path: "sleep", args: []string{"600"}, logPath: filepath.Join(dir, "log"), recordPath: filepath.Join(dir, "child")}
	var (
		sleeper *child
		err     error
	)
	thread := make(chan int)
	go func() {
		runtime.LockOSThread() // Never unlocked, so the thread ends with the goroutine.
		sleeper, err = sleep.spawn()
		thread <- syscall.Gettid()
	}()
	tid := <-thread
	require.NoError(t, err)
	eventually(t, "the thread ends", func() bool {
		_, err := os.Stat(fmt.Sprintf("/proc/self/task/%d", tid))
		return err != nil || tid == os.Getpid() // Go parks the main thread instead.
	})

	require.NoError(t, sleeper.process.Signal(syscall.SIGTERM))
	require.ErrorContains(t, sleeper.wait(), "signal: terminated", "ours must be the first signal it gets")
}

func postgresRecord(dir string) childRecord {
	return readChildRecord(filepath.Join(dir, "cluster", recordName))
}
