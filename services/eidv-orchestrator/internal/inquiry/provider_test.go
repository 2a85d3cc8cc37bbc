package inquiry

import (
	"context"
	"log/slog"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/stretchr/testify/assert"
	"go.opentelemetry.io/otel/trace/noop"

	"github.com/bonafide-trust/bonafide/pkg/resilience"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/observe"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/vendors"
)

func TestOurOwnLatenessDoesNotOpenABreaker(t *testing.T) {
	t.Parallel()
	hang := func(ctx context.Context) error {
		<-ctx.Done()
		return vendors.ErrUnavailable
	}
	for name, c := range map[string]struct {
		left, fair time.Duration
		fail       func(context.Context) error
		opens      bool
	}{
		"a timeout with no time left":      {-time.Second, time.Hour, hang, false},
		"a timeout with little time left":  {10 * time.Millisecond, time.Hour, hang, false},
		"a timeout with time enough":       {time.Hour, time.Second, func(context.Context) error { return context.DeadlineExceeded }, true},
		"an outage with little time left":  {time.Minute, time.Hour, func(context.Context) error { return vendors.ErrUnavailable }, true},
		"a refusal, whatever time is left": {time.Hour, time.Second, func(context.Context) error { return vendors.ErrRefused }, false},
	} {
		panel := &Panel{
			FairTime: c.fair, Retry: resilience.RetryConfig{Attempts: 3, Delay: time.Millisecond},
			Metrics: observe.NewMetrics(promauto.With(nil)), Log: slog.New(slog.DiscardHandler), Tracer: noop.Tracer{},
		}
		provider := &Provider[kyc.IssuerVerdict]{
			Slot: kyc.DIA, Breaker: resilience.NewBreaker(resilience.BreakerConfig{Failures: 1, OpenFor: time.Hour}, clockwork.NewFakeClock()),
			Call: func(ctx context.Context, _ vendors.Question) (vendors.Answer[kyc.IssuerVerdict], error) {
				return vendors.Answer[kyc.IssuerVerdict]{}, c.fail(ctx)
			},
		}
		ctx, cancel := context.WithTimeout(t.Context(), c.left)
		_, call := provider.ask(ctx, panel, vendors.Question{})
		cancel()
		assert.False(t, call.Answered, name)
		assert.Equal(t, c.opens, !provider.reachable(), name)
	}
}
