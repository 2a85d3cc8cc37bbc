package watermark

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"time"
)

// progress is how far a worker came.
type progress struct {
	// pageCount is the document's, or 0 if it did not open.
	pageCount, pagesDone int
	// cpu is the time spent on the document, and cpuOnPages the part of it after opening.
	cpu, cpuOnPages time.Duration
	// overBudget means that the time or the room for the whole document is used up.
	overBudget bool
	timedOut   bool
}

func (p progress) slow() bool { return p.pageCount > trialPages || p.cpu > quickEnough || p.timedOut }

// runWorker does one job in a process of its own, and yields its pages as they come.
func runWorker(ctx context.Context, j job, yield func(Page) error) (progress, error) {
	workerCtx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	stderr := headBuffer{limit: 4096}
	cmd, stdout, err := startWorker(workerCtx, j, &stderr)
	if err != nil {
		return progress{}, fmt.Errorf("watermark: start a worker: %w", err)
	}
	watch := supervisor{job: j, timer: time.AfterFunc(startTimeout, func() { stop(context.DeadlineExceeded) })}
	defer watch.timer.Stop()

	ended, err := watch.follow(stdout, yield)
	if ended {
		stop(nil)
	}
	exit := cmd.Wait()
	switch {
	case ended:
		return watch.progress, err
	case ctx.Err() != nil:
		return watch.progress, ctx.Err()
	case !watch.started:
		return watch.progress, fmt.Errorf("watermark: worker did not start: %w", errors.Join(exit, err))
	}
	state := cmd.ProcessState
	f := failure{
		err: errors.Join(exit, err), exitCode: state.ExitCode(), stderr: stderr.head,
		timedOut: errors.Is(context.Cause(workerCtx), context.DeadlineExceeded),
		cpu:      state.UserTime() + state.SystemTime() - watch.cpuAtTimerStart,
	}
	watch.timedOut = f.timedOut
	return watch.progress, f.blame(j.timeout(), j.Limits.MaxMemoryBytes)
}

func startWorker(ctx context.Context, j job, stderr io.Writer) (*exec.Cmd, io.Reader, error) {
	if isWorker() {
		// Without this, every worker would start another.
		return nil, nil, errors.New("main did not call ServeIfWorker")
	}
	path, err := executable()
	if err != nil {
		return nil, nil, err
	}
	var stdin bytes.Buffer
	if err := gob.NewEncoder(&stdin).Encode(j); err != nil {
		return nil, nil, err
	}
	cmd := exec.CommandContext(ctx, path) //nolint:gosec // The path is this program's own.
	cmd.Env = []string{workerEnv + "=1"}
	cmd.Stdin, cmd.Stderr = &stdin, stderr
	cmd.WaitDelay = 5 * time.Second
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		return nil, nil, err
	}
	return cmd, stdout, cmd.Start()
}

// executable finds the worker's program. Tests replace it with one that starts faster.
var executable = func() (string, error) {
	if runtime.GOOS == "linux" {
		// Still this very program after an upgrade has replaced the file.
		return "/proc/self/exe", nil
	}
	return os.Executable()
}

// supervisor reads a worker's reports, and holds it to the limits on time and size.
type supervisor struct {
	progress
	job job
	// timer ends the worker.
	timer   *time.Timer
	started bool
	bytes   int
	// These are readings of the worker's processor time.
	cpuAtStart, cpuAtOpen, cpuAtTimerStart time.Duration
}

// follow returns when the job has ended, well or not, or else when the worker has died.
func (s *supervisor) follow(stdout io.Reader, yield func(Page) error) (ended bool, _ error) {
	reports := gob.NewDecoder(stdout)
	for {
		var r report
		if err := reports.Decode(&r); err != nil {
			return false, err
		}
		// Neither starting nor the time that yield takes is the document's fault.
		restartTimer := !s.started || !s.job.Trial
		if restartTimer {
			s.timer.Stop()
		}
		if err := s.take(r, yield); err != nil || r.Step == stepDone {
			return true, err
		}
		if restartTimer {
			s.cpuAtTimerStart = r.CPU
			s.timer.Reset(s.job.timeout())
		}
	}
}

func (s *supervisor) take(r report, yield func(Page) error) error {
	if r.Step == stepStarted {
		s.started, s.cpuAtStart = true, r.CPU
	}
	s.cpu = r.CPU - s.cpuAtStart
	switch {
	case r.Refused != nil:
		return r.Refused
	case r.Failure != "":
		return fmt.Errorf("watermark: worker: %s", r.Failure)
	case r.Step == stepOpened:
		s.pageCount, s.cpuAtOpen = r.PageCount, r.CPU
	case r.Step == stepDrew:
		s.bytes += len(r.Page.Image)
		s.cpuOnPages = r.CPU - s.cpuAtOpen
		if err := s.checkBudget(); err != nil {
			s.overBudget = true
			return err
		}
		s.pagesDone++
		return yield(r.Page)
	}
	return nil
}

func (s *supervisor) checkBudget() error {
	switch {
	case s.bytes > maxOutputBytes:
		return errOutputTooLarge
	case s.cpu > maxDrawingTime:
		return errTooSlow(maxDrawingTime)
	}
	return nil
}

// failure describes a worker that ended without a result.
type failure struct {
	err      error
	timedOut bool
	exitCode int
	// cpu is what it used of the time that it was given.
	cpu    time.Duration
	stderr []byte // Searched but never reported: a crash may quote the document.
}

// blame decides whether the document or the machine was at fault.
func (f failure) blame(timeout time.Duration, maxMemoryBytes int64) error {
	switch {
	case f.timedOut && f.cpu >= timeout/2:
		return errTooSlow(timeout)
	case f.timedOut:
		// It spent most of its time waiting for a processor.
		return fmt.Errorf("watermark: worker starved for %s: %w", timeout, context.DeadlineExceeded)
	case f.exitCode == exitOutOfMemory,
		bytes.Contains(f.stderr, []byte("out of memory")),
		bytes.Contains(f.stderr, []byte("stack overflow")):
		return errTooMuchMemory(maxMemoryBytes)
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
