// Package jobs runs scheduled and retried work once across a service's
// replicas, on River.
package jobs

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"
	"github.com/riverqueue/river/rivertype"
	"go.opentelemetry.io/otel/trace"

	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

const (
	maxWorkers = 4
	// Timeout is the longest that a job may run, unless its worker says otherwise.
	Timeout = 10 * time.Minute
)

// Migration creates River's tables in a service's schema.
func Migration(ctx context.Context, db *postgres.DB) error {
	migrator, err := rivermigrate.New(riverpgxv5.New(db.Pool), &rivermigrate.Config{Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	if _, err := migrator.Migrate(ctx, rivermigrate.DirectionUp, nil); err != nil {
		return fmt.Errorf("job migrations: %w", err)
	}
	return nil
}

// Runner is a service's job queue. Add workers and chores before Run.
type Runner struct {
	Client  *river.Client[pgx.Tx]
	Workers *river.Workers

	chores map[string]func(context.Context) error
}

// New returns a Runner that knows only how to do chores.
func New(db *postgres.DB, log *slog.Logger, tracer trace.Tracer, metrics promauto.Factory) (*Runner, error) {
	runner := &Runner{Workers: river.NewWorkers(), chores: map[string]func(context.Context) error{}}
	river.AddWorker(runner.Workers, river.WorkFunc(func(ctx context.Context, job *river.Job[chore]) error {
		do, known := runner.chores[job.Args.Name]
		if !known {
			return fmt.Errorf("this release has no chore named %s", job.Args.Name)
		}
		return do(ctx)
	}))
	failures := metrics.NewCounterVec(prometheus.CounterOpts{
		Name: "bonafide_job_failures_total", Help: "Attempts at a job that failed, by kind.",
	}, []string{"kind"})
	// A series that starts at zero shows its first rise.
	failures.WithLabelValues(chore{}.Kind())

	var err error
	runner.Client, err = river.NewClient(riverpgxv5.New(db.Pool), &river.Config{
		Queues:  map[string]river.QueueConfig{river.QueueDefault: {MaxWorkers: maxWorkers}},
		Workers: runner.Workers,
		// LISTEN does not work through a transaction pooler.
		PollOnly:             true,
		FetchPollInterval:    500 * time.Millisecond,
		JobTimeout:           Timeout,
		RescueStuckJobsAfter: Timeout + time.Minute,
		Logger:               slog.New(warningsOnly{log.Handler()}),
		ErrorHandler:         failureReporter{log, failures},
		Middleware: []rivertype.Middleware{river.WorkerMiddlewareFunc(func(ctx context.Context, job *rivertype.JobRow, work func(context.Context) error) error {
			ctx, span := tracer.Start(ctx, "job "+job.Kind)
			defer span.End()
			return work(ctx)
		})},
	})
	return runner, err
}

type chore struct {
	Name string `json:"name"`
}

func (chore) Kind() string { return "chore" }

// Every has one replica do a chore once in each interval, starting with the
// current one. A chore works out from the data what is due, so that a missed
// turn is made up by the next.
func (r *Runner) Every(interval time.Duration, name string, do func(context.Context) error) {
	r.chores[name] = do
	r.Client.PeriodicJobs().Add(river.NewPeriodicJob(river.PeriodicInterval(interval), func() (river.JobArgs, *river.InsertOpts) {
		return chore{Name: name}, &river.InsertOpts{MaxAttempts: 3, UniqueOpts: river.UniqueOpts{ByArgs: true, ByPeriod: interval}}
	}, &river.PeriodicJobOpts{RunOnStart: true}))
}

// Run works jobs until ctx ends, and waits for those in hand to return.
func (r *Runner) Run(ctx context.Context) error {
	if err := r.Client.Start(ctx); err != nil {
		return err
	}
	<-r.Client.Stopped()
	return nil
}

type failureReporter struct {
	log      *slog.Logger
	failures *prometheus.CounterVec
}

func (f failureReporter) HandleError(ctx context.Context, job *rivertype.JobRow, err error) *river.ErrorHandlerResult {
	f.failures.WithLabelValues(job.Kind).Inc()
	f.log.WarnContext(ctx, "job failed", "kind", job.Kind, "job_id", job.ID, "attempt", job.Attempt, "error", err)
	return nil
}

func (f failureReporter) HandlePanic(ctx context.Context, job *rivertype.JobRow, recovered any, stack string) *river.ErrorHandlerResult {
	return f.HandleError(ctx, job, fmt.Errorf("panic: %v\n%s", recovered, stack))
}

// warningsOnly leaves out River's running commentary.
type warningsOnly struct{ slog.Handler }

func (w warningsOnly) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && w.Handler.Enabled(ctx, level)
}
