package resilience_test

import (
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/pkg/resilience"
)

type breakerFixture struct {
	*resilience.Breaker
	t     *testing.T
	clock *clockwork.FakeClock
}

func newBreakerFixture(t *testing.T) breakerFixture {
	clock := clockwork.NewFakeClock()
	return breakerFixture{resilience.NewBreaker(resilience.DefaultBreakerConfig(), clock), t, clock}
}

func (f breakerFixture) permit() resilience.Permit {
	f.t.Helper()
	permit, ok := f.Acquire()
	require.True(f.t, ok)
	return permit
}

func (f breakerFixture) fail(times int) {
	f.t.Helper()
	for range times {
		f.permit().Failure()
	}
}

func (f breakerFixture) admits() bool {
	permit, ok := f.Acquire()
	permit.Abandon()
	return ok
}

func TestBreakerOpensOnThreeConsecutiveFailures(t *testing.T) {
	b := newBreakerFixture(t)
	b.fail(2)
	b.permit().Success()
	b.fail(2)
	b.permit().Abandon()
	require.Equal(t, resilience.Status{State: resilience.Closed, ConsecutiveFailures: 2, WouldAdmit: true}, b.Status())

	b.fail(1)
	require.Equal(t, resilience.Status{State: resilience.Open, ConsecutiveFailures: 3, OpenedAt: b.clock.Now()}, b.Status())
	b.clock.Advance(5*time.Minute - time.Nanosecond)
	require.False(t, b.admits())
	b.clock.Advance(time.Nanosecond)
	require.Equal(t, resilience.HalfOpen, b.Status().State)
	require.True(t, b.Status().WouldAdmit)
}

func TestBreakerAdmitsOneProbe(t *testing.T) {
	b := newBreakerFixture(t)
	b.fail(3)
	b.clock.Advance(5 * time.Minute)

	var probes atomic.Int32
	var callers sync.WaitGroup
	for range 20 {
		callers.Go(func() {
			if _, ok := b.Acquire(); ok {
				probes.Add(1)
			}
		})
	}
	callers.Wait()
	require.EqualValues(t, 1, probes.Load())
	require.False(t, b.Status().WouldAdmit)
}

func TestBreakerFollowsItsProbe(t *testing.T) {
	b := newBreakerFixture(t)
	b.fail(3)
	b.clock.Advance(5 * time.Minute)

	b.permit().Abandon()
	probe := b.permit()
	require.True(t, probe.IsProbe(), "an abandoned probe passes its turn on")
	probe.Failure()
	require.Equal(t, resilience.Status{State: resilience.Open, ConsecutiveFailures: 4, OpenedAt: b.clock.Now()}, b.Status())
	b.clock.Advance(4 * time.Minute)
	require.False(t, b.admits(), "a failed probe restarts the window")

	b.clock.Advance(time.Minute)
	probe = b.permit()
	probe.Success()
	probe.Abandon()
	require.Equal(t, resilience.Status{State: resilience.Closed, WouldAdmit: true}, b.Status())
	require.False(t, b.permit().IsProbe())
	b.fail(2)
	require.Equal(t, resilience.Closed, b.Status().State)
}

func TestBreakerIgnoresCallsFromBeforeItOpened(t *testing.T) {
	b := newBreakerFixture(t)
	slowSuccess, slowFailure := b.permit(), b.permit()
	b.fail(3)
	b.clock.Advance(5 * time.Minute)
	probe := b.permit()

	slowSuccess.Success()
	require.Equal(t, resilience.HalfOpen, b.Status().State)
	require.False(t, b.admits())
	probe.Success()
	slowFailure.Failure()
	require.Zero(t, b.Status().ConsecutiveFailures)
}

func TestBreakerConfigNamesTheBadSetting(t *testing.T) {
	require.NoError(t, resilience.DefaultBreakerConfig().Validate())
	require.ErrorContains(t, resilience.BreakerConfig{OpenFor: time.Second}.Validate(), "failures")
	require.ErrorContains(t, resilience.BreakerConfig{Failures: 1}.Validate(), "open_for")
}
