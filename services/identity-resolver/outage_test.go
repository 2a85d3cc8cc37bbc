package identityresolver_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/resilience"
	identityresolver "github.com/bonafide-trust/bonafide/services/identity-resolver"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/app"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/health"
)

func TestABreakerQuarantinesOneProviderInOneCountry(t *testing.T) {
	w := newWorld(t)
	smileID := func() health.Provider { return w.health("NG").Providers[0] }
	failOver := func(times int) int {
		return w.callsDuring(func() {
			for range times {
				require.Equal(t, "verified/nimc/", summary(w.verifyBVN(w.newBVN())))
			}
		})[0]
	}
	w.setModes("down", "smile-id")
	require.Equal(t, 3, failOver(5))
	require.Equal(t, resilience.Open, smileID().State)
	require.Equal(t, 3, smileID().Latency.Count, "a call that was never made is no sample")
	require.Equal(t, health.Degraded, w.health("NG").Status)
	require.Equal(t, health.Healthy, w.health("KE").Status)
	require.EqualValues(t, 2, w.tenant.Metric(`identity_breaker_state{country="NG",provider="smile-id"}`))
	require.Equal(t, "provider_down//unavailable", summary(w.verifyBVN(unknownBVN())), "the provider that was passed over might have known")

	w.Clock.Advance(5*time.Minute - time.Second)
	require.Zero(t, failOver(1))
	w.Clock.Advance(time.Second)
	require.Equal(t, 1, failOver(2))
	require.Equal(t, w.Clock.Now(), *smileID().OpenedAt)

	w.setModes("ok", "smile-id")
	w.enrol("KE", "NIN", "7654321")
	require.Equal(t, "smile-id", *w.resolve("KE", "NIN", "7654321").Provider)
	w.Clock.Advance(5 * time.Minute)
	require.Equal(t, "verified/smile-id/", summary(w.verifyBVN(w.newBVN())))
	require.Equal(t, health.Healthy, w.health("NG").Status)
}

func TestOnlyAProvidersOwnFaultsAreFailures(t *testing.T) {
	w := newWorld(t, func(cfg *identityresolver.Config) { cfg.Breaker.Failures = 1000 })
	for i, slot := range nigerianChain {
		w.setModes("ok", nigerianChain...)
		require.Equal(t, "provider_down//not_found", summary(w.verifyBVN(unknownBVN())))
		w.setModes("rejecting", slot)
		require.Equal(t, "provider_down//not_found", summary(w.verifyBVN(unknownBVN())))
		w.setModes("bad-request", slot)
		require.Equal(t, "provider_down//unavailable", summary(w.verifyBVN(unknownBVN())))
		require.Equal(t, health.Healthy, w.health("NG").Status)

		modes := []string{"down", "authority-down", "bad-credentials", "throttled", "garbled"}
		if slot == "dojah" {
			modes = append(modes, "empty-wallet")
		}
		for n, mode := range modes {
			w.setModes(mode, slot)
			assert.Equal(t, app.OutcomeProviderDown, w.resolve("NG", "BVN", unknownBVN()).Outcome, "%s %s", slot, mode)
			assert.Equal(t, n+1, w.health("NG").Providers[i].ConsecutiveFailures, "%s %s", slot, mode)
		}
		assert.EqualValues(t, 1, w.tenant.Metric(fmt.Sprintf(`identity_provider_failures_total{cause="credentials",country="NG",provider=%q}`, slot)))
	}
	w.setModes("ignorant", "smile-id")
	w.setModes("not-activated", "nimc")
	w.setModes("ok", "dojah")
	require.Equal(t, "verified/dojah/", summary(w.verifyBVN(w.newBVN())))
	w.AssertNowhere("2254433")
}

func TestSettingsShapeTheChain(t *testing.T) {
	change := func(cfg *identityresolver.Config, slot string, edit func(*identityresolver.ProviderConfig)) {
		p := cfg.Providers[slot]
		edit(&p)
		cfg.Providers[slot] = p
	}
	w := newWorld(t, func(cfg *identityresolver.Config) {
		delete(cfg.Providers, "iprs")
		change(cfg, "nimc", func(p *identityresolver.ProviderConfig) { p.Covers = []string{"ng/nin"} })
		change(cfg, "smile-id", func(p *identityresolver.ProviderConfig) { p.Timeout = 100 * time.Millisecond })
		cfg.Chains = map[string][]string{"za": {"dojah", "nimc"}}
	})
	require.Len(t, w.health("KE").Providers, 2, "an unconfigured provider is left out")
	w.setModes("hang", "smile-id")
	require.Equal(t, "verified/dojah/", summary(w.verifyBVN(w.newBVN())))
	require.EqualValues(t, 1, w.tenant.Metric(`identity_provider_failures_total{cause="timeout",country="NG",provider="smile-id"}`))
	require.Zero(t, w.sandbox.Calls("nimc"))
	w.tenant.Post(base+"/resolve", app.Identifier{Country: "ZA", Type: "PASSPORT", Value: "M76543210"}).
		ExpectError(http.StatusUnprocessableEntity, "NOT_COVERED")
	require.Equal(t, 1, w.sandbox.Calls("dojah"))

	hedging := w.startReplica(func(cfg *identityresolver.Config) {
		cfg.Hedge.Countries, cfg.Hedge.Initial = []string{"ng"}, time.Millisecond
	})
	require.Equal(t, app.Verified, hedging.verifyBVN(w.newBVN()).Status)
	require.Positive(t, hedging.tenant.Metric(`identity_hedges_total{country="NG"}`))
}

func TestHealthIsTheFleetsUntilRedisIsLost(t *testing.T) {
	var redis *testenv.Link
	w := newWorld(t, func(cfg *identityresolver.Config) { redis = testenv.Through(t, &cfg.Shared.Redis.URL) })
	other := w.startReplica()
	w.setModes("down", nigerianChain...)
	for range 3 {
		other.resolve("NG", "BVN", unknownBVN())
	}
	testenv.Await(t, "the other replica's breakers to show", func() bool { return w.health("NG").Status == health.Down })

	redis.Cut()
	require.Equal(t, health.Healthy, w.health("NG").Status)
	w.setModes("ok", nigerianChain...)
	require.Equal(t, "verified/smile-id/", summary(w.verifyBVN(w.newBVN())))

	redis.Restore()
	testenv.Await(t, "the fleet's view to return", func() bool { return w.health("NG").Status == health.Down })
	other.stop()
	w.Clock.Advance(time.Minute)
	require.Equal(t, health.Healthy, w.health("NG").Status, "a replica that has gone is forgotten")
}

func TestTheAnswerStandsWhenItsDeadLetterCannotBeWritten(t *testing.T) {
	w := newWorld(t)
	_, err := w.Superuser().Exec(t.Context(), `ALTER TABLE identity_resolver.outbox ADD CHECK (subject NOT LIKE 'dlq.%')`)
	require.NoError(t, err)
	v := w.verifyBVN(unknownBVN())
	require.Equal(t, "provider_down//not_found", summary(v))
	require.Equal(t, uuid.Nil, v.DLQID)
	require.Contains(t, w.Logs(), "a dead letter was not kept")
}
