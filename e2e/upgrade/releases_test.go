package upgrade

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/e2e/harness"
)

// releases lists every released commit, oldest first.
var releases = []release{
	"4af3b437fe3cbaa5ee6fe9626525cbd0690bfdec",
}

// release is the full hash of a commit.
type release string

func (r release) name() string { return string(r[:7]) }

// findIn says what to do if a checkout's history lacks the release.
func (r release) findIn(ctx context.Context, checkout string) error {
	output, err := exec.CommandContext(ctx, "git", "-C", checkout, "cat-file", "-e", string(r)+"^{commit}").CombinedOutput()
	if err != nil {
		const fix = "run `git fetch --unshallow` in a shallow clone, or else `git fetch origin %s`"
		return fmt.Errorf("the released commit %s is not in this checkout's history: "+fix+" (git: %w: %s)", r.name(), r, err, output)
	}
	return nil
}

// building lets only one test build a release.
var building sync.Mutex

// binary returns the path of the release's program, which is built on first use.
func (r release) binary(t *testing.T) string {
	t.Helper()
	building.Lock()
	defer building.Unlock()
	program := filepath.Join(harness.Root(t), ".tools", "releases", string(r), "bonafide")
	if _, err := os.Stat(program); err == nil {
		return program
	}

	source, archive := t.TempDir(), filepath.Join(t.TempDir(), "source.tar")
	git(t, "archive", "--output", archive, string(r))
	harness.Finish(t, exec.CommandContext(t.Context(), "tar", "-xf", archive, "-C", source)).Expect(0)

	// An interrupted build must not leave a file that a later run would take for whole.
	unfinished := fmt.Sprintf("%s.%d", program, os.Getpid())
	build := exec.CommandContext(t.Context(), "go", "build", "-trimpath", "-buildvcs=false", "-o", unfinished, "./cmd/bonafide")
	build.Dir = source
	build.Env = append(os.Environ(), "GOWORK=off")
	harness.Finish(t, build).Expect(0)
	require.NoError(t, os.Rename(unfinished, program))
	return program
}

// git runs git in the checkout, and returns what it printed.
func git(t *testing.T, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "git", args...)
	cmd.Dir = harness.Root(t)
	return harness.Finish(t, cmd).Expect(0).Stdout
}

// A database that has run a migration never runs it again, so an edit would reach only new databases.
func TestReleasedMigrationsAreUnchanged(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		var migrations []string
		for file := range strings.SplitSeq(git(t, "ls-tree", "-r", "-z", "--name-only", string(r)), "\x00") {
			if path.Base(path.Dir(file)) == "migrations" {
				migrations = append(migrations, file)
			}
		}
		require.NotEmpty(t, migrations)

		changes := git(t, append([]string{"diff", "--no-ext-diff", string(r), "--"}, migrations...)...)
		if changes != "" {
			t.Errorf("Released migrations differ from %s. Restore them, and put the change in a new migration.\n%s", r.name(), changes)
		}
	})
}

func TestAMissingReleaseNamesTheFix(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		empty := t.TempDir()
		git(t, "init", empty)
		assert.ErrorContains(t, r.findIn(t.Context(), empty), "git fetch --unshallow")
	})
}
