// Package harness builds the bonafide binary, runs it, and calls what it serves. It
// needs no TestMain.
package harness

import (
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
)

// Root returns the top folder of the checkout.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := root()
	require.NoError(t, err)
	return dir
}

// Binary returns the path of the program under test, built from the present source.
func Binary(t testing.TB) string {
	t.Helper()
	path, err := binary()
	require.NoError(t, err)
	return path
}

var root = sync.OnceValues(func() (string, error) {
	output, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "github.com/bonafide-trust/bonafide").Output() //nolint:noctx // It serves every test.
	if err != nil {
		return "", fmt.Errorf("find the checkout: %w", err)
	}
	return strings.TrimSpace(string(output)), nil
})

// Every test package builds to one path, in turn. go build leaves an output that is
// up to date alone, so only the first pays for the link.
var binary = sync.OnceValues(func() (path string, err error) {
	dir, err := root()
	if err != nil {
		return "", err
	}
	path = filepath.Join(dir, "bin", "e2e", "bonafide")
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return "", err
	}
	lock, err := os.Open(filepath.Dir(path))
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, lock.Close()) }()
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		return "", fmt.Errorf("wait for another build: %w", err)
	}
	build := exec.Command("go", "build", "-o", path, "./cmd/bonafide") //nolint:noctx // It serves every test.
	build.Dir = dir
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("build: %w\n%s", err, output)
	}
	return path, nil
})
