package chain

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/trace/noop"

	"github.com/bonafide-trust/bonafide/pkg/resilience"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
)

// scripted is a provider with no wire, so that a test can run in synctest's time.
type scripted struct {
	takes   func() time.Duration
	outcome provider.Outcome
	calls   atomic.Int64
}

func after(d time.Duration) func() time.Duration { return func() time.Duration { return d } }

func (*scripted) Covers(provider.Route) bool { return true }

func (*scripted) SendsClaim(provider.Route) bool { return false }

func (s *scripted) Ask(ctx context.Context, _ provider.Query) (provider.Answer, error) {
	s.calls.Add(1)
	outcome := s.outcome
	select {
	case <-ctx.Done():
		return provider.Answer{}, ctx.Err()
	case <-time.After(s.takes()):
	}
	if outcome == failed {
		return provider.Answer{}, provider.Fail(provider.VendorError, "as scripted")
	}
	return provider.Answer{Outcome: outcome}, nil
}

const (
	ms       = time.Millisecond
	deadline = 4 * time.Second
)

func newChains(hedge bool, maxInFlight int, first, second *scripted) *Chains {
	return New(Config{
		Plans: []Plan{{Country: "NG", Hedge: hedge, Slots: []Slot{
			{Name: "first", Adapter: first, Timeout: deadline, MaxInFlight: maxInFlight},
			{Name: "second", Adapter: second, Timeout: deadline, MaxInFlight: maxInFlight},
		}}},
		Breaker: resilience.DefaultBreakerConfig(), Delays: HedgeDelays{Initial: time.Second, Min: 20 * ms},
		Clock: clockwork.NewRealClock(), Log: slog.New(slog.DiscardHandler), Tracer: noop.Tracer{}, Metrics: promauto.With(nil),
	})
}

func timedAsk(c *Chains) (Result, time.Duration) {
	began := time.Now()
	result := c.Ask(context.Background(), provider.Query{Country: "NG", Topic: "BVN"})
	return result, time.Since(began)
}

// inBubble gives a test two providers that find everybody in 100 ms.
func inBubble(t *testing.T, hedge bool, test func(t *testing.T, c *Chains, first, second *scripted)) {
	synctest.Test(t, func(t *testing.T) {
		first, second := &scripted{takes: after(100 * ms), outcome: provider.Found}, &scripted{takes: after(100 * ms), outcome: provider.Found}
		test(t, newChains(hedge, 2, first, second), first, second)
	})
}

func TestHowAChainEnds(t *testing.T) {
	for _, want := range []struct {
		first, second, ending provider.Outcome
		billed                []string
		failures              int
	}{
		{provider.Found, failed, provider.Found, []string{"first"}, 0},
		{provider.NotFound, provider.Found, provider.Found, []string{"first", "second"}, 0},
		{failed, provider.Found, provider.Found, []string{"second"}, 1},
		{provider.NotFound, provider.NotFound, provider.NotFound, []string{"first", "second"}, 0},
		{failed, provider.NotFound, Unavailable, []string{"second"}, 1},
		{provider.Rejected, provider.NotFound, provider.NotFound, []string{"second"}, 0},
		{provider.Rejected, provider.NotCovered, provider.Rejected, nil, 0},
		{provider.NotCovered, provider.NotCovered, provider.NotCovered, nil, 0},
		{provider.NotCovered, failed, Unavailable, nil, 0},
		{provider.NoLifeStatus, provider.NotFound, provider.Found, []string{"first", "second"}, 0},
		{provider.NoLifeStatus, failed, Unavailable, []string{"first"}, 0},
	} {
		inBubble(t, false, func(t *testing.T, c *Chains, first, second *scripted) {
			first.outcome, second.outcome = want.first, want.second
			result, _ := timedAsk(c)
			require.Equal(t, want.ending, result.Outcome, want)
			require.Equal(t, want.billed, result.Billed, want)
			require.Equal(t, want.failures, c.Readings()[0].Breaker.ConsecutiveFailures, want)
			require.EqualValues(t, 1, first.calls.Load())
		})
	}
}

func TestAHungProviderIsBoundedByItsDeadlineAndLimit(t *testing.T) {
	inBubble(t, false, func(t *testing.T, c *Chains, first, _ *scripted) {
		first.takes = after(time.Hour)
		var stuck sync.WaitGroup
		took := make([]time.Duration, 2)
		for i := range took {
			stuck.Go(func() { _, took[i] = timedAsk(c) })
		}
		synctest.Wait()

		result, third := timedAsk(c)
		require.Equal(t, "second", result.Provider)
		require.Equal(t, 100*ms, third, "a provider at its limit is passed over at once")
		stuck.Wait()
		require.Equal(t, []time.Duration{deadline + 100*ms, deadline + 100*ms}, took)
		require.Equal(t, 2, c.Readings()[0].Breaker.ConsecutiveFailures)
	})
}

func TestTheWindowKeepsTheLast200Calls(t *testing.T) {
	inBubble(t, false, func(t *testing.T, c *Chains, first, _ *scripted) {
		for i := range 300 {
			first.takes = after(time.Duration(i+1) * ms)
			timedAsk(c)
		}
		samples := c.Readings()[0].Latencies
		require.Len(t, samples, 200)
		require.Equal(t, []time.Duration{200 * ms, 290 * ms, 298 * ms}, []time.Duration{Percentile(samples, 50), Percentile(samples, 95), Percentile(samples, 99)})
		require.Empty(t, c.Readings()[1].Latencies)
	})
}

func TestHedgingWaitsForTheP95AndBlamesNobody(t *testing.T) {
	inBubble(t, true, func(t *testing.T, c *Chains, first, _ *scripted) {
		first.takes = after(3 * time.Second)
		_, took := timedAsk(c)
		require.Equal(t, time.Second+100*ms, took, "without samples it waits the initial delay")
		synctest.Wait()

		first.takes = after(50 * ms)
		for range 200 {
			timedAsk(c)
			synctest.Wait()
		}
		first.takes = after(3 * time.Second)
		for range 4 {
			result, took := timedAsk(c)
			require.Equal(t, Result{Answer: provider.Answer{Outcome: provider.Found}, Provider: "second", Billed: []string{"first", "second"}}, result)
			require.Equal(t, 150*ms, took)
			synctest.Wait()
		}
		require.Equal(t, resilience.Status{State: resilience.Closed, WouldAdmit: true}, c.Readings()[0].Breaker)
	})
}

func TestAHedgeThatFailsDoesNotEndTheRace(t *testing.T) {
	inBubble(t, true, func(t *testing.T, c *Chains, first, second *scripted) {
		first.takes, second.outcome = after(3*time.Second), failed
		result, _ := timedAsk(c)
		require.Equal(t, "first", result.Provider)

		first.takes, first.outcome, second.outcome = after(ms), failed, provider.Found
		_, took := timedAsk(c)
		require.Equal(t, 101*ms, took, "a quick failure does not wait out the delay")
	})
}

func TestAProbeThatLosesTheRaceStillClosesItsBreaker(t *testing.T) {
	inBubble(t, true, func(t *testing.T, c *Chains, first, _ *scripted) {
		first.outcome = failed
		for range 3 {
			timedAsk(c)
		}
		time.Sleep(5 * time.Minute)
		first.takes, first.outcome = after(3*time.Second), provider.Found
		result, _ := timedAsk(c)
		require.Equal(t, "second", result.Provider)
		require.Equal(t, resilience.HalfOpen, c.Readings()[0].Breaker.State)
		time.Sleep(deadline)
		require.Equal(t, resilience.Closed, c.Readings()[0].Breaker.State)
	})
}

// BenchmarkHedging runs in real time. Each provider takes 20 to 40 ms, but 400 ms
// for one call in twenty. Give it a few thousand queries: -benchtime 4000x.
func BenchmarkHedging(b *testing.B) {
	const callers = 50
	for _, mode := range []string{"off", "on"} {
		b.Run(mode, func(b *testing.B) {
			takes := func() time.Duration {
				if rand.N(20) == 0 {
					return 400 * ms
				}
				return 20*ms + rand.N(20*ms)
			}
			first, second := &scripted{takes: takes, outcome: provider.Found}, &scripted{takes: takes, outcome: provider.Found}
			c := newChains(mode == "on", 4*callers, first, second)
			took := make([]time.Duration, b.N)
			var running sync.WaitGroup
			for caller := range callers {
				running.Go(func() {
					for i := caller; i < b.N; i += callers {
						_, took[i] = timedAsk(c)
					}
				})
			}
			running.Wait()
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(Percentile(took, 50).Seconds()*1000, "p50-ms")
			b.ReportMetric(Percentile(took, 99).Seconds()*1000, "p99-ms")
			b.ReportMetric(100*float64(second.calls.Load())/float64(b.N), "%-extra-calls")
		})
	}
}
