package localinfra

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"

	embedded "github.com/fergusstrange/embedded-postgres"
)

const mavenCentral = "https://repo1.maven.org/maven2"

var releases = map[int]embedded.PostgresVersion{
	14: embedded.V14, 15: embedded.V15, 16: embedded.V16, 17: embedded.V17, 18: embedded.V18,
}

// defaultCacheDir is the user's cache folder. For root it is the system's:
// Postgres runs under another account, which cannot enter root's home.
func defaultCacheDir() string {
	if os.Geteuid() == 0 {
		return filepath.Join(systemCacheDir, "bonafide")
	}
	dir, err := os.UserCacheDir()
	if err != nil {
		return ""
	}
	return filepath.Join(dir, "bonafide")
}

// fetch returns the folder of a cached release's programs, downloading it first
// if need be.
func (s binarySource) fetch(ctx context.Context, major int, logger *slog.Logger) (string, error) {
	release, ok := releases[major]
	if !ok {
		return "", fmt.Errorf("no download is known for version %d", major)
	}
	if s.cacheDir == "" {
		return "", errors.New("there is no cache folder, as HOME is not set")
	}
	target := filepath.Join(s.cacheDir, "postgres-"+string(release))
	if _, err := os.Stat(target); err != nil {
		logger.InfoContext(ctx, "downloading Postgres", "version", release, "dir", target)
		// The library takes no context, so a cancelled download is left to finish.
		result := make(chan error, 1)
		go func() { result <- s.fillCache(ctx, release, target) }()
		select {
		case err = <-result:
		case <-ctx.Done():
			err = ctx.Err()
		}
		if err != nil {
			return "", err
		}
	}
	return filepath.Join(target, "bin"), nil
}

// fillCache makes target appear complete or not at all. Processes take turns,
// so that test packages starting together download once.
func (s binarySource) fillCache(ctx context.Context, release embedded.PostgresVersion, target string) error {
	if _, err := os.Stat(s.cacheDir); err != nil {
		if err := errors.Join(os.MkdirAll(s.cacheDir, 0o750), publish(s.cacheDir)); err != nil {
			return err
		}
	}
	cache, err := os.Open(s.cacheDir)
	if err != nil {
		return err
	}
	defer func() { _ = cache.Close() }()
	if err := awaitLock(ctx, cache); err != nil {
		return err
	}
	if _, err := os.Stat(target); err == nil {
		return nil
	}

	scratch := target + ".partial"
	if err := os.RemoveAll(scratch); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	unpacked, err := download(s.repository, release, scratch)
	if err != nil {
		return err
	}
	if err := publish(unpacked); err != nil {
		return err
	}
	return os.Rename(unpacked, target)
}

// download has embedded-postgres fetch, verify and unpack a release.
//
// The library does so only within Start, which goes on to run Postgres in a way
// that fails as root and outlives us. So we give it a data path ending in a dot:
// its next step, os.RemoveAll, refuses that and Start returns. It creates the
// runtime folder in between, which tells that failure from a real one.
func download(repository string, release embedded.PostgresVersion, scratch string) (string, error) {
	unpacked, runtimeDir := filepath.Join(scratch, "unpacked"), filepath.Join(scratch, "runtime")
	startErr := embedded.NewDatabase(embedded.DefaultConfig().
		BinaryRepositoryURL(repository).
		Version(release).
		CachePath(scratch).
		BinariesPath(unpacked).
		RuntimePath(runtimeDir).
		DataPath(runtimeDir + "/.").
		Port(0).
		Logger(io.Discard)).Start()
	if _, err := os.Stat(runtimeDir); err != nil {
		return "", startErr
	}
	return unpacked, nil
}

// publish lets every account read and run a tree that we have just created,
// whatever our umask.
func publish(dir string) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }()
	return fs.WalkDir(root.FS(), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.Type() == fs.ModeSymlink {
			return err
		}
		return root.Chmod(path, 0o755)
	})
}
