package app

import (
	"context"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/bonafide-trust/bonafide/pkg/telemetry"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/letter"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/store"
)

// Metrics counts what becomes of dead letters.
type Metrics struct {
	replays *prometheus.CounterVec
	expired prometheus.Counter
}

// NewMetrics also registers the gauges of depth and age, which ask Postgres at
// each scrape, and so read the same on every replica.
func NewMetrics(metrics promauto.Factory, queries *store.Queries, clock clockwork.Clock) *Metrics {
	for _, reason := range letter.Reasons {
		gauge := func(name, help string, read func(Stats) float64) {
			opts := prometheus.GaugeOpts{Name: name, Help: help, ConstLabels: prometheus.Labels{"reason": reason}}
			telemetry.QueryGauge(metrics, opts, func(ctx context.Context) (float64, error) {
				stats, err := countPending(ctx, queries, store.CountPendingParams{Now: clock.Now(), Reason: reason})
				return read(stats), err
			})
		}
		gauge("bonafide_dlq_depth", "Dead letters that are pending.", func(stats Stats) float64 { return float64(stats.Unreplayed) })
		gauge("bonafide_dlq_oldest_age_seconds", "How long the oldest pending dead letter has waited.", func(stats Stats) float64 {
			if stats.OldestAt == nil {
				return 0
			}
			return clock.Since(*stats.OldestAt).Seconds()
		})
	}
	return &Metrics{
		replays: metrics.NewCounterVec(prometheus.CounterOpts{
			Name: "bonafide_dlq_replays_total", Help: "Replays that were run, by who asked (tenant, operator or sweeper) and outcome.",
		}, []string{"actor", "outcome"}),
		expired: metrics.NewCounter(prometheus.CounterOpts{
			Name: "bonafide_dlq_expired_total", Help: "Dead letters that were still pending when their payload was erased.",
		}),
	}
}

func (m *Metrics) replayed(as Actor, outcome letter.Outcome) {
	m.replays.WithLabelValues(string(as), string(outcome)).Inc()
}
