package app

import (
	"context"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/bonafide-trust/bonafide/pkg/telemetry"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/store"
)

// Metrics is what alerts are built on.
type Metrics struct {
	signerUp    prometheus.Gauge
	escalations *prometheus.CounterVec
}

// NewMetrics registers the metrics. Those that describe exports are read from the
// database, so that they survive a restart.
func NewMetrics(factory promauto.Factory, queries *store.Queries, clock clockwork.Clock, targets []string) Metrics {
	telemetry.QueryGauge(factory, prometheus.GaugeOpts{
		Name: "sid_exports_failed", Help: "Exports whose delivery was given up and has not been retried.",
	}, queries.ExportsFailed)
	telemetry.QueryGauge(factory, prometheus.GaugeOpts{
		Name: "sid_export_oldest_queued_age_seconds", Help: "How long the oldest unsigned export has waited.",
	}, func(ctx context.Context) (float64, error) {
		now := clock.Now()
		since, err := queries.ExportsQueuedSince(ctx, now)
		return now.Sub(since).Seconds(), err
	})
	m := Metrics{
		signerUp: factory.NewGauge(prometheus.GaugeOpts{Name: "sid_export_signer_up", Help: "1 if this replica's last try at signing worked, and otherwise 0."}),
		escalations: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "sid_export_escalations_total", Help: "Deliveries that were given up, by target.",
		}, []string{"target"}),
	}
	for _, target := range targets {
		m.escalations.WithLabelValues(target)
	}
	return m
}
