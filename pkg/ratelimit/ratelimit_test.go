package ratelimit_test

import (
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/alicebob/miniredis/v2"
	"github.com/jonboulle/clockwork"
	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/localinfra"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/ratelimit"
)

func connect(t *testing.T, url string) *redis.Client {
	options, err := redis.ParseURL(url)
	require.NoError(t, err)
	options.MaxRetries, options.DialerRetries, options.ReadTimeout = -1, 1, testenv.Patience
	client := redis.NewClient(options)
	t.Cleanup(func() { _ = client.Close() })
	return client
}

func startRedis(t *testing.T) string {
	server, err := localinfra.StartRedis(t.Context(), localinfra.Options{Dir: t.TempDir(), Throwaway: true})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, server.Stop()) })
	return server.URL
}

func TestTheWindowSlides(t *testing.T) {
	unreachable := startRedis(t)
	testenv.Through(t, &unreachable).Cut()
	// `bonafide up` falls back on miniredis, so the script must run there too.
	for name, url := range map[string]string{"Redis": startRedis(t), "in process": "redis://" + miniredis.RunT(t).Addr(), "Redis down": unreachable} {
		t.Run(name, func(t *testing.T) {
			clock := clockwork.NewFakeClockAt(time.Unix(1_800_000_000, 0))
			limiter, limit := ratelimit.New(connect(t, url), clock), ratelimit.Limit{Count: 3, Per: time.Hour}
			for remaining := 2; remaining >= 0; remaining-- {
				assert.Equal(t, ratelimit.Decision{Allowed: true, Remaining: remaining}, limiter.Allow(t.Context(), "key", limit))
				clock.Advance(15 * time.Minute)
			}
			assert.Equal(t, ratelimit.Decision{RetryAfter: 15 * time.Minute}, limiter.Allow(t.Context(), "key", limit))
			assert.True(t, limiter.Allow(t.Context(), "other", limit).Allowed)
			clock.Advance(15 * time.Minute)
			assert.True(t, limiter.Allow(t.Context(), "key", limit).Allowed)
			assert.False(t, limiter.Allow(t.Context(), "key", limit).Allowed)

			_, err := limiter.AllowShared(t.Context(), "key", limit)
			assert.Equal(t, url == unreachable, err != nil)
		})
	}
}

func TestReplicasShareOneLimit(t *testing.T) {
	url, clock := startRedis(t), clockwork.NewFakeClock()
	var allowed atomic.Int32
	var racers sync.WaitGroup
	for range 4 {
		limiter := ratelimit.New(connect(t, url), clock)
		racers.Go(func() {
			for range 25 {
				if limiter.Allow(t.Context(), "key", ratelimit.Limit{Count: 30, Per: time.Hour}).Allowed {
					allowed.Add(1)
				}
			}
		})
	}
	racers.Wait()
	assert.EqualValues(t, 30, allowed.Load())
}
