package localinfra

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"syscall"
)

// processInfo describes a live process.
type processInfo struct {
	name string
	// birth differs between processes that have had the same pid.
	birth string
}

// childRecord identifies the last child started in a folder.
type childRecord struct {
	pid   int
	birth string
}

func recordChild(path string, pid int) error {
	info, _ := inspectProcess(pid) // If it is gone already, the empty birth matches nothing.
	return os.WriteFile(path, fmt.Appendln(nil, pid, info.birth), 0o600)
}

// readChildRecord returns the zero record, which matches no process, if the
// file is missing or torn.
func readChildRecord(path string) childRecord {
	var r childRecord
	if text, err := readText(path); err == nil {
		_, _ = fmt.Sscan(text, &r.pid, &r.birth)
	}
	return r
}

func (r childRecord) alive() bool {
	info, ok := inspectProcess(r.pid)
	return ok && info.birth == r.birth
}

// stopOrphan stops the recorded child if it has outlived its parent. A process
// that merely has the same pid is left alone.
func (r childRecord) stopOrphan(ctx context.Context, logger *slog.Logger) error {
	// On Linux the handle pins the process, so taking it before the check leaves
	// no moment in which the pid could change hands.
	process, err := os.FindProcess(r.pid)
	if err != nil {
		return err
	}
	defer func() { _ = process.Release() }()
	if !r.alive() {
		return nil
	}
	logger.InfoContext(ctx, "stopping a process left by an earlier run", "pid", r.pid)

	signalAndWait := func(signals ...os.Signal) error {
		for _, signal := range signals {
			if err := process.Signal(signal); err != nil && !errors.Is(err, os.ErrProcessDone) {
				return err
			}
		}
		ctx, cancel := context.WithTimeout(ctx, stopGrace)
		defer cancel()
		return poll(ctx, func() (bool, error) { return !r.alive(), nil })
	}
	err = signalAndWait(stopSignal, syscall.SIGCONT) // It may be suspended.
	if err != nil && ctx.Err() == nil {
		err = signalAndWait(syscall.SIGKILL)
	}
	if err != nil {
		return fmt.Errorf("stop process %d, left by an earlier run: %w", r.pid, err)
	}
	return nil
}
