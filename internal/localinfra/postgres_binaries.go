package localinfra

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
)

const (
	oldestMajor  = 14
	defaultMajor = 18 // what a new database gets when nothing is installed
)

// installPatterns are where packages put Postgres without adding it to PATH.
var installPatterns = []string{
	"/usr/lib/postgresql/*/bin",         // Debian, Ubuntu
	"/usr/pgsql-*/bin",                  // RHEL, Fedora
	"/usr/libexec/postgresql*",          // Alpine
	"/opt/homebrew/opt/postgresql*/bin", // Homebrew on Apple silicon
	"/usr/local/opt/postgresql*/bin",    // Homebrew on Intel
	"/home/linuxbrew/.linuxbrew/opt/postgresql*/bin",
	"/Applications/Postgres.app/Contents/Versions/*/bin",
}

// binarySource says where the Postgres programs come from.
type binarySource struct {
	searchDirs []string // in order of preference
	repository string   // a Maven repository
	cacheDir   string   // empty if the user has none
}

func defaultBinarySource() binarySource {
	dirs := filepath.SplitList(os.Getenv("PATH"))
	for _, pattern := range installPatterns {
		matches, _ := filepath.Glob(pattern) // Only a malformed pattern fails.
		slices.Reverse(matches)              // Newest first.
		dirs = append(dirs, matches...)
	}
	return binarySource{searchDirs: dirs, repository: mavenCentral, cacheDir: defaultCacheDir()}
}

// find returns a folder with postgres and initdb that account can run, of the
// given major version or, if that is zero, of any supported one.
func (s binarySource) find(ctx context.Context, major int, account *syscall.Credential, logger *slog.Logger) (string, error) {
	if dir, ok := s.installed(ctx, major, account); ok {
		return dir, nil
	}
	if err := ctx.Err(); err != nil {
		return "", err
	}
	dir, err := s.fetch(ctx, cmp.Or(major, defaultMajor), logger)
	if err == nil {
		_, err = probeMajor(ctx, dir, account)
	}
	if err == nil {
		return dir, nil
	}
	problem := fmt.Sprintf("no Postgres %d or later is installed", oldestMajor)
	if major != 0 {
		problem = fmt.Sprintf("the data folder needs Postgres %d, which is not installed", major)
	}
	return "", fmt.Errorf("%s, and fetching it failed: %w\nInstall it with: %s", problem, err, installCommand(major))
}

func (s binarySource) installed(ctx context.Context, major int, account *syscall.Credential) (string, bool) {
	for _, dir := range s.searchDirs {
		// PATH may hold only a link; initdb sits beside the real file.
		postgres, err := filepath.EvalSymlinks(filepath.Join(dir, "postgres"))
		if err != nil || !filepath.IsAbs(postgres) {
			continue
		}
		dir = filepath.Dir(postgres)
		found, err := probeMajor(ctx, dir, account)
		if err == nil && (found == major || major == 0 && found >= oldestMajor) {
			return dir, true
		}
	}
	return "", false
}

// probeMajor runs postgres as account, which proves that it can, to learn its version.
func probeMajor(ctx context.Context, dir string, account *syscall.Credential) (int, error) {
	if _, err := os.Stat(filepath.Join(dir, "initdb")); err != nil {
		return 0, err
	}
	cmd := exec.CommandContext(ctx, filepath.Join(dir, "postgres"), "--version") //nolint:gosec // Running it is the point.
	cmd.Dir, cmd.Env = "/", childEnv()
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: account}
	output, err := cmd.CombinedOutput()
	var major int
	if err == nil {
		_, err = fmt.Sscanf(string(output), "postgres (PostgreSQL) %d", &major)
	}
	if err != nil {
		return 0, fmt.Errorf("%s printed %q: %w", cmd, output, err)
	}
	return major, nil
}
