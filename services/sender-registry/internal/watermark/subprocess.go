package watermark

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"time"
)

// runWorker does one job in a process of its own.
func runWorker(ctx context.Context, j job) ([]byte, error) {
	if isWorker() {
		// Without this, every worker would start another.
		return nil, errors.New("watermark: main did not call ServeIfWorker")
	}
	path, err := executable()
	if err != nil {
		return nil, fmt.Errorf("watermark: find the running executable: %w", err)
	}
	var stdin bytes.Buffer
	if err := gob.NewEncoder(&stdin).Encode(j); err != nil {
		return nil, fmt.Errorf("watermark: encode the job: %w", err)
	}

	workerCtx, cancel := context.WithTimeout(ctx, j.Limits.Timeout)
	defer cancel()
	stdout := headBuffer{limit: maxOutputBytes + mebibyte}
	stderr := headBuffer{limit: 4096}
	cmd := exec.CommandContext(workerCtx, path) //nolint:gosec // The path is this program's own.
	cmd.Env = []string{workerEnv + "=1"}
	cmd.Stdin, cmd.Stdout, cmd.Stderr = &stdin, &stdout, &stderr
	cmd.WaitDelay = 5 * time.Second

	if err := cmd.Run(); err != nil {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		f := failure{err: err, timedOut: workerCtx.Err() != nil, stderr: stderr.head}
		if state := cmd.ProcessState; state != nil {
			f.exitCode, f.cpu = state.ExitCode(), state.UserTime()+state.SystemTime()
		}
		return nil, f.blame(j.Limits)
	}

	var r result
	if err := gob.NewDecoder(bytes.NewReader(stdout.head)).Decode(&r); err != nil {
		return nil, fmt.Errorf("watermark: decode the worker's result: %w", err)
	}
	return r.unpack()
}

func executable() (string, error) {
	if runtime.GOOS == "linux" {
		// Still this very program after an upgrade has replaced the file.
		return "/proc/self/exe", nil
	}
	return os.Executable()
}

// failure describes a worker that ended without a result.
type failure struct {
	err      error
	timedOut bool
	exitCode int
	cpu      time.Duration
	stderr   []byte // Searched but never reported: a crash may quote the document.
}

// blame decides whether the document or the machine was at fault.
func (f failure) blame(limits Limits) error {
	switch {
	case f.timedOut && f.cpu >= limits.Timeout/2:
		return errTooSlow(limits.Timeout)
	case f.timedOut:
		// It spent most of its time waiting for a processor.
		return fmt.Errorf("watermark: worker starved for %s: %w", limits.Timeout, context.DeadlineExceeded)
	case f.exitCode == exitOutOfMemory,
		bytes.Contains(f.stderr, []byte("out of memory")),
		bytes.Contains(f.stderr, []byte("stack overflow")):
		return errTooMuchMemory(limits.MaxMemoryBytes)
	}
	return fmt.Errorf("watermark: worker: %w", f.err)
}

// headBuffer keeps the first limit bytes written to it and discards the rest.
type headBuffer struct {
	head  []byte
	limit int
}

func (b *headBuffer) Write(p []byte) (int, error) {
	b.head = append(b.head, p[:min(len(p), b.limit-len(b.head))]...)
	return len(p), nil
}
