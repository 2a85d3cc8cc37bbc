// Package queue runs the steps of exports, each on one replica at a time, until
// they succeed.
//
// A step may take minutes, and a job queue that rescues by timeout would leave
// that of a killed replica for as long. Here a step is held by a short lease that
// its holder keeps renewing, and a holder that has lost it can no longer write.
package queue

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"go.opentelemetry.io/otel/trace"

	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/store"
)

const (
	lease        = 5 * time.Second
	pollInterval = 250 * time.Millisecond
	firstDelay   = time.Second
	// stepTimeout is the longest that one attempt may take.
	stepTimeout = 30 * time.Minute
)

// ErrLeaseLost means that another replica has taken the task over.
var ErrLeaseLost = errors.New("another replica has taken the task over")

// Step is a kind of task.
type Step struct {
	// Do must end the task with Finish, or return an error to be tried again.
	Do func(context.Context, store.Task) error
	// Workers is how many tasks of this step a replica works at once.
	Workers int
	// MaxDelay caps the pause between attempts, which doubles from a second.
	MaxDelay time.Duration
	// Patience, if set, brings an attempt forward to that long after the first failure.
	Patience time.Duration
}

// Config is what a Queue needs.
type Config struct {
	DB      *postgres.DB
	Clock   clockwork.Clock
	Log     *slog.Logger
	Tracer  trace.Tracer
	Metrics promauto.Factory
}

// Queue is the table of tasks, and this replica's workers.
type Queue struct {
	cfg      Config
	queries  *store.Queries
	wake     chan struct{}
	attempts *prometheus.HistogramVec
}

// New returns a Queue. No task is worked until Run.
func New(cfg Config) *Queue {
	return &Queue{cfg: cfg, queries: store.New(cfg.DB), wake: make(chan struct{}, 1), attempts: cfg.Metrics.NewHistogramVec(prometheus.HistogramOpts{
		Name: "sid_export_step_duration_seconds", Help: "Attempts at the steps of exports, by step and outcome.",
		Buckets: prometheus.ExponentialBuckets(0.01, 4, 9),
	}, []string{"step", "outcome"})}
}

// Add queues a step in tx, unless it is queued already.
func (q *Queue) Add(ctx context.Context, tx *postgres.Tx, exportID uuid.UUID, step, target string) error {
	tx.AfterCommit(func() {
		select {
		case q.wake <- struct{}{}:
		default:
		}
	})
	return store.New(tx).TaskAdd(ctx, store.TaskAddParams{ExportID: exportID, Step: step, Target: target, DueAt: q.cfg.Clock.Now()})
}

// Checkpoint runs write in a transaction, if the task is still the caller's.
func (q *Queue) Checkpoint(ctx context.Context, task store.Task, write func(*postgres.Tx) error) error {
	return q.cfg.DB.InTx(ctx, func(tx *postgres.Tx) error {
		// Renewing locks the row, so nobody can claim it before this commits.
		if err := renew(ctx, store.New(tx), task, lease); err != nil {
			return err
		}
		return write(tx)
	})
}

// Finish is a Checkpoint that also ends the task.
func (q *Queue) Finish(ctx context.Context, task store.Task, write func(*postgres.Tx) error) error {
	return q.Checkpoint(ctx, task, func(tx *postgres.Tx) error {
		if err := store.New(tx).TaskDelete(ctx, task.ID); err != nil {
			return err
		}
		return write(tx)
	})
}

// Run works tasks until ctx ends, and waits for those in hand to stop.
func (q *Queue) Run(ctx context.Context, steps map[string]Step) error {
	inHand, ended := map[int64]string{}, make(chan int64)
	defer func() {
		for range inHand {
			<-ended
		}
	}()
	var unreachable bool
	for ctx.Err() == nil {
		task, err := q.claim(ctx, steps, inHand)
		if err == nil {
			inHand[task.ID] = task.Step
			go func() {
				q.attempt(ctx, steps[task.Step], task)
				ended <- task.ID
			}()
			continue
		}
		wasUnreachable := unreachable
		if unreachable = !postgres.IsNoRows(err) && ctx.Err() == nil; unreachable && !wasUnreachable {
			q.cfg.Log.WarnContext(ctx, "cannot look for work", "error", err)
		}
		select {
		case id := <-ended:
			delete(inHand, id)
		case <-q.wake:
		case <-time.After(pollInterval):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

func (q *Queue) claim(ctx context.Context, steps map[string]Step, inHand map[int64]string) (store.Task, error) {
	ctx, cancel := context.WithTimeout(ctx, lease)
	defer cancel()
	busy := map[string]int{}
	for _, step := range inHand {
		busy[step]++
	}
	return q.queries.TaskClaim(ctx, store.TaskClaimParams{
		Steps:  slices.DeleteFunc(slices.Collect(maps.Keys(steps)), func(name string) bool { return busy[name] >= steps[name].Workers }),
		InHand: slices.AppendSeq([]int64{}, maps.Keys(inHand)), Now: q.cfg.Clock.Now(), LeaseSeconds: lease.Seconds(),
	})
}

func (q *Queue) attempt(ctx context.Context, step Step, task store.Task) {
	ctx, span := q.cfg.Tracer.Start(ctx, "export "+task.Step)
	defer span.End()
	began := time.Now()
	err := q.hold(ctx, step, task)
	if err == nil {
		q.attempts.WithLabelValues(task.Step, "ok").Observe(time.Since(began).Seconds())
		return
	}

	// Should either write below be lost, the lease runs out and the task is tried again.
	stopping := ctx.Err() != nil
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), lease)
	defer cancel()
	if stopping {
		_ = renew(ctx, q.queries, task, 0)
		return
	}
	q.attempts.WithLabelValues(task.Step, "failed").Observe(time.Since(began).Seconds())
	q.cfg.Log.WarnContext(ctx, "a step of an export failed", "export_id", task.ExportID, "step", task.Step, "target", task.Target, "error", err)
	now := q.cfg.Clock.Now()
	if task.FailingSince == nil {
		task.FailingSince = &now
	}
	_ = q.queries.TaskPostpone(ctx, store.TaskPostponeParams{
		ID: task.ID, Generation: task.Generation, FailingSince: task.FailingSince, LastError: Describe(err),
		DueAt: step.nextAttempt(task.Failures, *task.FailingSince, now),
	})
}

// hold does a task while renewing its lease, and interrupts it if that is lost.
func (q *Queue) hold(ctx context.Context, step Step, task store.Task) error {
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	done := make(chan error)
	go func() { done <- step.Do(ctx, task) }()
	for {
		select {
		case err := <-done:
			return err
		case <-time.After(lease / 5):
			if errors.Is(renew(ctx, q.queries, task, lease), ErrLeaseLost) {
				cancel()
			}
		}
	}
}

func renew(ctx context.Context, queries *store.Queries, task store.Task, period time.Duration) error {
	held, err := queries.TaskLease(ctx, store.TaskLeaseParams{ID: task.ID, Generation: task.Generation, LeaseSeconds: period.Seconds()})
	if err == nil && held == 0 {
		return ErrLeaseLost
	}
	return err
}

func (s Step) nextAttempt(earlierFailures int32, failingSince, now time.Time) time.Time {
	next := now.Add(min(firstDelay<<min(earlierFailures, 20), s.MaxDelay))
	if last := failingSince.Add(s.Patience); last.After(now) && last.Before(next) {
		return last
	}
	return next
}

// Describe makes an error fit to store and show, though it may quote another
// party's server.
func Describe(err error) string {
	const maxBytes = 500
	text := strings.Join(strings.Fields(strings.ReplaceAll(err.Error(), "\x00", "")), " ")
	return strings.ToValidUTF8(text[:min(len(text), maxBytes)], "")
}
