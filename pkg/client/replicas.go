package client

import (
	"context"
	"errors"
	"net/http"
	"sync/atomic"
	"time"

	"connectrpc.com/connect"
	"golang.org/x/oauth2"

	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
)

// restFor is how long a replica that failed, or was stale, is asked only if the others cannot answer.
const restFor = 5 * time.Second

type replica struct {
	senderv1connect.SenderIdRegistryServiceClient
	// restsUntil is nil while it answers well.
	restsUntil atomic.Pointer[time.Time]
}

// isResting lets a single call through when a rest is over, so that a replica which is
// still silent costs one timeout, and not one for every call in flight.
func (r *replica) isResting(now time.Time) bool {
	until := r.restsUntil.Load()
	return until != nil && (now.Before(*until) || !r.restsUntil.CompareAndSwap(until, new(now.Add(restFor))))
}

// quality says how good a reply is.
type quality int

const (
	fresh quality = iota
	stale
	// perhapsExpired is a stale UNKNOWN, which is all that a replica says once it is too far out of touch.
	perhapsExpired
)

func qualityOf(responses ...*senderv1.VerifyResponse) quality {
	for _, response := range responses {
		switch {
		case !response.GetStale():
			return fresh
		case response.GetStatus() != senderv1.RegistryStatus_REGISTRY_STATUS_UNKNOWN || response.GetAction() != senderv1.Action_ACTION_BLOCK:
			return stale
		}
	}
	return perhapsExpired
}

// first returns where a call starts: the replicas take turns, except those that rest.
func (c *Client) first() int {
	now := c.cfg.Clock.Now()
	for range c.replicas {
		if at := c.nextTurn(); !c.replicas[at].isResting(now) {
			return at
		}
	}
	return c.nextTurn()
}

func (c *Client) nextTurn() int { return int((c.turns.Add(1) - 1) % uint64(len(c.replicas))) } //nolint:gosec // The remainder is below a length.

// call tries the replicas in turn until one answers. attempt must keep the latest reply
// that it gets, since one that is perhaps expired is the answer if no better one comes.
func (c *Client) call(ctx context.Context, attempt func(context.Context, *replica) (quality, error)) (err error) {
	first, answered := c.first(), false
	for tried := range c.replicas {
		asked := c.replicas[(first+tried)%len(c.replicas)]
		attemptCtx, cancel := context.WithTimeout(ctx, c.cfg.Timeout)
		var got quality
		got, err = attempt(attemptCtx, asked)
		cancel()
		if err != nil && isRefusal(err) {
			break
		}
		if err == nil && got == fresh {
			asked.restsUntil.Store(nil)
		} else if !errors.Is(ctx.Err(), context.Canceled) {
			asked.restsUntil.Store(new(c.cfg.Clock.Now().Add(restFor)))
		}
		answered = answered || err == nil
		if err == nil && got != perhapsExpired || ctx.Err() != nil {
			break
		}
	}
	if answered {
		return nil
	}
	return err
}

// isRefusal picks out the errors that every replica would give.
func isRefusal(err error) bool {
	if denied, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		return denied.Response.StatusCode == http.StatusUnauthorized || denied.Response.StatusCode == http.StatusForbidden
	}
	code := connect.CodeOf(err)
	return code == connect.CodeInvalidArgument || code == connect.CodeUnauthenticated || code == connect.CodePermissionDenied
}
