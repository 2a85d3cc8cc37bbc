package localinfra

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

// stackDirVar turns the test binary into a process that runs all three servers,
// for tests that kill it or run it as someone else.
const stackDirVar = "LOCALINFRA_TEST_STACK_DIR"

func TestMain(m *testing.M) {
	dir := os.Getenv(stackDirVar)
	if dir == "" {
		os.Exit(m.Run())
	}
	if err := runStack(dir); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

type stackURLs struct{ Postgres, NATS, Redis string }

// runStack prints the URLs and serves until standard input closes.
func runStack(dir string) (err error) {
	signal.Notify(make(chan os.Signal, 1), os.Interrupt)
	unlock, err := LockDir(dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, unlock()) }()

	var urls stackURLs
	for url, start := range map[*string]startFunc{&urls.Postgres: StartPostgres, &urls.NATS: StartNATS, &urls.Redis: StartRedis} {
		server, startErr := start(context.Background(), Options{Dir: dir, Throwaway: true})
		if startErr != nil {
			return startErr
		}
		defer func() { err = errors.Join(err, server.Stop()) }()
		*url = server.URL
	}
	if err := json.NewEncoder(os.Stdout).Encode(urls); err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}

// stack is a process in runStack.
type stack struct {
	cmd    *exec.Cmd
	stdin  io.Closer
	stdout io.Reader
}

func spawnStack(t *testing.T, workDir, dir string, account *syscall.Credential) *stack {
	t.Helper()
	// Another account could not reach the test binary by its real path.
	cmd := exec.CommandContext(t.Context(), "/proc/self/exe")
	cmd.Dir, cmd.Stderr = workDir, t.Output()
	cmd.Env = append(os.Environ(), stackDirVar+"="+dir, "GORACE=atexit_sleep_ms=0")
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Credential: account}
	stdin, err := cmd.StdinPipe()
	require.NoError(t, err)
	stdout, err := cmd.StdoutPipe()
	require.NoError(t, err)
	cmd.Cancel, cmd.WaitDelay = stdin.Close, patience
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	return &stack{cmd: cmd, stdin: stdin, stdout: stdout}
}

func (s *stack) ready(t *testing.T) stackURLs {
	t.Helper()
	var urls stackURLs
	require.NoError(t, json.NewDecoder(s.stdout).Decode(&urls))
	return urls
}

func (s *stack) stop(t *testing.T) {
	t.Helper()
	require.NoError(t, s.stdin.Close())
	require.NoError(t, s.cmd.Wait())
}

func (s *stack) kill(t *testing.T) {
	t.Helper()
	require.NoError(t, s.cmd.Process.Kill())
	require.ErrorContains(t, s.cmd.Wait(), "killed")
}

func (u stackURLs) write(t *testing.T) {
	t.Helper()
	query(t, u.Postgres, "SET synchronous_commit = on; CREATE TABLE kept AS SELECT 42")
	publishEvent(t, u.NATS)
}

// requireWritten checks that all three answer, and that what write stored is there.
func (u stackURLs) requireWritten(t *testing.T) {
	t.Helper()
	require.Equal(t, "42", query(t, u.Postgres, "TABLE kept"))
	requireEvent(t, u.NATS)
	require.NoError(t, redisClient(t, u.Redis).Ping(t.Context()).Err())
}
