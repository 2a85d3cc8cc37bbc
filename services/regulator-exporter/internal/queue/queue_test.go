package queue

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/trace/noop"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/store"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func TestAHolderThatLostItsLeaseIsStoppedAndCannotWrite(t *testing.T) {
	const service = "regulator-exporter"
	env := testenv.New(t)
	db := env.DB(service)
	require.NoError(t, db.Migrate(t.Context(), postgres.SchemaOf(service), store.Migration))
	replica := func() *Queue {
		return New(Config{DB: db, Clock: env.Clock, Log: slog.New(slog.DiscardHandler), Tracer: noop.Tracer{}, Metrics: promauto.With(nil)})
	}
	first, second, id := replica(), replica(), uuid.New()
	require.NoError(t, db.InTx(t.Context(), func(tx *postgres.Tx) error {
		_, err := store.New(tx).ExportInsert(t.Context(), store.ExportInsertParams{ID: id, Format: "csv"})
		return errors.Join(err, first.Add(t.Context(), tx, id, "step", ""))
	}))

	holding, lateWrite := make(chan struct{}, 1), make(chan error, 1)
	steps := map[string]Step{"step": {Workers: 1, Do: func(ctx context.Context, task store.Task) error {
		holding <- struct{}{}
		<-ctx.Done()
		err := first.Finish(t.Context(), task, func(*postgres.Tx) error { return nil })
		lateWrite <- err
		return err
	}}}
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { _ = first.Run(ctx, steps) })
	<-holding

	var taken store.Task
	testenv.Await(t, "another replica to find the lease run out", func() bool {
		_, err := db.Exec(t.Context(), `UPDATE tasks SET leased_until = now() - interval '1 second'`)
		require.NoError(t, err)
		taken, err = second.claim(t.Context(), steps, nil)
		return err == nil && renew(t.Context(), second.queries, taken, time.Hour) == nil
	})
	require.ErrorIs(t, <-lateWrite, ErrLeaseLost)
	stop()
	running.Wait()

	_, err := first.claim(t.Context(), steps, nil)
	assert.True(t, postgres.IsNoRows(err), "the new holder keeps its lease")
	require.NoError(t, second.Finish(t.Context(), taken, func(*postgres.Tx) error { return nil }))
	assert.Zero(t, env.Count(`SELECT count(*) FROM regulator_exporter.tasks`))
}

func TestAttemptsBackOffAndOneFallsOnTheDeadline(t *testing.T) {
	step := Step{MaxDelay: 15 * time.Minute, Patience: 6 * time.Hour}
	start := time.Date(2027, 1, 1, 4, 0, 0, 0, time.UTC)
	var pauses []time.Duration
	now := start
	for now.Sub(start) < step.Patience {
		next := step.nextAttempt(int32(len(pauses)), start, now)
		pauses, now = append(pauses, next.Sub(now)), next
	}
	assert.Equal(t, []time.Duration{time.Second, 2 * time.Second, 4 * time.Second, 8 * time.Second}, pauses[:4])
	assert.Len(t, pauses, 33)
	assert.Equal(t, step.Patience, now.Sub(start))
	assert.Equal(t, now.Add(step.MaxDelay), step.nextAttempt(1_000_000, start, now))
}

func TestAServersWordsAreMadeFitToStore(t *testing.T) {
	assert.Equal(t, "no room left", Describe(errors.New("no\x00 room\r\n\xffleft")))
	long := Describe(errors.New("x" + strings.Repeat("é", 1000)))
	assert.Len(t, long, 499)
	assert.True(t, utf8.ValidString(long))
}
