package webhooks

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/bonafide-trust/bonafide/pkg/telemetry"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/store"
)

type metrics struct {
	queued, givenUp, tooOld prometheus.Counter
	attempts                *prometheus.HistogramVec
}

func newMetrics(factory promauto.Factory, queries *store.Queries) metrics {
	telemetry.QueryGauge(factory, prometheus.GaugeOpts{
		Name: "bonafide_webhook_pending_deliveries", Help: "Deliveries that wait for an attempt, or are in one.",
	}, queries.DeliveriesPending)
	return metrics{
		queued: factory.NewCounter(prometheus.CounterOpts{
			Name: "bonafide_webhook_queued_total", Help: "Deliveries that were queued.",
		}),
		givenUp: factory.NewCounter(prometheus.CounterOpts{
			Name: "bonafide_webhook_given_up_total", Help: "Deliveries whose last attempt failed.",
		}),
		tooOld: factory.NewCounter(prometheus.CounterOpts{
			Name: "bonafide_webhook_old_events_total", Help: "Events that were too old to send when they arrived.",
		}),
		attempts: factory.NewHistogramVec(prometheus.HistogramOpts{
			Name: "bonafide_webhook_attempt_duration_seconds", Help: "Time taken by attempts, by outcome: DELIVERED or the kind of failure.",
		}, []string{"outcome"}),
	}
}
