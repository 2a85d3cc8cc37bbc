package postgres

import (
	"context"
	"sync"
)

// turnstile lets a pool open one connection at a time. After a restart, every pool
// would otherwise open all of its own at once, give each up at the timeout and begin
// again, and a busy server would never get past the abandoned handshakes.
type turnstile struct {
	mu      sync.Mutex
	current *attempt
}

type attempt struct {
	done chan struct{}
	err  error
}

// enter waits for a turn. Those who are waiting share an attempt's failure, so an
// outage is reported as soon as it would be without the queue.
func (t *turnstile) enter(ctx context.Context) error {
	for {
		t.mu.Lock()
		ahead := t.current
		if ahead == nil {
			t.current = &attempt{done: make(chan struct{})}
			t.mu.Unlock()
			return nil
		}
		t.mu.Unlock()
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-ahead.done:
			if ahead.err != nil {
				return ahead.err
			}
		}
	}
}

// leave ends the turn.
func (t *turnstile) leave(err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.current.err = err
	close(t.current.done)
	t.current = nil
}
