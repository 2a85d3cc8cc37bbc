// Package e2e tests the built binary from outside, as its users meet it.
package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/stackfile"
	"github.com/bonafide-trust/bonafide/internal/testenv"
)

// binary is the path of the program under test.
var binary string

func TestMain(m *testing.M) {
	if err := buildAndRun(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func buildAndRun(m *testing.M) error {
	dir, err := os.MkdirTemp("", "bonafide-e2e-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	binary = filepath.Join(dir, "bonafide")
	if output, err := exec.Command("go", "build", "-o", binary, "../cmd/bonafide").CombinedOutput(); err != nil { //nolint:noctx // There is no test yet.
		return fmt.Errorf("build: %w\n%s", err, output)
	}
	// One test runs it as an ordinary user.
	if err := os.Chmod(dir, 0o755); err != nil {
		return err
	}
	m.Run()
	return nil
}

// process is a run of the binary in the background.
type process struct {
	t      testing.TB
	cmd    *exec.Cmd
	output syncBuffer
	exited chan struct{}
}

// start runs cmd until it is stopped or the test ends.
func start(t testing.TB, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, cmd: cmd, exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = &p.output, &p.output
	require.NoError(t, cmd.Start())
	go func() {
		defer close(p.exited)
		_ = cmd.Wait()
	}()
	t.Cleanup(func() {
		p.signal(syscall.SIGTERM)
		if output := p.output.String(); t.Failed() {
			t.Logf("the end of the output of %v:\n%s", cmd.Args[1:], output[max(0, len(output)-4000):])
		}
	})
	return p
}

// signal sends a signal, waits for the process to end, and returns its exit code.
func (p *process) signal(signal syscall.Signal) int {
	_ = p.cmd.Process.Signal(signal)
	<-p.exited
	return p.cmd.ProcessState.ExitCode()
}

// await is testenv.Await, but it gives up at once if the process ends.
func (p *process) await(what string, met func() bool) {
	p.t.Helper()
	testenv.Await(p.t, what, func() bool {
		select {
		case <-p.exited:
			require.FailNow(p.t, "the process ended while waiting for "+what)
		default:
		}
		return met()
	})
}

// stack is a running `bonafide up`.
type stack struct {
	stackfile.Stack
	*process
	dir string
}

// up starts a stack in a new folder, on free ports. environ holds settings, as
// BONAFIDE_X=y.
func up(t testing.TB, environ ...string) *stack {
	t.Helper()
	dir := t.TempDir()
	return upWith(t, dir, command(environ, "up", "--data", dir, "--listen", "127.0.0.1:0"))
}

// upWith starts a prepared `up` command whose data folder is dir.
func upWith(t testing.TB, dir string, cmd *exec.Cmd) *stack {
	t.Helper()
	s := &stack{process: start(t, cmd), dir: dir}
	s.await("the stack to be up", func() bool { return strings.Contains(s.output.String(), "Bonafide is up.") })
	var err error
	s.Stack, err = stackfile.Find(dir)
	require.NoError(t, err)
	return s
}

// as returns a client of the gateway.
func (s *stack) as(key string) *testenv.Client { return testenv.NewClient(s.t, s.URL, key) }

// sandbox returns a client of the sandbox's control routes.
func (s *stack) sandbox() *testenv.Client { return testenv.NewClient(s.t, s.SandboxURL, "") }

// cli runs a command against the stack.
func (s *stack) cli(args ...string) result {
	s.t.Helper()
	return run(s.t, []string{"BONAFIDE_DATA=" + s.dir}, args...)
}

// stores names where the stack keeps things, with what it has logged so far.
func (s *stack) stores() testenv.Stores {
	return testenv.Stores{PostgresURL: s.PostgresURL, NATSURL: s.NATSURL, RedisURL: s.RedisURL, BlobDir: filepath.Join(s.dir, "blobs"), Logs: s.output.String()}
}

// result is how a command ended.
type result struct {
	t              testing.TB
	code           int
	stdout, stderr string
}

// run runs the binary to its end.
func run(t testing.TB, environ []string, args ...string) result {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := command(environ, args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); err != nil {
		_, exited := errors.AsType[*exec.ExitError](err)
		require.True(t, exited, err)
	}
	return result{t, cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

// expect ends the test unless the command exited with code.
func (r result) expect(code int) result {
	r.t.Helper()
	require.Equal(r.t, code, r.code, "stdout: %.3000s\nstderr: %.3000s", r.stdout, r.stderr)
	return r
}

// command gives the binary none of the developer's own settings.
func command(environ []string, args ...string) *exec.Cmd {
	cmd := exec.Command(binary, args...) //nolint:noctx // A cancelled context would kill it, and tests stop it in order.
	cmd.Env = append([]string{"PATH=" + os.Getenv("PATH"), "HOME=" + os.Getenv("HOME")}, environ...)
	return cmd
}

type syncBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *syncBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(p)
}

func (b *syncBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}
