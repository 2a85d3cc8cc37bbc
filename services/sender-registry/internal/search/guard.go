package search

import (
	"context"
	"log/slog"
	"net/http"
	"net/netip"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/redis/go-redis/v9"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/ratelimit"
)

// abuseWindow is both how far back distinct queries count and how long a block lasts.
const abuseWindow = time.Hour

// Limits bounds what one address may ask.
type Limits struct {
	PerMinute       int           `koanf:"rate_limit" help:"Searches a minute from one address (for IPv6, one /64)."`
	DistinctPerHour int           `koanf:"abuse_limit" help:"Different searches in an hour past which an address is blocked for an hour."`
	Tarpit          time.Duration `koanf:"tarpit" help:"How long a blocked address waits for its 503."`
}

// Guard keeps one address from flooding the search or copying the register.
type Guard struct {
	limits  Limits
	redis   *redis.Client
	limiter *ratelimit.Limiter
	clock   clockwork.Clock
	log     *slog.Logger
	blocks  prometheus.Counter
}

// NewGuard returns a Guard.
func NewGuard(limits Limits, client *redis.Client, limiter *ratelimit.Limiter, clock clockwork.Clock, log *slog.Logger, metrics promauto.Factory) *Guard {
	return &Guard{limits: limits, redis: client, limiter: limiter, clock: clock, log: log, blocks: metrics.NewCounter(prometheus.CounterOpts{
		Name: "sid_public_search_abuse_total", Help: "Addresses blocked for too many different searches.",
	})}
}

// Admit returns an error if the address may not make this search.
func (g *Guard) Admit(ctx context.Context, address netip.Addr, query string) error {
	client := address.String()
	if address.Is6() {
		// One subscriber has a whole /64.
		client = netip.PrefixFrom(address, 64).Masked().String()
	}
	if until, blocked := g.blockedUntil(ctx, client); blocked {
		return g.tarpit(ctx, until)
	}
	decision := g.limiter.Allow(ctx, "sid:public_search:rl:"+client, ratelimit.Limit{Count: g.limits.PerMinute, Per: time.Minute})
	if !decision.Allowed {
		return apierror.New(http.StatusTooManyRequests, "SID_PUBLIC_SEARCH_RATE_LIMITED", "an address may search %d times a minute", g.limits.PerMinute).
			WithRetryAfter(decision.RetryAfter)
	}
	if until, blocked := g.note(ctx, client, query); blocked {
		g.blocks.Inc()
		g.log.WarnContext(ctx, "blocked an address from the public search", "client", client)
		return g.tarpit(ctx, until)
	}
	return nil
}

func blockKey(client string) string { return "sid:public_search:block:{" + client + "}" }

// blockedUntil, like note, blocks nobody while Redis is down. The rate limit holds.
func (g *Guard) blockedUntil(ctx context.Context, client string) (time.Time, bool) {
	ctx, cancel := context.WithTimeout(ctx, redisPatience)
	defer cancel()
	millis, err := g.redis.Get(ctx, blockKey(client)).Int64()
	return time.UnixMilli(millis), err == nil && g.clock.Now().UnixMilli() < millis
}

// noteQuery takes the set of queries and the block, then the time, window, limit
// and query. It returns 1 when the query takes the address over the limit.
var noteQuery = redis.NewScript(`
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', ARGV[1] - ARGV[2])
redis.call('ZADD', KEYS[1], ARGV[1], ARGV[4])
redis.call('PEXPIRE', KEYS[1], ARGV[2])
if redis.call('ZCARD', KEYS[1]) <= tonumber(ARGV[3]) then return 0 end
redis.call('DEL', KEYS[1])
redis.call('SET', KEYS[2], ARGV[5], 'PX', ARGV[2])
return 1`)

func (g *Guard) note(ctx context.Context, client, query string) (until time.Time, blocked bool) {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	now := g.clock.Now()
	until = now.Add(abuseWindow)
	over, err := noteQuery.Run(ctx, g.redis, []string{"sid:public_search:seen:{" + client + "}", blockKey(client)},
		now.UnixMilli(), abuseWindow.Milliseconds(), g.limits.DistinctPerHour, query, until.UnixMilli()).Bool()
	return until, err == nil && over
}

func (g *Guard) tarpit(ctx context.Context, until time.Time) error {
	select {
	case <-g.clock.After(g.limits.Tarpit):
	case <-ctx.Done():
	}
	return apierror.New(http.StatusServiceUnavailable, "SID_PUBLIC_SEARCH_BLOCKED", "this address has made too many different searches").
		WithRetryAfter(g.clock.Until(until))
}
