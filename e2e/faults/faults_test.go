package faults

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/signal"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	extent = flag.String("faults", "", "run the fault suite, which needs Docker: short or full")
	seed   = flag.Uint64("faults.seed", 1, "picks the workload, the timing and the short run's faults")
	binary = flag.String("faults.binary", "", "the absolute path of a bonafide to test, in place of a new build")
)

// suite is a cluster under its workload.
type suite struct {
	*checker
	random *rand.Rand
	// least is the shortest that a fault lasts, and half the longest.
	least time.Duration
}

func TestFaults(t *testing.T) {
	if *extent == "" {
		t.Skip("make test-faults runs this")
	}
	require.Contains(t, []string{"short", "full"}, *extent, "the value of -faults")
	// An interrupt ends the test in the ordinary way, so that it cleans up.
	ctx, stop := signal.NotifyContext(t.Context(), os.Interrupt, syscall.SIGTERM)
	defer stop()

	s, limits := &suite{random: rand.New(rand.NewPCG(*seed, 0)), least: 3 * time.Second}, promised
	if *extent == "short" {
		s.least, limits.isolated = 500*time.Millisecond, 10*time.Second
	}
	began := time.Now()
	w, err := newWorkload(ctx, startCluster(ctx, t, limits), *seed)
	require.NoError(t, err)
	s.checker, err = newChecker(ctx, w)
	require.NoError(t, err)
	t.Logf("the cluster was up in %s; the seed is %d", since(began), *seed)

	// The faults share one cluster, so after a breach the rest would prove nothing.
	survives := func(name string, faults ...fault) {
		if !t.Run(name, func(t *testing.T) { assert.Empty(t, s.round(ctx, t, faults...).String()) }) {
			t.FailNow()
		}
	}
	if *extent == "short" {
		survives("one fault of each kind", someFaults(w.cluster, s.random)...)
	} else {
		for _, f := range everyFault(w.cluster) {
			survives(f.name, f)
		}
	}
	t.Log(s.summary())

	// These come last, since their damage stays.
	t.Run("the checker sees a broken relay", func(t *testing.T) {
		found := s.round(ctx, t, brokenRelay)
		t.Log(found)
		assert.NotEmpty(t, found[lostEvent])
		assert.Empty(t, found[secondEffect])
	})
	t.Run("the checker sees a broken inbox", func(t *testing.T) {
		found := s.round(ctx, t, brokenInbox)
		t.Log(found)
		assert.NotEmpty(t, found[secondEffect])
	})
}

func since(began time.Time) time.Duration { return time.Since(began).Round(100 * time.Millisecond) }

// round injects faults one after another under the workload, and then checks.
func (s *suite) round(ctx context.Context, t *testing.T, faults ...fault) findings {
	working, cancel := context.WithCancel(ctx)
	stop := s.start(working)
	defer stop()
	defer cancel()

	require.NoError(t, s.passADay(ctx))
	var healed time.Time
	for _, f := range faults {
		r := &trial{checker: s.checker, lasts: s.least + time.Duration(s.random.Int64N(int64(s.least))), admin: s.newCaller(), suspended: make(chan struct{})}
		require.NoError(t, r.hatchCanary(ctx))
		began := time.Now()
		require.NoError(t, f.inject(working, r), f.name)
		healed = time.Now()
		require.NoError(t, await(ctx, "the cluster to be healthy", s.healthy), "after: %s", f.name)
		t.Logf("%s: it lasted %s, and the cluster was healthy %s later", f.name, healed.Sub(began).Round(100*time.Millisecond), since(healed))
	}
	require.NoError(t, s.awaitProgress(ctx), notRecovered)
	require.NoError(t, await(ctx, "the daily jobs", s.dailyJobsBegun), jobNotOnce)
	stop()
	found := s.check(ctx, healed)
	t.Logf("checked %s after the last fault", since(healed))
	return found
}

func (s *suite) summary() string {
	r, changes, worst := s.record, 0, map[bool]time.Duration{}
	for _, one := range r.senders {
		changes += len(one.changes)
	}
	for _, l := range r.lags(s.bounds) {
		worst[l.probe.stale] = max(worst[l.probe.stale], l.by)
	}
	return fmt.Sprintf("acknowledged: %d changes to %d senders, %d verifications, %d eIDV checks, %d dead letters and %d exports. "+
		"Of %d Verify calls through the client, %d failed. In %d probes, a suspended sender was ACTIVE for at most %s, or %s in an answer marked stale.",
		changes, len(r.senders), len(r.verifications), len(r.checks), len(r.deadLetters), len(r.exports),
		r.routed, len(r.misses), len(r.probes), worst[false].Round(time.Millisecond), worst[true].Round(time.Millisecond))
}
