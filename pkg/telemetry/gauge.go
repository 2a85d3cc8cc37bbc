package telemetry

import (
	"context"
	"math"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

const gaugeQueryTimeout = 2 * time.Second

// QueryGauge registers a gauge that runs a query at each scrape, and so reads the
// same on every replica. A query that fails or is slow gives NaN: zero would be a claim.
func QueryGauge[N int | int32 | int64 | float64](metrics promauto.Factory, opts prometheus.GaugeOpts, query func(context.Context) (N, error)) {
	metrics.NewGaugeFunc(opts, func() float64 {
		ctx, cancel := context.WithTimeout(context.Background(), gaugeQueryTimeout)
		defer cancel()
		value, err := query(ctx)
		if err != nil {
			return math.NaN()
		}
		return float64(value)
	})
}
