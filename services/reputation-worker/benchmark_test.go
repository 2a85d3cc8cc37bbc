package reputationworker

import (
	"flag"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
)

var (
	benchSignals = flag.Int("signals", 20_000, "the backlog that BenchmarkDrainSignals drains")
	benchSenders = flag.Int("senders", 10_000, "the registrations in the benchmarks")
)

// BenchmarkDrainSignals times a worker from its start until it has acknowledged a
// backlog of fraud events and published their scores.
func BenchmarkDrainSignals(b *testing.B) {
	for _, c := range []struct {
		name    string
		senders int
	}{{"one sender", 1}, {"many senders", *benchSenders}} {
		b.Run(c.name, func(b *testing.B) {
			w := start(b, testenv.New(b))
			w.registerMany(c.senders)
			for b.Loop() {
				b.StopTimer()
				w.stop()
				flood(b, w.JetStream(), fraudAIT, *benchSignals, func(i int) []byte {
					return signalJSON(w.Clock.Now(), fraudOf(bulkValue(i*7919%c.senders), 0.05))
				})
				b.StartTimer()
				w = launch(b, w.Env)
				w.settle()
				w.awaitOutbox()
			}
			b.ReportMetric(float64(b.N**benchSignals)/b.Elapsed().Seconds(), "signals/s")
			require.Equal(b, b.N**benchSignals, w.Count(`SELECT (sum(fraud) / 50000000)::bigint FROM reputation_worker.scores`))
		})
	}
}

// BenchmarkRecompute times the daily recompute of senders that have a signal each,
// until its scores are published.
func BenchmarkRecompute(b *testing.B) {
	w := start(b, testenv.New(b))
	// As events, a million senders would take minutes to set up.
	_, err := w.Superuser().Exec(b.Context(), `
		WITH registered AS (
			INSERT INTO reputation_worker.senders
			SELECT lpad(to_hex(n), 32, '0')::uuid, 'BULK' || n, 'ALPHA', gen_random_uuid(), 1, true, $2, $3, $3, $3 FROM generate_series(1, $1::integer) AS n
			RETURNING id, value
		), signalled AS (
			INSERT INTO reputation_worker.signals SELECT value, $2, NULL, 1, 1, 0, 0, 0, $2, false FROM registered
		)
		INSERT INTO reputation_worker.scores SELECT id, 50, 1, $2::timestamptz - interval '7 days', 1, 1, 0, 0, 0, false FROM registered`,
		*benchSenders, w.Clock.Now(), time.Time{})
	require.NoError(b, err)
	for b.Loop() {
		w.Clock.Advance(day)
		w.RunChore(Name, "recompute scores")
		w.awaitOutbox()
	}
	b.ReportMetric(float64(b.N**benchSenders)/b.Elapsed().Seconds(), "scores/s")
	require.Equal(b, *benchSenders, w.Count(`SELECT count(*) FROM reputation_worker.reputation_history WHERE trigger = 'DAILY_CRON' AND at = $1`, w.Clock.Now()))
}
