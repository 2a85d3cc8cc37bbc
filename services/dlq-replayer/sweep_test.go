package dlqreplayer_test

import (
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	dlqreplayer "github.com/bonafide-trust/bonafide/services/dlq-replayer"
)

// sweep runs a sweep, and waits also for the one that a replica runs when it starts.
func (f *fixture) sweep() {
	f.RunChore(dlqreplayer.Name, "sweep")
	testenv.Await(f.t, "every sweep to end", func() bool {
		return f.Count(`SELECT count(*) FROM dlq_replayer.river_job WHERE args->>'name' = 'sweep' AND state = 'running'`) == 0
	})
}

func TestSweeper(t *testing.T) {
	t.Parallel()
	shared := setup(t)

	t.Run("replays outages after their first minute, once the route has recovered", func(t *testing.T) {
		f := shared.in(t)
		nigerian, kenyan, unknown, discarded := f.fail(failure{}), f.fail(failure{country: "KE"}), f.fail(failure{reason: "not_found"}), f.fail(failure{})
		f.discard(discarded, "Not wanted").Expect(http.StatusOK)
		f.owner.setDown("KE", true)

		f.Clock.Advance(59 * time.Second)
		f.sweep()
		assert.Empty(t, f.owner.asked(""))

		f.Clock.Advance(time.Second)
		f.sweep()
		assert.Equal(t, []string{nigerian}, idsOf(f.list("state=replayed")))
		assert.Equal(t, []string{"sweeper replay_started", "sweeper replay_ended verified"}, f.trail(nigerian))
		assert.Len(t, f.owner.asked(""), 1)

		f.owner.setDown("KE", false)
		f.sweep()
		assert.True(t, f.show(kenyan).Replayed)
		assert.Equal(t, []string{unknown}, idsOf(f.list("unreplayedOnly=true")))
		assert.Len(t, f.owner.asked(""), 2)
	})

	t.Run("backs off", func(t *testing.T) {
		f := shared.in(t)
		id := f.fail(failure{})
		f.owner.answer(id, providerDown("unavailable"))
		f.Clock.Advance(time.Minute)
		for attempt, wait := range []time.Duration{time.Minute, 2 * time.Minute} {
			f.sweep()
			require.Equal(t, new(f.Clock.Now().Add(wait)), f.show(id).NextSweepAt)
			f.Clock.Advance(wait - time.Second)
			f.sweep()
			require.Len(t, f.owner.asked(id), attempt+1)
			f.Clock.Advance(time.Second)
		}
		f.owner.answer(id, nil)
		f.sweep()
		assert.True(t, f.show(id).Replayed)
	})

	t.Run("leaves a route at its first failure, but not for a person who is unknown", func(t *testing.T) {
		f := shared.in(t)
		var down, unknown []string
		for range 4 {
			down, unknown = append(down, f.fail(failure{country: "GH"})), append(unknown, f.fail(failure{country: "ZA"}))
			f.owner.answer(down[len(down)-1], providerDown("unavailable"))
			f.owner.answer(unknown[len(unknown)-1], providerDown("not_found"))
		}
		before := len(f.owner.asked(""))
		f.Clock.Advance(time.Minute)
		f.sweep()
		assert.ElementsMatch(t, unknown, idsOf(f.list("reason=not_found")))
		assert.Len(t, f.owner.asked(""), before+len(unknown)+1)
	})
}

func TestOnlyTheSweeperNamesTheRouteThatItAwaits(t *testing.T) {
	t.Parallel()
	f := setup(t)
	id := f.fail(failure{})
	narrowed := providerDown("unavailable")
	narrowed.Route = "NG nimc"
	sweepWith := func(answer *deadletterv1.ReplayResponse) {
		f.owner.answer(id, answer)
		f.Clock.Advance(time.Hour)
		f.sweep()
	}
	sweepWith(narrowed)
	f.replay(id).Expect(http.StatusServiceUnavailable)
	sweepWith(broken)
	f.owner.setDown("NG nimc", true)
	sweepWith(nil)
	f.owner.setDown("NG nimc", false)
	sweepWith(nil)

	var routes []string
	for _, request := range f.owner.asked(id) {
		routes = append(routes, request.GetRoute())
	}
	assert.Equal(t, []string{"NG", "", "NG nimc", "NG nimc"}, routes)
}

func TestSweeperCountsOnlyItsOwnReplays(t *testing.T) {
	t.Parallel()
	f := setup(t, func(cfg *dlqreplayer.Config) { cfg.Sweep.MaxAttempts = 2 })
	id := f.fail(failure{})
	f.owner.answer(id, providerDown("unavailable"))
	for range 2 {
		due := f.Clock.Now().Add(time.Minute)
		for range 3 {
			f.Clock.Advance(10 * time.Second)
			f.replay(id).Expect(http.StatusServiceUnavailable)
			require.Equal(t, &due, f.show(id).NextSweepAt)
		}
		f.Clock.Advance(30 * time.Second)
		f.sweep()
	}
	f.replay(id).Expect(http.StatusServiceUnavailable)
	assert.Equal(t, 9, f.show(id).Attempts)
	assert.Nil(t, f.show(id).NextSweepAt)
}

func TestSweepersShareOneRate(t *testing.T) {
	t.Parallel()
	f := setup(t, func(cfg *dlqreplayer.Config) { cfg.Sweep.PerMinute = 4 })
	f.startReplica(f.cfg)
	for range 8 {
		f.fail(failure{})
	}
	f.Clock.Advance(time.Second)
	kenyan := f.fail(failure{country: "KE"})

	for _, step := range []struct {
		after time.Duration
		calls int
	}{{time.Minute, 4}, {59 * time.Second, 4}, {time.Second, 8}, {time.Minute, 9}} {
		f.Clock.Advance(step.after)
		var sweeps sync.WaitGroup
		for range 3 {
			sweeps.Go(f.sweep)
		}
		sweeps.Wait()
		require.Len(t, f.owner.asked(""), step.calls)
		if step.calls == 8 {
			assert.True(t, f.show(kenyan).Replayed, "the newest is not kept behind another country's backlog")
		}
	}
	assert.Empty(t, f.list("unreplayedOnly=true"))
}

func TestSweeperRunsUnaskedUnlessTurnedOff(t *testing.T) {
	t.Parallel()
	for name, perMinute := range map[string]int{"on": 1, "off": 0} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := setup(t, func(cfg *dlqreplayer.Config) {
				cfg.Sweep.Interval, cfg.Sweep.Grace, cfg.Sweep.PerMinute = time.Second, 0, perMinute
			})
			id := f.fail(failure{})
			if perMinute > 0 {
				testenv.Await(t, "a sweep", func() bool { return f.show(id).Replayed })
				return
			}
			f.RunChore(dlqreplayer.Name, "sweep")
			assert.Empty(t, f.owner.asked(id))
			assert.Nil(t, f.show(id).NextSweepAt)
		})
	}
}
