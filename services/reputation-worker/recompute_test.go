package reputationworker

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/app"
)

// atNoon returns an Env whose clock is half a day from the next daily recompute.
// It is a year slow, because JetStream stamps arrivals in real time: however far a
// test advances the clock, the worker then takes that for the time of arrival.
func atNoon(t *testing.T) *testenv.Env {
	env := testenv.New(t)
	env.Clock.Advance(env.Clock.Until(env.Clock.Now().Truncate(day).Add(12*time.Hour - 365*day)))
	return env
}

func TestDailyRecomputeRunsOnceAcrossReplicas(t *testing.T) {
	t.Parallel()
	const senders = app.BatchSize + 1
	w := start(t, atNoon(t))
	start(t, w.Env)
	w.registerMany(senders)
	daily := func() int {
		w.RunChore(Name, "recompute scores")
		return w.Count(`SELECT count(*) FROM reputation_worker.reputation_history WHERE trigger = 'DAILY_CRON'`)
	}

	w.Clock.Advance(12*time.Hour + 29*time.Minute)
	assert.Zero(t, daily())
	w.Clock.Advance(time.Minute)
	w.Count(`WITH queued AS (
		INSERT INTO reputation_worker.river_job (kind, args, max_attempts) SELECT 'recompute', '{}', 1 FROM generate_series(1, 6) RETURNING 1)
		SELECT count(*) FROM queued`)
	assert.Equal(t, senders, daily())
	w.awaitMetric("sid_reputation_daily_recompute_timestamp_seconds", float64(w.Clock.Now().Unix()))
	w.Clock.Advance(23 * time.Hour)
	assert.Equal(t, senders, daily())
	assert.EqualValues(t, senders, w.recompute().Scored)
}

func TestDowntimeTrendAndPruning(t *testing.T) {
	t.Parallel()
	w := start(t, atNoon(t))
	s := w.register("RECOVERING")
	w.fraud("RECOVERING", 0.25)
	w.fraud("RECOVERING", 0.25)
	w.Clock.Advance(day)
	w.RunChore(Name, "recompute scores")
	w.signal(events.ComplaintReceived, `"senderId": "RECOVERING"`)
	trend := func() (scores []int32) {
		points := w.explain(s).GetTrend90D()
		for i, point := range points {
			assert.Equal(t, w.Clock.Now().AddDate(0, 0, i+1-len(points)).Format(time.DateOnly), point.GetDate())
			scores = append(scores, point.GetScore())
		}
		return scores
	}

	w.stop()
	w.Clock.Advance(6 * day)
	w = start(t, w.Env)
	assert.Equal(t, []string{"FRAUD_EVENT 50>45", "FRAUD_EVENT 45>40", "DAILY_CRON 40>40", "COMPLAINT 40>35", "DAILY_CRON 35>45"}, w.history(s))
	assert.Equal(t, []int32{40, 35, 35, 35, 35, 35, 35, 45}, trend())

	w.Clock.Advance(98 * day)
	w.RunChore(Name, "recompute scores")
	w.RunChore(Name, "prune signals and history")
	w.RunChore(Name, "prune messaging tables")
	assert.Equal(t, []string{"DAILY_CRON 35>45", "DAILY_CRON 45>50"}, w.history(s))
	scores := trend()
	require.Len(t, scores, 90)
	assert.Equal(t, []int32{45, 45, 50}, []int32{scores[0], scores[88], scores[89]})
	assert.Zero(t, w.Count(`SELECT (SELECT count(*) FROM reputation_worker.signals) + (SELECT count(*) FROM reputation_worker.inbox WHERE consumer <> 'sid-reputation-senders')`))
	assert.Equal(t, 2, w.Count(`SELECT count(*) FROM reputation_worker.recomputes`))

	w.fraud("RECOVERING", 0.5)
	w.stop()
	w = start(t, w.Env, func(cfg *Config) { cfg.Weights.Fraud = 40 })
	assert.EqualValues(t, 1, w.recompute().Changed)
	assert.Contains(t, w.history(s), "MANUAL_RECOMPUTE 40>30")
}

func TestBadSettingsAreRefusedByName(t *testing.T) {
	for setting, spoil := range map[string]func(*Config){
		"reputation.suspend_below":          func(c *Config) { c.SuspendBelow = 51 },
		"reputation.unknown_wait":           func(c *Config) { c.UnknownWait = 0 },
		"reputation.weights.prior_messages": func(c *Config) { c.Weights.PriorMessages = 0 },
		"reputation.weights.fraud":          func(c *Config) { c.Weights.Fraud = -1 },
		"reputation.weights.blocks_cap":     func(c *Config) { c.Weights.BlocksCap = math.NaN() },
	} {
		cfg := DefaultConfig()
		spoil(&cfg)
		assert.ErrorContains(t, Run(t.Context(), cfg), setting)
	}
}
