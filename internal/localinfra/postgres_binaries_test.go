package localinfra

import (
	"archive/zip"
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var discard = slog.New(slog.DiscardHandler)

func TestFindChoosesAnInstalledVersion(t *testing.T) {
	t.Parallel()
	v13, v15, v17 := fakeInstall(t, "13.4"), fakeInstall(t, "15.18 (Debian 15.18-0+deb12u1)"), fakeInstall(t, "17beta1")
	linkTo17 := t.TempDir()
	require.NoError(t, os.Symlink(filepath.Join(v17, "postgres"), filepath.Join(linkTo17, "postgres")))
	source := binarySource{searchDirs: []string{t.TempDir(), v13, v15, linkTo17}}

	for major, want := range map[int]string{0: v15, 13: v13, 17: v17} {
		dir, err := source.find(t.Context(), major, nil, discard)
		require.NoError(t, err)
		assert.Equal(t, want, dir, "major %d", major)
	}
}

func TestDataNeedsItsOwnMajorVersion(t *testing.T) {
	t.Parallel()
	opts := throwaway(t)
	require.NoError(t, os.MkdirAll(dataDir(opts), 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(dataDir(opts), "PG_VERSION"), []byte("16\n"), 0o600))
	source := repository(t, http.NotFound)
	source.searchDirs = []string{fakeInstall(t, "17.5")}

	_, err := startPostgres(t.Context(), opts, source)
	require.ErrorContains(t, err, "the data folder needs Postgres 16")
	require.ErrorContains(t, err, "no version found matching 16.")
	require.ErrorContains(t, err, installCommand(16))
}

func TestPostgresIsFetchedOnce(t *testing.T) {
	t.Parallel()
	jar := jarOf(t, installedArchive(t))
	var downloads atomic.Int32
	source := repository(t, func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, ".jar") {
			downloads.Add(1)
		}
		serveJar(jar, jar)(w, r)
	})
	interrupted := filepath.Join(source.cacheDir, "postgres-"+string(releases[defaultMajor])+".partial", "runtime")
	require.NoError(t, os.MkdirAll(interrupted, 0o700))
	require.NoError(t, publish(source.cacheDir))

	rival := make(chan error)
	go func() {
		_, err := source.fetch(t.Context(), defaultMajor, discard)
		rival <- err
	}()
	server := mustStart(t, func(ctx context.Context, opts Options) (*Server, error) {
		return startPostgres(ctx, opts, source)
	}, throwaway(t))
	require.NoError(t, <-rival)

	assert.Contains(t, query(t, server.URL, "SELECT pg_read_file('postmaster.opts')"), source.cacheDir)
	assert.EqualValues(t, 1, downloads.Load())
	assert.NoDirExists(t, interrupted)
}

func TestFailedFetchNamesTheInstallCommand(t *testing.T) {
	t.Parallel()
	garbage := jarOf(t, []byte("not an archive"))
	for cause, handler := range map[string]http.HandlerFunc{
		"no version found":       http.NotFound,
		"checksums do not match": serveJar(garbage, []byte("another jar")),
		"unable to extract":      serveJar(garbage, garbage),
	} {
		source := repository(t, handler)
		_, err := startPostgres(t.Context(), throwaway(t), source)
		require.ErrorContains(t, err, cause)
		require.ErrorContains(t, err, "Install it with: "+installCommand(0))

		cached, err := os.ReadDir(source.cacheDir)
		require.NoError(t, err)
		assert.Empty(t, cached, cause)
	}
}

func TestStalledFetchCanBeCancelled(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	source := repository(t, func(w http.ResponseWriter, r *http.Request) {
		cancel()
		<-t.Context().Done()
		http.NotFound(w, r)
	})
	_, err := startPostgres(ctx, throwaway(t), source)
	require.ErrorIs(t, err, context.Canceled)
}

// repository returns a source that finds nothing installed and downloads from handler.
func repository(t *testing.T, handler http.HandlerFunc) binarySource {
	t.Helper()
	cacheDir := filepath.Join(publicDir(t), "cache")
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return binarySource{repository: server.URL, cacheDir: cacheDir}
}

func serveJar(jar, checksumOf []byte) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, ".sha256") {
			_, _ = fmt.Fprintf(w, "%x", sha256.Sum256(checksumOf))
			return
		}
		_, _ = w.Write(jar)
	}
}

func jarOf(t *testing.T, archive []byte) []byte {
	t.Helper()
	var jar bytes.Buffer
	writer := zip.NewWriter(&jar)
	entry, err := writer.CreateHeader(&zip.FileHeader{Name: "postgres.txz", Method: zip.Store})
	require.NoError(t, err)
	_, err = entry.Write(archive)
	require.NoError(t, err)
	require.NoError(t, writer.Close())
	return jar.Bytes()
}

// installedArchive packs the installed programs as a release. They find their
// other files through links to where those are installed.
func installedArchive(t *testing.T) []byte {
	t.Helper()
	binDir, ok := defaultBinarySource().installed(t.Context(), 0, nil)
	if _, err := exec.LookPath("xz"); err != nil || !ok {
		t.Skip("building an archive needs xz and an installed Postgres")
	}
	prefix, links := filepath.Dir(binDir), t.TempDir()
	for _, name := range []string{"lib", "share"} {
		require.NoError(t, os.Symlink(filepath.Join(prefix, name), filepath.Join(links, name)))
	}
	tar := exec.CommandContext(t.Context(), "tar", "-cJf", "-", "-C", prefix, "bin/postgres", "bin/initdb", "-C", links, "lib", "share")
	tar.Env = append(os.Environ(), "XZ_OPT=-0")
	archive, err := tar.Output()
	require.NoError(t, err)
	return archive
}

// fakeInstall returns a folder whose programs only report a version.
func fakeInstall(t *testing.T, version string) string {
	t.Helper()
	dir := publicDir(t)
	// A script being written can be held open by another test's fork, and then
	// refuses to run; so a shell writes it instead of this process.
	write := exec.CommandContext(t.Context(), "sh", "-c", "tee postgres >initdb && chmod 755 postgres initdb")
	write.Dir = dir
	write.Stdin = strings.NewReader("#!/bin/sh\necho 'postgres (PostgreSQL) " + version + "'\n")
	require.NoError(t, write.Run())
	return dir
}

// publicDir is a temporary folder that, unlike t.TempDir, any account can enter.
func publicDir(t *testing.T) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "localinfra")
	require.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	require.NoError(t, publish(dir))
	dir, err = filepath.EvalSymlinks(dir)
	require.NoError(t, err)
	return dir
}
