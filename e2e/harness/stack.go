package harness

import (
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/stackfile"
	"github.com/bonafide-trust/bonafide/internal/testenv"
)

// Stack is a running `bonafide up`.
type Stack struct {
	stackfile.Stack
	*Process
	// Dir is its data folder.
	Dir string

	// succeeded holds the patterns of the operations that have.
	succeeded *sync.Map
}

// Up starts a stack in a new folder, on free ports. environ holds settings, as
// BONAFIDE_X=y.
func Up(t testing.TB, environ ...string) *Stack {
	t.Helper()
	return UpIn(t, t.TempDir(), environ...)
}

// UpIn starts a stack in dir, which may hold the data of one that has stopped.
func UpIn(t testing.TB, dir string, environ ...string) *Stack {
	t.Helper()
	return UpWith(t, dir, Command(t, environ, "up", "--data", dir, "--listen", "127.0.0.1:0"))
}

// UpWith starts a prepared `up` command whose data folder is dir.
func UpWith(t testing.TB, dir string, cmd *exec.Cmd) *Stack {
	t.Helper()
	s := &Stack{Process: Start(t, cmd), Dir: dir, succeeded: new(sync.Map)}
	s.Await("the stack to be up", func() bool { return strings.Contains(s.Output(), "Bonafide is up.") })
	var err error
	s.Stack, err = stackfile.Find(dir)
	require.NoError(t, err)
	return s
}

// For returns the same stack, reporting to a subtest.
func (s *Stack) For(t testing.TB) *Stack {
	process := *s.Process
	process.T = t
	return &Stack{Stack: s.Stack, Process: &process, Dir: s.Dir, succeeded: s.succeeded}
}

// Sandbox returns a client of the sandbox's control routes.
func (s *Stack) Sandbox() *testenv.Client { return testenv.NewClient(s.T, s.SandboxURL, "") }

// CLI runs a command against the stack.
func (s *Stack) CLI(args ...string) Result {
	s.T.Helper()
	return Run(s.T, []string{"BONAFIDE_DATA=" + s.Dir}, args...)
}

// Stores names where the stack keeps things, with what it has logged so far.
func (s *Stack) Stores() testenv.Stores {
	return testenv.Stores{PostgresURL: s.PostgresURL, NATSURL: s.NATSURL, RedisURL: s.RedisURL, BlobDir: filepath.Join(s.Dir, "blobs"), Logs: s.Output()}
}
