package localinfra

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"time"
)

const (
	// stopSignal asks Postgres for a fast shutdown, which does not wait for
	// clients. Redis and initdb obey it too.
	stopSignal = syscall.SIGINT
	// stopGrace leaves time for a last checkpoint on a slow disk.
	stopGrace = 30 * time.Second
)

// addressInUse matches EADDRINUSE as glibc, macOS and musl word it.
var addressInUse = regexp.MustCompile(`Address (already )?in use`)

// command describes a child process.
type command struct {
	path    string
	args    []string
	env     []string // added to childEnv
	workDir string
	stdin   io.Reader
	account *syscall.Credential // nil keeps ours
	inherit []*os.File          // descriptors 3 and up

	logPath    string
	recordPath string // where the next start looks for an orphan
}

// child is a process that we started.
type child struct {
	command
	process *os.Process
	exited  chan struct{}
	exitErr error // written before exited closes
}

// run runs the command to its end.
func (c command) run(ctx context.Context) error {
	ch, err := c.spawn()
	if err != nil {
		return err
	}
	select {
	case <-ch.exited:
		return ch.wait()
	case <-ctx.Done():
		ch.stop()
		return ch.explain(ctx.Err())
	}
}

// serve starts the command and waits until it logs readyText. Probing the port
// instead could be answered by a stranger who took it first.
func (c command) serve(ctx context.Context, readyText string) (*child, error) {
	ch, err := c.spawn()
	if err != nil {
		return nil, err
	}
	err = poll(ctx, func() (bool, error) {
		select {
		case <-ch.exited:
			if addressInUse.MatchString(readTail(c.logPath)) {
				return false, errPortTaken
			}
			return false, cmp.Or(ch.exitErr, errors.New("exited before it was ready"))
		default:
			log, err := readText(c.logPath)
			return strings.Contains(log, readyText), err
		}
	})
	if err != nil {
		ch.stop()
		return nil, ch.explain(err)
	}
	return ch, nil
}

func (c command) spawn() (*child, error) {
	// The previous log may be the only trace of a crash.
	if err := ignoreMissing(os.Rename(c.logPath, c.logPath+".1")); err != nil {
		return nil, err
	}
	// A file, unlike a pipe, lets the child log its shutdown after we have died.
	log, err := os.OpenFile(c.logPath, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer func() { _ = log.Close() }()

	cmd := exec.Command(c.path, c.args...) //nolint:gosec,noctx // Our own arguments; a server outlives its start's context.
	cmd.Dir, cmd.Env, cmd.ExtraFiles = c.workDir, append(childEnv(), c.env...), c.inherit
	cmd.Stdin, cmd.Stdout, cmd.Stderr = c.stdin, log, log
	// In its own session the child misses a terminal's Ctrl-C, so it is still
	// there while its clients shut down.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Credential: c.account}
	stopWithParent(cmd.SysProcAttr)

	ch := &child{command: c, exited: make(chan struct{})}
	started := make(chan error)
	go func() {
		// To Linux the parent is the thread that forked, and Go ends a thread
		// when a goroutine exits while locked to it. Keep others off this one.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := cmd.Start()
		started <- err
		if err == nil {
			ch.exitErr = cmd.Wait()
			close(ch.exited)
		}
	}()
	if err := <-started; err != nil {
		return nil, err
	}
	ch.process = cmd.Process
	if err := recordChild(c.recordPath, ch.process.Pid); err != nil {
		ch.stop()
		return nil, err
	}
	return ch, nil
}

// childEnv passes on only what finds programs and libraries: PGPORT and its kin
// would redirect the server, and our secrets are not its business. The C locale
// keeps its log in the words we look for.
func childEnv() []string {
	env := []string{"LC_ALL=C", "TZ=UTC"}
	for _, name := range []string{"PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"} {
		if value, ok := os.LookupEnv(name); ok {
			env = append(env, name+"="+value)
		}
	}
	return env
}

// stop returns once the child has exited. A signal fails only if it already has.
func (ch *child) stop() {
	_ = ch.process.Signal(stopSignal)
	select {
	case <-ch.exited:
	case <-time.After(stopGrace):
		_ = ch.process.Kill()
		<-ch.exited
	}
}

func (ch *child) wait() error {
	<-ch.exited
	if ch.exitErr != nil {
		return ch.explain(ch.exitErr)
	}
	return nil
}

func (ch *child) explain(err error) error {
	return fmt.Errorf("%s: %w; %s ends:\n%s", filepath.Base(ch.path), err, ch.logPath, readTail(ch.logPath))
}
