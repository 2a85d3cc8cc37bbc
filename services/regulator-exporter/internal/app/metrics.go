package app

import (
	"context"
	"math"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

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
	stored := func(name, help string, read func(context.Context) (float64, error)) {
		factory.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 {
			ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
			defer cancel()
			value, err := read(ctx)
			if err != nil {
				return math.NaN()
			}
			return value
		})
	}
	stored("sid_exports_failed", "Exports whose delivery was given up and has not been retried.", func(ctx context.Context) (float64, error) {
		failed, err := queries.ExportsFailed(ctx)
		return float64(failed), err
	})
	stored("sid_export_oldest_queued_age_seconds", "How long the oldest unsigned export has waited.", func(ctx context.Context) (float64, error) {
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
