package resilience

import (
	"context"
	"time"

	"github.com/failsafe-go/failsafe-go"
	"github.com/failsafe-go/failsafe-go/retrypolicy"
)

// RetryConfig says how often and how soon a failed call is made again.
type RetryConfig struct {
	Attempts int           `koanf:"attempts" help:"The most times that a call is made, the first included."`
	Delay    time.Duration `koanf:"delay" help:"The pause before the second attempt. Each later one is twice the last."`
}

const (
	maxBackoff = 16
	// jitter keeps callers that failed together from coming back together.
	jitter = 0.25
)

// Retry makes a call until it succeeds, fails in a way that is not transient, or
// has used its attempts, and returns the last result. Once ctx has ended it
// returns ctx's error, unless the last call succeeded. The pauses are in real time.
func Retry[T any](ctx context.Context, cfg RetryConfig, transient func(error) bool, call func() (T, error)) (T, error) {
	policy := retrypolicy.NewBuilder[T]().
		HandleIf(func(_ T, err error) bool { return err != nil && transient(err) }).
		WithMaxAttempts(cfg.Attempts).
		WithBackoff(cfg.Delay, maxBackoff*cfg.Delay).
		WithJitterFactor(jitter).
		ReturnLastFailure().
		Build()
	// failsafe-go drops even a success that comes after ctx has ended.
	var success *T
	last, err := failsafe.With(policy).WithContext(ctx).Get(func() (T, error) {
		value, err := call()
		if err == nil {
			success = &value
		}
		return value, err
	})
	if success != nil {
		return *success, nil
	}
	return last, err
}
