package app

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// Metrics counts the use cases.
type Metrics struct {
	verifications, cache, billable, lostWrites *prometheus.CounterVec
}

// NewMetrics registers the Metrics.
func NewMetrics(factory promauto.Factory) Metrics {
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return factory.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	m := Metrics{
		verifications: counter("identity_verifications_total", "Verifications that were stored.", "country", "kind", "status"),
		cache:         counter("identity_cache_reads_total", "Reads of the cache of records: hit, miss or error.", "result"),
		billable:      counter("identity_billable_calls_total", "Calls that a provider can be expected to charge for.", "country", "provider"),
		lostWrites:    counter("identity_lost_writes_total", "Writes that failed without failing the request: dead_letter or usage.", "what"),
	}
	// A series that starts at its first event shows no increase for it.
	m.lostWrites.WithLabelValues("dead_letter")
	m.lostWrites.WithLabelValues("usage")
	return m
}
