package localinfra

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// The contents of a cluster's folder.
const (
	dataName     = "data"
	stagingName  = "data.new" // becomes dataName once complete
	passwordName = "password"
	recordName   = "child"
)

// cluster is the folder that holds one Postgres installation's data.
type cluster struct {
	opts Options
	// dir is locked, and every Postgres process inherits it. The lock is thus
	// free only when the last of them has gone, whatever became of their parent.
	dir     *os.File
	account *syscall.Credential
	binDir  string
}

// openCluster returns the cluster under opts.Dir, cleared of any earlier run.
func openCluster(ctx context.Context, opts Options) (*cluster, error) {
	path, err := makeDir(filepath.Join(opts.Dir, "cluster"))
	if err != nil {
		return nil, err
	}
	dir, err := os.Open(path) //nolint:gosec // The caller chooses the folder.
	if err != nil {
		return nil, err
	}
	c := &cluster{opts: opts, dir: dir}
	if err = c.clearEarlierRun(ctx); err == nil {
		c.account, err = postgresAccount(dir, c.path(dataName))
	}
	if err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

// close leaves the lock to the children.
func (c *cluster) close() { _ = c.dir.Close() }

func (c *cluster) path(name string) string { return filepath.Join(c.dir.Name(), name) }

// command runs one of the Postgres programs on the named data folder.
func (c *cluster) command(program, data string, args ...string) command {
	return command{
		path:       filepath.Join(c.binDir, program),
		args:       args,
		env:        []string{"PGDATA=" + filepath.Join(inheritedPath(c.dir), data)},
		workDir:    "/", // Ours may be closed to the account.
		account:    c.account,
		inherit:    []*os.File{c.dir},
		logPath:    filepath.Join(c.opts.Dir, "postgres.log"),
		recordPath: c.path(recordName),
	}
}

func (c *cluster) clearEarlierRun(ctx context.Context) error {
	last := readChildRecord(c.path(recordName))
	if err := last.stopOrphan(ctx, c.opts.Logger); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, stopGrace)
	defer cancel()
	if err := awaitLock(ctx, c.dir); err != nil {
		return fmt.Errorf("wait for an earlier run's Postgres processes to leave %s: %w", c.dir.Name(), err)
	}

	// Postgres would take any process with the pid in this file for a running
	// server. Ours are all gone, so only one started by hand can be.
	pidFile := filepath.Join(c.path(dataName), "postmaster.pid")
	if pid, err := readNumber(pidFile); err == nil && pid != last.pid {
		if info, alive := inspectProcess(pid); alive && info.name == "postgres" {
			return fmt.Errorf("data folder %s is %w by Postgres process %d: stop it first", c.path(dataName), ErrInUse, pid)
		}
	}
	return errors.Join(ignoreMissing(os.Remove(pidFile)), os.RemoveAll(c.path(stagingName)))
}

// majorVersion returns the version that wrote the data, or zero if there is none.
func (c *cluster) majorVersion() (int, error) {
	if _, err := os.Stat(c.path(dataName)); err != nil {
		return 0, ignoreMissing(err)
	}
	return readNumber(filepath.Join(c.path(dataName), "PG_VERSION"))
}

// create builds the data folder under another name and renames it last, so an
// interrupted attempt is never mistaken for a database.
func (c *cluster) create(ctx context.Context) error {
	c.opts.Logger.InfoContext(ctx, "creating the database", "dir", c.path(dataName))
	staging := c.path(stagingName)
	if err := os.Mkdir(staging, 0o700); err != nil {
		return err
	}
	if err := handOver(staging, c.account); err != nil {
		return err
	}
	password := rand.Text()
	if err := os.WriteFile(c.path(passwordName), []byte(password+"\n"), 0o600); err != nil {
		return err
	}

	initArgs := []string{"--username=" + superuser, "--encoding=UTF8", "--locale=C", "--auth-host=scram-sha-256", "--auth-local=reject"}
	// Single-user mode needs no port, and takes the password on standard input.
	// A failed statement is not logged, because it may hold that password.
	setupArgs := []string{"--single", "--exit_on_error=on", "--log_min_error_statement=panic", "--logging_collector=off"}
	if c.opts.Throwaway {
		initArgs = append(initArgs, "--no-sync")
		setupArgs = append(setupArgs, "--fsync=off")
	}
	if err := c.command("initdb", stagingName, initArgs...).run(ctx); err != nil {
		return err
	}
	setup := c.command("postgres", stagingName, append(setupArgs, "postgres")...) // The database that initdb made.
	setup.stdin = strings.NewReader(fmt.Sprintf("ALTER ROLE %s PASSWORD '%s'\nCREATE DATABASE %s\n", superuser, password, database))
	if err := setup.run(ctx); err != nil {
		return err
	}

	if err := os.Rename(staging, c.path(dataName)); err != nil || c.opts.Throwaway {
		return err
	}
	return flush(c.path(passwordName), c.dir.Name(), c.opts.Dir)
}

func (c *cluster) password() (string, error) {
	password, err := readText(c.path(passwordName))
	if err != nil {
		return "", fmt.Errorf("read the superuser's password: %w", err)
	}
	return password, nil
}
