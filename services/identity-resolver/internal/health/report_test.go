package health_test

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/pkg/resilience"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/chain"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/health"
)

var (
	now      = time.Date(2027, 1, 2, 3, 4, 5, 0, time.UTC)
	closed   = resilience.Status{State: resilience.Closed}
	stumbled = resilience.Status{State: resilience.Closed, ConsecutiveFailures: 1}
	open     = resilience.Status{State: resilience.Open, ConsecutiveFailures: 3, OpenedAt: now.Add(-time.Minute)}
	halfOpen = resilience.Status{State: resilience.HalfOpen, ConsecutiveFailures: 3, OpenedAt: now.Add(-time.Hour)}
)

func TestReportMergesReplicasAndShowsUnknownCountries(t *testing.T) {
	report, err := json.Marshal(health.Summarise([]chain.Reading{
		{Country: "NG", Provider: "smile-id", Breaker: closed, Latencies: []time.Duration{312440 * time.Microsecond}},
		{Country: "NG", Provider: "nimc", Breaker: closed},
		{Country: "UG", Provider: "nira", Breaker: closed},
		{Country: "NG", Provider: "smile-id", Breaker: open, Latencies: []time.Duration{time.Second}},
	}, now))
	require.NoError(t, err)
	const idle = `"state": "CLOSED", "consecutiveFailures": 0, "openedAt": null, "latency": {"count": 0, "p50": null, "p95": null, "p99": null}`
	require.JSONEq(t, `{
		"overall": {"status": "degraded", "totalCountries": 2, "totalProviders": 3, "openProviders": 1},
		"countries": [
			{"country": "NG", "countryName": "Nigeria", "status": "degraded", "providers": [
				{"provider": "smile-id", "state": "OPEN", "consecutiveFailures": 3, "openedAt": "2027-01-02T03:03:05Z",
				 "latency": {"count": 2, "p50": 312.4, "p95": 1000, "p99": 1000}},
				{"provider": "nimc", `+idle+`}]},
			{"country": "UG", "countryName": "UG", "status": "healthy", "providers": [{"provider": "nira", `+idle+`}]}],
		"generatedAt": "2027-01-02T03:04:05Z"}`, string(report))
}

func TestStatuses(t *testing.T) {
	for _, c := range []struct {
		first, second, kenya resilience.Status
		nigeria, overall     health.Status
	}{
		{closed, closed, closed, health.Healthy, health.Healthy},
		{stumbled, closed, closed, health.Degraded, health.Degraded},
		{open, halfOpen, open, health.Degraded, health.Degraded},
		{open, open, closed, health.Down, health.Degraded},
		{closed, closed, open, health.Healthy, health.Degraded},
		{open, open, open, health.Down, health.Down},
	} {
		report := health.Summarise([]chain.Reading{
			{Country: "NG", Provider: "a", Breaker: c.first}, {Country: "NG", Provider: "b", Breaker: c.second}, {Country: "KE", Provider: "a", Breaker: c.kenya},
		}, now)
		require.Equal(t, c.nigeria, report.Countries[1].Status, c)
		require.Equal(t, c.overall, report.Overall.Status, c)
	}
}
