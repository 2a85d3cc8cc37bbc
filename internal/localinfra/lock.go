package localinfra

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"syscall"
)

// ErrInUse marks a data folder that a live process holds.
var ErrInUse = errors.New("in use")

// LockDir creates dir if need be and claims it until unlock is called or this
// process dies, however it dies. Children do not inherit the claim. A folder
// that is already claimed yields [ErrInUse], naming the holder.
func LockDir(dir string) (unlock func() error, err error) {
	if dir, err = makeDir(dir); err != nil {
		return nil, err
	}
	return lock(dir, "lock")
}

// lock takes the kernel's lock on a file in dir. The pid inside is only for the
// error message. The file is never removed, since two processes could then each
// lock a different file of the same name.
func lock(dir, name string) (unlock func() error, err error) {
	path := filepath.Join(dir, name)
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600) //nolint:gosec // The caller chooses the folder.
	if err != nil {
		return nil, err
	}
	locked, err := tryLock(file)
	if err == nil && !locked {
		err = fmt.Errorf("data folder %s is %w by %s: stop it, or choose another folder", dir, ErrInUse, holder(path))
	}
	if err == nil {
		err = os.WriteFile(path, fmt.Appendln(nil, os.Getpid()), 0o600)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return sync.OnceValue(func() error {
		// Closing is not enough: a child between fork and exec shares the lock.
		return errors.Join(flock(file, syscall.LOCK_UN), file.Close())
	}), nil
}

func holder(lockPath string) string {
	pid, err := readNumber(lockPath)
	if err != nil {
		return "another process" // It has not written its pid yet.
	}
	return "process " + strconv.Itoa(pid)
}

// awaitLock waits for the lock on file. It lasts until every copy of the
// descriptor is closed, including those handed to children.
func awaitLock(ctx context.Context, file *os.File) error {
	return poll(ctx, func() (bool, error) { return tryLock(file) })
}

func tryLock(file *os.File) (bool, error) {
	err := flock(file, syscall.LOCK_EX|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		return false, nil
	}
	return err == nil, err
}

func flock(file *os.File, how int) error {
	if err := syscall.Flock(int(file.Fd()), how); err != nil { //nolint:gosec // Descriptors fit an int.
		return &os.PathError{Op: "flock", Path: file.Name(), Err: err}
	}
	return nil
}
