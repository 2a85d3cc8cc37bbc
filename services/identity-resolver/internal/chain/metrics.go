package chain

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/bonafide-trust/bonafide/pkg/resilience"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
)

type metrics struct {
	turns, failures, hedges *prometheus.CounterVec
	duration                *prometheus.HistogramVec
}

func newMetrics(factory promauto.Factory) metrics {
	return metrics{
		turns: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "identity_provider_turns_total", Help: "Turns that a provider had in a chain, by what came of them.",
		}, []string{"country", "provider", "outcome"}),
		failures: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "identity_provider_failures_total", Help: "Calls that failed, by cause.",
		}, []string{"country", "provider", "cause"}),
		hedges: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "identity_hedges_total", Help: "Calls that were started because another was slow.",
		}, []string{"country"}),
		duration: factory.NewHistogramVec(prometheus.HistogramOpts{
			Name: "identity_provider_duration_seconds", Help: "Time taken by calls to providers.",
		}, []string{"country", "provider"}),
	}
}

func (m metrics) watch(factory promauto.Factory, l *link) {
	// These are alerted on, and a series that starts at its first event shows no increase for it.
	for _, cause := range []provider.Cause{provider.Credentials, provider.EmptyWallet, provider.BadRequest} {
		m.failures.WithLabelValues(l.country, l.Name, string(cause))
	}
	levels := map[resilience.State]float64{resilience.Closed: 0, resilience.HalfOpen: 1, resilience.Open: 2}
	factory.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "identity_breaker_state", Help: "0 for closed, 1 for half-open and 2 for open.",
		ConstLabels: prometheus.Labels{"country": l.country, "provider": l.Name},
	}, func() float64 { return levels[l.breaker.Status().State] })
}
