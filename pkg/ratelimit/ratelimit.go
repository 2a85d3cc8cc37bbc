// Package ratelimit counts requests in Redis, so that replicas share one limit.
//
// The window slides exactly: no span of its length ever holds more than the
// limit. A token bucket would let "three an hour" through a fourth time after
// twenty minutes.
package ratelimit

import (
	"context"
	"crypto/rand"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/redis/go-redis/v9"
)

// Limit allows Count requests in any span of length Per.
type Limit struct {
	Count int
	Per   time.Duration
}

// Decision is the answer to one request.
type Decision struct {
	Allowed   bool
	Remaining int
	// RetryAfter is when a refused request would be allowed.
	RetryAfter time.Duration
}

const (
	// redisHoliday is how long Allow leaves Redis alone after it has failed, so that
	// an outage does not cost each request a timeout.
	redisHoliday = time.Second
	maxLocalKeys = 100_000
)

// slide takes the key, then the time, window, limit and a unique member. It
// returns how many requests the window held and, if refused, the oldest's time.
var slide = redis.NewScript(`
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', ARGV[1] - ARGV[2])
local used = redis.call('ZCARD', KEYS[1])
if used >= tonumber(ARGV[3]) then
  return {used, tonumber(redis.call('ZRANGE', KEYS[1], 0, 0, 'WITHSCORES')[2] or ARGV[1])}
end
redis.call('ZADD', KEYS[1], ARGV[1], ARGV[4])
redis.call('PEXPIRE', KEYS[1], ARGV[2])
return {used, 0}`)

// Limiter applies limits to keys.
type Limiter struct {
	redis    *redis.Client
	clock    clockwork.Clock
	failedAt atomic.Pointer[time.Time]
	// fallbacks is how many requests were counted in this replica alone.
	fallbacks atomic.Int64

	mu    sync.Mutex
	local map[string][]time.Time
}

// New returns a Limiter.
func New(client *redis.Client, clock clockwork.Clock) *Limiter {
	return &Limiter{redis: client, clock: clock, local: map[string][]time.Time{}}
}

// Allow counts a request. While Redis is down each replica counts for itself:
// requests are still served, and still bounded.
func (l *Limiter) Allow(ctx context.Context, key string, limit Limit) Decision {
	if failedAt := l.failedAt.Load(); failedAt == nil || time.Since(*failedAt) > redisHoliday {
		decision, err := l.AllowShared(ctx, key, limit)
		if err == nil {
			return decision
		}
		if ctx.Err() == nil {
			l.failedAt.Store(new(time.Now()))
		}
	}
	if ctx.Err() == nil {
		l.fallbacks.Add(1)
	}
	return l.allowLocally(key, limit)
}

// Reporting registers the count of requests that Redis could not count, and returns l.
func (l *Limiter) Reporting(metrics promauto.Factory) *Limiter {
	metrics.NewCounterFunc(prometheus.CounterOpts{
		Name: "bonafide_rate_limit_fallbacks_total", Help: "Requests that a replica counted for itself, because Redis could not.",
	}, func() float64 { return float64(l.fallbacks.Load()) })
	return l
}

// AllowShared is Allow for a limit that must hold exactly: it fails while Redis
// is down.
func (l *Limiter) AllowShared(ctx context.Context, key string, limit Limit) (Decision, error) {
	now := l.clock.Now()
	result, err := slide.Run(ctx, l.redis, []string{key}, now.UnixMilli(), limit.Per.Milliseconds(), limit.Count, rand.Text()).Int64Slice()
	if err != nil {
		return Decision{}, err
	}
	return decide(limit, int(result[0]), time.UnixMilli(result[1]), now), nil
}

// Refund takes back the latest request that AllowShared counted, if Redis answers.
func (l *Limiter) Refund(ctx context.Context, key string) { l.redis.ZPopMax(ctx, key) }

func (l *Limiter) allowLocally(key string, limit Limit) Decision {
	now := l.clock.Now()
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.local) >= maxLocalKeys {
		clear(l.local)
	}
	recent := l.local[key]
	for len(recent) > 0 && now.Sub(recent[0]) >= limit.Per {
		recent = recent[1:]
	}
	oldest := now
	if len(recent) > 0 {
		oldest = recent[0]
	}
	decision := decide(limit, len(recent), oldest, now)
	if decision.Allowed {
		recent = append(recent, now)
	}
	l.local[key] = recent
	return decision
}

func decide(limit Limit, used int, oldest, now time.Time) Decision {
	if used >= limit.Count {
		return Decision{RetryAfter: max(oldest.Add(limit.Per).Sub(now), time.Millisecond)}
	}
	return Decision{Allowed: true, Remaining: limit.Count - used - 1}
}
