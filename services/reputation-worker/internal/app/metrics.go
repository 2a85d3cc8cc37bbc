package app

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// outcome is what became of a signal when it arrived.
type outcome string

const (
	counted        outcome = "counted"
	impersonation  outcome = "impersonation"
	tooOld         outcome = "too_old"
	notActive      outcome = "not_active"
	tenantDisabled outcome = "tenant_disabled"
	waiting        outcome = "waiting"
	invalidName    outcome = "invalid_name"
	otherScope     outcome = "other_scope"
)

// Metrics counts what an App has committed.
type Metrics struct {
	signals      *prometheus.CounterVec
	unregistered prometheus.Counter
	scores       *prometheus.CounterVec
}

// NewMetrics registers the counters.
func NewMetrics(factory promauto.Factory) *Metrics {
	return &Metrics{
		signals: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "sid_reputation_signals_total",
			Help: "Signals by trigger and outcome on arrival: counted, or the reason why not.",
		}, []string{"trigger", "outcome"}),
		unregistered: factory.NewCounter(prometheus.CounterOpts{
			Name: "sid_reputation_unregistered_signals_total", Help: "Signals dropped because no registration has their sender's name.",
		}),
		scores: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "sid_reputation_scores_total", Help: "Scores computed, by trigger.",
		}, []string{"trigger"}),
	}
}

func (m *Metrics) countSignals(trigger Trigger, outcomes map[outcome]int) {
	for outcome, n := range outcomes {
		m.signals.WithLabelValues(string(trigger), string(outcome)).Add(float64(n))
	}
	m.unregistered.Add(float64(outcomes[invalidName]))
}
