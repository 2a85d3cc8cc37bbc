package observe

import (
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
)

// Metrics are the service's own.
type Metrics struct {
	Requests          prometheus.Counter
	RequestLatency    prometheus.Histogram
	ProviderLatency   *prometheus.HistogramVec
	Outcomes          *prometheus.CounterVec
	ProviderExhausted *prometheus.CounterVec
	ProviderRefused   *prometheus.CounterVec
	ReportsAwaited    prometheus.Counter
}

// NewMetrics registers the metrics.
func NewMetrics(factory promauto.Factory) *Metrics {
	// A bucket ends at the 8 s that callers are promised.
	buckets := []float64{25, 50, 100, 250, 500, 1000, 2000, 3000, 4000, 5000, 6000, 7000, 8000, 12000}
	m := &Metrics{
		Requests: factory.NewCounter(prometheus.CounterOpts{
			Name: "eidv_request_count", Help: "Submissions, with those that were refused or repeated.",
		}),
		RequestLatency: factory.NewHistogram(prometheus.HistogramOpts{
			Name: "eidv_request_latency_ms", Help: "Time from a submission's arrival to its answer.", Buckets: buckets,
		}),
		ProviderLatency: factory.NewHistogramVec(prometheus.HistogramOpts{
			Name: "eidv_provider_latency_ms", Help: "Time that a check waited for a provider, retries included.", Buckets: buckets,
		}, []string{"provider"}),
		Outcomes: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "eidv_outcome_count", Help: "Checks written, by status.",
		}, []string{"status"}),
		ProviderExhausted: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "eidv_provider_exhausted_count", Help: "Checks and replays to which a provider gave no answer.",
		}, []string{"provider"}),
		ProviderRefused: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "eidv_provider_refused_count", Help: "Requests that an issuer or a bureau refused as invalid.",
		}, []string{"provider"}),
		ReportsAwaited: factory.NewCounter(prometheus.CounterOpts{
			Name: "eidv_report_awaited_count", Help: "Checks that Onfido did not finish within the budget.",
		}),
	}
	// A series that starts at its first event shows no increase for it.
	for _, status := range []kyc.Status{kyc.Verified, kyc.PendingEDD, kyc.Failed} {
		m.Outcomes.WithLabelValues(string(status))
	}
	for _, slot := range slices.Concat([]kyc.Slot{kyc.OnfidoPrimary, kyc.OnfidoFallback}, kyc.IssuerSlots, kyc.BureauSlots) {
		m.ProviderExhausted.WithLabelValues(string(slot))
		m.ProviderRefused.WithLabelValues(string(slot))
		m.ProviderLatency.WithLabelValues(string(slot))
	}
	return m
}

// Milliseconds returns the real time that has passed since a moment.
func Milliseconds(since time.Time) float64 { return float64(time.Since(since).Microseconds()) / 1000 }
