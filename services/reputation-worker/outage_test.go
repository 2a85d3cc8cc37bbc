package reputationworker

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/services/sandbox"
	"github.com/bonafide-trust/bonafide/services/sandbox/sandboxtest"
)

const lastDailyRecompute = "sid_reputation_daily_recompute_timestamp_seconds"

func TestADailyRecomputeThatPostgresMissedIsMadeUp(t *testing.T) {
	t.Parallel()
	var postgres *testenv.Link
	w := start(t, atNoon(t), func(cfg *Config) { postgres = testenv.Through(t, &cfg.Shared.Postgres.URL) })
	s := w.register("PATIENT")
	postgres.Cut()
	w.Clock.Advance(day)
	assert.True(t, math.IsNaN(w.admin.Metric(lastDailyRecompute)), "the metric claims no run")
	assert.False(t, testenv.Ready(w.address))

	postgres.Restore()
	testenv.Await(t, "the worker to be ready", func() bool { return testenv.Ready(w.address) })
	w.RunChore(Name, "recompute scores")
	w.awaitMetric(lastDailyRecompute, float64(w.Clock.Now().Unix()))
	assert.Equal(t, []string{"DAILY_CRON 50>50"}, w.history(s))
}

func TestTheDailyRecomputeNeedsOnlyPostgres(t *testing.T) {
	t.Parallel()
	env := atNoon(t)
	outside := sandboxtest.Start(env)
	var nats, redis *testenv.Link
	w := start(t, env, func(cfg *Config) {
		nats, redis = testenv.Through(t, &cfg.Shared.NATS.URL), testenv.Through(t, &cfg.Shared.Redis.URL)
		cfg.Shared.WrappingKey = envelope.Config{Vault: envelope.VaultConfig{URL: outside.URL(), Token: sandbox.VaultToken, Mount: "transit", Key: "bonafide"}}
	})
	s := w.register("PATIENT")
	nats.Cut()
	redis.Cut()
	outside.SetMode("vault", "down")

	w.Clock.Advance(day)
	w.RunChore(Name, "recompute scores")
	assert.Equal(t, []string{"DAILY_CRON 50>50"}, w.history(s))
	assert.Equal(t, 1, w.Count(`SELECT count(*) FROM reputation_worker.outbox WHERE published_at IS NULL`))

	nats.Restore()
	assert.Len(t, w.told(s), 1)
}
