package lookup

import (
	"context"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc/tap"

	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
)

const (
	// reflectionTimeout is for a tool that keeps one stream for all its questions.
	reflectionTimeout = time.Minute
	sweepInterval     = 10 * time.Millisecond
)

// deadlines ends a gRPC call whose request never comes. No handler could: grpc-go
// waits for the request on the stream's own context.
//
// context.WithTimeout costs more than the look-up does, and nearly every call is over
// in microseconds. So only the calls that a sweep finds still running get one.
type deadlines struct {
	timeout time.Duration

	mu      sync.Mutex
	unswept *callContext
}

// callContext is a stream's context whose Done may close up to a sweep late.
type callContext struct {
	context.Context //nolint:containedctx // It is one.

	done chan struct{}
	// err is set before done is closed.
	err  error
	next *callContext
}

func (c *callContext) Done() <-chan struct{} { return c.done }

func (c *callContext) Err() error {
	select {
	case <-c.done:
		return c.err
	default:
		return c.Context.Err()
	}
}

func (c *callContext) end(err error) {
	c.err = err
	close(c.done)
}

func (d *deadlines) attach(ctx context.Context, call *tap.Info) (context.Context, error) {
	switch {
	case call.FullMethodName == senderv1connect.SenderIdRegistryServiceWatchProcedure:
		return ctx, nil
	case strings.HasPrefix(call.FullMethodName, "/grpc.reflection."):
		ctx, cancel := context.WithTimeout(ctx, reflectionTimeout)
		context.AfterFunc(ctx, cancel)
		return ctx, nil
	}
	c := &callContext{Context: ctx, done: make(chan struct{})}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.unswept == nil {
		time.AfterFunc(sweepInterval, d.sweep)
	}
	c.next, d.unswept = d.unswept, c
	return c, nil
}

func (d *deadlines) sweep() {
	d.mu.Lock()
	rest := d.unswept
	d.unswept = nil
	d.mu.Unlock()
	for rest != nil {
		c := rest
		rest, c.next = c.next, nil
		if err := c.Context.Err(); err != nil {
			c.end(err)
			continue
		}
		timed, cancel := context.WithTimeout(c.Context, d.timeout)
		context.AfterFunc(timed, func() {
			c.end(timed.Err())
			cancel()
		})
	}
}
