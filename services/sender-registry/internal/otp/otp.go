// Package otp sends one-time codes by SMS and checks the answers. A code is never
// stored: Redis holds its hash, under a key that the caller keeps elsewhere.
package otp

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/big"
	"net/http"
	"time"

	"connectrpc.com/connect"
	"github.com/google/uuid"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/redis/go-redis/v9"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	channelv1 "github.com/bonafide-trust/bonafide/pkg/gen/channel/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/channel/v1/channelv1connect"
	"github.com/bonafide-trust/bonafide/pkg/ratelimit"
)

// The rules of a code.
const (
	Digits      = 6
	Lifetime    = 5 * time.Minute
	MaxAttempts = 3

	sendTimeout = 5 * time.Second
)

var sendLimit = ratelimit.Limit{Count: 3, Per: time.Hour}

// Codes issues and checks codes.
type Codes struct {
	// router is nil where no SMS route is configured.
	router   channelv1connect.ChannelRouterServiceClient
	redis    *redis.Client
	limiter  *ratelimit.Limiter
	failures *prometheus.CounterVec
}

// New returns Codes that are sent through router, which may be nil.
func New(router channelv1connect.ChannelRouterServiceClient, client *redis.Client, limiter *ratelimit.Limiter, metrics promauto.Factory) *Codes {
	return &Codes{router: router, redis: client, limiter: limiter, failures: metrics.NewCounterVec(prometheus.CounterOpts{
		Name: "sid_verify_otp_failures_total", Help: "Answers to a one-time code that did not succeed, by result.",
	}, []string{"result"})}
}

// Send texts a new code for a sender ID to a number, and returns the key that
// checking it takes.
func (c *Codes) Send(ctx context.Context, id uuid.UUID, number, senderID string) (key []byte, err error) {
	if c.router == nil {
		return nil, apierror.New(http.StatusUnprocessableEntity, "SID_METHOD_UNAVAILABLE", "this registry has no SMS route, so it cannot verify by OTP")
	}
	allowance := fmt.Sprintf("sid:otp:rl:%x", sha256.Sum256([]byte(number)))
	decision, err := c.limiter.AllowShared(ctx, allowance, sendLimit)
	if err != nil {
		return nil, unavailable(err)
	}
	if !decision.Allowed {
		return nil, apierror.New(http.StatusTooManyRequests, "SID_RATE_LIMITED", "a number is sent at most %d codes an hour", sendLimit.Count).
			WithRetryAfter(decision.RetryAfter)
	}

	n, err := rand.Int(rand.Reader, big.NewInt(1_000_000))
	if err != nil {
		return nil, err
	}
	code, key := fmt.Sprintf("%0*d", Digits, n), []byte(rand.Text())
	if err := c.redis.Set(ctx, redisKey(id), hash(key, code), Lifetime).Err(); err != nil {
		return nil, unavailable(err)
	}

	ctx, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	// The code comes first, where phones look for it: a sender ID may hold digits too.
	_, err = c.router.Send(ctx, &channelv1.SendRequest{
		To: number, Template: "sid_otp_verification", Lane: "P1", IdempotencyKey: id.String(),
		Text: fmt.Sprintf("%s is your code to verify the sender ID %s. It expires in five minutes. Do not share it.", code, senderID),
	})
	// An outage must not use up the hour's codes. After a timeout one may have gone.
	if connect.CodeOf(err) == connect.CodeUnavailable {
		c.limiter.Refund(ctx, allowance)
	}
	switch {
	case err == nil:
		return key, nil
	case connect.CodeOf(err) == connect.CodeInvalidArgument:
		return nil, apierror.New(http.StatusUnprocessableEntity, "SID_OTP_UNDELIVERABLE", "the registration's contact number cannot be sent an SMS")
	default:
		// The router's own words could quote the message.
		return nil, apierror.Unavailable("the SMS route", errors.New(connect.CodeOf(err).String()))
	}
}

// Challenge is the hash of a code that was sent. It is nil once Redis has lost it.
type Challenge []byte

// Challenge returns what an answer is to be checked against.
func (c *Codes) Challenge(ctx context.Context, id uuid.UUID) (Challenge, error) {
	challenge, err := c.redis.Get(ctx, redisKey(id)).Bytes()
	if err != nil && !errors.Is(err, redis.Nil) {
		return nil, unavailable(err)
	}
	return challenge, nil
}

// Accepts reports whether code is the one that was sent with key.
func (c Challenge) Accepts(key []byte, code string) bool { return hmac.Equal(c, hash(key, code)) }

// CountFailure records an answer that did not succeed.
func (c *Codes) CountFailure(result string) { c.failures.WithLabelValues(result).Inc() }

func hash(key []byte, code string) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(code))
	return mac.Sum(nil)
}

func redisKey(id uuid.UUID) string { return "sid:otp:" + id.String() }

func unavailable(cause error) error {
	return apierror.Unavailable("the store of one-time codes", cause)
}
