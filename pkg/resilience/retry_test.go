package resilience_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/bonafide-trust/bonafide/pkg/resilience"
)

func TestRetry(t *testing.T) {
	t.Parallel()
	passing, lasting := errors.New("passing"), errors.New("lasting")
	for name, c := range map[string]struct {
		results []error
		want    error
	}{
		"success is not repeated":      {[]error{nil}, nil},
		"a passing failure is retried": {[]error{passing, passing, nil}, nil},
		"attempts run out":             {[]error{passing, passing, passing}, passing},
		"a lasting failure ends it":    {[]error{passing, lasting}, lasting},
	} {
		calls := 0
		last, err := resilience.Retry(t.Context(), resilience.RetryConfig{Attempts: 3, Delay: time.Millisecond},
			func(err error) bool { return errors.Is(err, passing) },
			func() (int, error) {
				calls++
				return calls, c.results[calls-1]
			})
		assert.Equal(t, c.want, err, name)
		assert.Len(t, c.results, last, name)
	}
}

func TestRetryDoesNotPausePastItsContext(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	_, err := resilience.Retry(ctx, resilience.RetryConfig{Attempts: 3, Delay: time.Hour},
		func(error) bool { return true },
		func() (int, error) { return 0, errors.New("down") })
	assert.ErrorIs(t, err, context.DeadlineExceeded)
}

func TestRetryKeepsASuccessThatOutlivesItsContext(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	got, err := resilience.Retry(ctx, resilience.RetryConfig{Attempts: 3, Delay: time.Millisecond},
		func(error) bool { return true },
		func() (string, error) {
			cancel()
			return "found", nil
		})
	assert.NoError(t, err)
	assert.Equal(t, "found", got)
}
