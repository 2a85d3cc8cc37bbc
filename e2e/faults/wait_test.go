package faults

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"
)

const (
	// patience bounds every wait. It is a guard against hanging, not a target.
	patience = 3 * time.Minute
	// attemptTimeout is how long a client first waits for a reply before it tries again.
	attemptTimeout = 8 * time.Second
	pollInterval   = 200 * time.Millisecond
)

// await repeats attempt until it succeeds, and otherwise gives its last error.
func await(ctx context.Context, what string, attempt func(context.Context) error) error {
	return awaitFor(ctx, patience, what, attempt)
}

func awaitFor(ctx context.Context, limit time.Duration, what string, attempt func(context.Context) error) error {
	for deadline, timeout := time.Now().Add(limit), attemptTimeout; ; {
		attemptCtx, cancel := context.WithTimeout(ctx, timeout)
		err := attempt(attemptCtx)
		// On a busy machine, work that is always cut off at the same point would never end.
		if attemptCtx.Err() != nil {
			timeout += attemptTimeout
		}
		cancel()
		if _, isFinal := errors.AsType[final](err); err == nil || isFinal {
			return err
		}
		if time.Now().After(deadline) || pause(ctx, pollInterval) != nil {
			return fmt.Errorf("gave up waiting for %s: %w", what, err)
		}
	}
}

// final marks an error that await does not wait out.
type final struct{ error }

func (f final) Unwrap() error { return f.error }

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

// unless returns an error if a condition does not hold.
func unless(holds bool, format string, args ...any) error {
	if holds {
		return nil
	}
	return fmt.Errorf(format, args...)
}

// together does something for each item, all at once.
func together[Item any](items []Item, do func(Item) error) error {
	failures := make([]error, len(items))
	var group sync.WaitGroup
	for i, item := range items {
		group.Go(func() { failures[i] = do(item) })
	}
	group.Wait()
	return errors.Join(failures...)
}

// inTurn takes steps until one fails.
func inTurn(ctx context.Context, steps ...func(context.Context) error) error {
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}
