package harness

import (
	"bytes"
	"errors"
	"net"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
)

// Command prepares a run of the binary with none of the developer's own settings.
// environ holds settings, as BONAFIDE_X=y.
func Command(t testing.TB, environ []string, args ...string) *exec.Cmd {
	t.Helper()
	cmd := exec.Command(Binary(t), args...) //nolint:noctx // A cancelled context would kill it, and tests stop it in order.
	cmd.Env = append([]string{"PATH=" + os.Getenv("PATH"), "HOME=" + os.Getenv("HOME")}, environ...)
	return cmd
}

// Result is how a command ended.
type Result struct {
	Code           int
	Stdout, Stderr string

	t testing.TB
}

// Run runs the binary to its end.
func Run(t testing.TB, environ []string, args ...string) Result {
	t.Helper()
	return Finish(t, Command(t, environ, args...))
}

// Finish runs any command to its end.
func Finish(t testing.TB, cmd *exec.Cmd) Result {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); err != nil {
		_, exited := errors.AsType[*exec.ExitError](err)
		require.True(t, exited, err)
	}
	return Result{Code: cmd.ProcessState.ExitCode(), Stdout: stdout.String(), Stderr: stderr.String(), t: t}
}

// Expect ends the test unless the command exited with code.
func (r Result) Expect(code int) Result {
	r.t.Helper()
	require.Equal(r.t, code, r.Code, "stdout: %.3000s\nstderr: %.3000s", r.Stdout, r.Stderr)
	return r
}

// Process is a command that runs in the background.
type Process struct {
	T testing.TB

	cmd    *exec.Cmd
	output *syncBuffer
	exited chan struct{}
}

// Start runs cmd until it is stopped or the test ends.
func Start(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{T: t, cmd: cmd, output: new(syncBuffer), exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = p.output, p.output
	require.NoError(t, cmd.Start())
	go func() {
		defer close(p.exited)
		_ = cmd.Wait()
	}()
	t.Cleanup(func() {
		p.Signal(syscall.SIGTERM)
		if output := p.Output(); t.Failed() {
			t.Logf("the end of the output of %v:\n%s", cmd.Args[1:], output[max(0, len(output)-4000):])
		}
	})
	return p
}

// Output returns what the process has written so far, to either stream.
func (p *Process) Output() string { return p.output.String() }

// Signal sends a signal, waits for the process to end, and returns its exit code.
func (p *Process) Signal(signal syscall.Signal) int {
	_ = p.cmd.Process.Signal(signal)
	<-p.exited
	return p.cmd.ProcessState.ExitCode()
}

// Await is testenv.Await, but it gives up at once if the process ends.
func (p *Process) Await(what string, met func() bool) {
	p.T.Helper()
	testenv.Await(p.T, what, func() bool {
		select {
		case <-p.exited:
			require.FailNow(p.T, "the process ended while waiting for "+what)
		default:
		}
		return met()
	})
}

// FreeAddress returns a loopback host:port that nothing listens on.
func FreeAddress(t testing.TB) string {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, listener.Close())
	return listener.Addr().String()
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
