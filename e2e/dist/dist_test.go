package dist

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/stackfile"
)

const module = "github.com/bonafide-trust/bonafide"

var enabled = flag.Bool("dist", false, "run these tests, which build the binary twice more")

func skipUnlessAsked(t *testing.T) {
	if !*enabled {
		t.Skip("run with make test-dist")
	}
}

// run runs a program in dir, with the developer's environment, and returns what it printed.
func run(t *testing.T, dir string, environ []string, program string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), environ...)
	return strings.TrimSpace(harness.Finish(t, cmd).Expect(0).Stdout)
}

// assertWorks does a new user's first steps, in a folder far from the checkout.
func assertWorks(t *testing.T, binary, version string) {
	home := t.TempDir()
	command := func(args ...string) *exec.Cmd {
		cmd := exec.Command(binary, args...) //nolint:noctx // The harness stops it in order.
		cmd.Dir, cmd.Env = home, []string{"PATH=" + os.Getenv("PATH"), "HOME=" + home}
		return cmd
	}
	assert.Equal(t, "bonafide version "+version+"\n", harness.Finish(t, command("--version")).Expect(0).Stdout)
	s := harness.UpWith(t, filepath.Join(home, stackfile.DefaultDir), command("up", "--listen", "127.0.0.1:0"))
	require.NoError(t, os.WriteFile(filepath.Join(home, "register.csv"), []byte("value,tenantId,registrantOrgName\nACME,"+s.TenantID+",Acme Ltd\n"), 0o600))
	harness.Finish(t, command("senders", "import", "register.csv")).Expect(0)
	assert.Contains(t, harness.Finish(t, command("verify", "acme")).Expect(0).Stdout, "Acme Ltd")
	assert.Contains(t, harness.Finish(t, command("verify", "acme", "--as", "other-tenant")).Expect(3).Stdout, "TENANT_MISMATCH")
}

func TestAnArchiveRunsAnywhere(t *testing.T) {
	skipUnlessAsked(t)
	const version = "v0.0.0-test"
	dir, root := t.TempDir(), harness.Root(t)
	// A release's own flags would compile every dependency again.
	run(t, dir, []string{
		"VERSION=" + version, "DIST=out", "CGO_ENABLED=" + run(t, root, nil, "go", "env", "CGO_ENABLED"), "GOFLAGS=-trimpath=false " + run(t, root, nil, "go", "env", "GOFLAGS"),
	}, filepath.Join(root, "deploy", "scripts", "dist"), runtime.GOOS+"/"+runtime.GOARCH)

	name := fmt.Sprintf("bonafide_%s_%s_%s", version, runtime.GOOS, runtime.GOARCH)
	archive, err := os.ReadFile(filepath.Join(dir, "out", name+".tar.gz"))
	require.NoError(t, err)
	sums, err := os.ReadFile(filepath.Join(dir, "out", "SHA256SUMS"))
	require.NoError(t, err)
	assert.Equal(t, fmt.Sprintf("%x  %s.tar.gz\n", sha256.Sum256(archive), name), string(sums))

	run(t, dir, nil, "tar", "-xzf", filepath.Join("out", name+".tar.gz"))
	assert.FileExists(t, filepath.Join(dir, name, "LICENSE"))
	assertWorks(t, filepath.Join(dir, name, "bonafide"), version)
}

func TestGoInstallFromAGitURL(t *testing.T) {
	skipUnlessAsked(t)
	repository, bin := t.TempDir(), t.TempDir()
	git := func(args ...string) string {
		identity := []string{"-c", "user.name=test", "-c", "user.email=test@example.com", "--git-dir", repository, "--work-tree", harness.Root(t)}
		return run(t, harness.Root(t), []string{"GIT_CONFIG_GLOBAL=" + os.DevNull}, "git", append(identity, args...)...)
	}
	run(t, repository, nil, "git", "init", "--bare")
	git("add", "--all")
	git("commit", "--message", "The working tree")
	version := "v0.0.0-tree" + git("rev-parse", "--short", "HEAD^{tree}")
	git("tag", version)

	// Git may speak only to files, and Go only to the proxies that are configured.
	proxies := slices.DeleteFunc(strings.FieldsFunc(run(t, bin, nil, "go", "env", "GOPROXY"), func(r rune) bool { return r == ',' || r == '|' }),
		func(proxy string) bool { return proxy == "direct" })
	forgetAfterwards(t, run(t, bin, nil, "go", "env", "GOMODCACHE"), version)
	run(t, bin, []string{
		"GOBIN=" + bin, "GOPROXY=" + strings.Join(append(proxies, "off"), ","), "GONOPROXY=" + path.Dir(module), "GOSUMDB=off",
		"GIT_ALLOW_PROTOCOL=file", "GIT_CONFIG_COUNT=1", "GIT_CONFIG_KEY_0=url.file://" + repository + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + module,
	}, "go", "install", module+"/cmd/bonafide@"+version)
	assertWorks(t, filepath.Join(bin, "bonafide"), version)
}

// forgetAfterwards takes our made-up version out of the module cache. A cache of the
// test's own would have every dependency fetched and compiled again.
func forgetAfterwards(t *testing.T, cache, version string) {
	sources, downloads := filepath.Join(cache, module+"@"+version), filepath.Join(cache, "cache", "download", module, "@v")
	clone := filepath.Join(cache, "cache", "vcs", fmt.Sprintf("%x", sha256.Sum256([]byte("git3:https://"+module))))
	t.Cleanup(func() {
		assert.DirExists(t, clone, "Go keeps its clone somewhere else now")
		// Go makes the sources read-only.
		_ = filepath.WalkDir(sources, func(path string, entry fs.DirEntry, err error) error {
			if err == nil && entry.IsDir() {
				err = os.Chmod(path, 0o700)
			}
			return err
		})
		fetched, _ := filepath.Glob(filepath.Join(downloads, version+".*"))
		for _, path := range append(fetched, sources, filepath.Join(downloads, "list"), clone, clone+".info", clone+".lock") {
			assert.NoError(t, os.RemoveAll(path))
		}
		// These go only if they are now empty.
		for _, folder := range []string{downloads, filepath.Dir(downloads), filepath.Dir(filepath.Dir(downloads)), filepath.Dir(sources)} {
			_ = os.Remove(folder)
		}
	})
}
