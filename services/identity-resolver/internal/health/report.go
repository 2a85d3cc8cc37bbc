// Package health reports the providers as all replicas together see them.
package health

import (
	"cmp"
	"slices"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/resilience"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/chain"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
)

// Status sums up a country, or all of them.
type Status string

// The statuses.
const (
	Healthy  Status = "healthy"
	Degraded Status = "degraded"
	Down     Status = "down"
)

// Report is the health of every provider.
type Report struct {
	Overall     Overall   `json:"overall"`
	Countries   []Country `json:"countries"`
	GeneratedAt time.Time `json:"generatedAt"`
}

// Overall counts a provider once for each country that it serves.
type Overall struct {
	Status         Status `json:"status"`
	TotalCountries int    `json:"totalCountries"`
	TotalProviders int    `json:"totalProviders"`
	OpenProviders  int    `json:"openProviders"`
}

// Country is one chain.
type Country struct {
	Country     string     `json:"country"`
	CountryName string     `json:"countryName"`
	Status      Status     `json:"status"`
	Providers   []Provider `json:"providers"`
}

// Provider is one slot of a chain. It is named by the slot, never by the vendor behind it.
type Provider struct {
	Provider            string           `json:"provider"`
	State               resilience.State `json:"state"`
	ConsecutiveFailures int              `json:"consecutiveFailures"`
	OpenedAt            *time.Time       `json:"openedAt"`
	Latency             Latency          `json:"latency"`
}

// Latency is in milliseconds. An empty window has no percentiles.
type Latency struct {
	Count int      `json:"count"`
	P50   *float64 `json:"p50"`
	P95   *float64 `json:"p95"`
	P99   *float64 `json:"p99"`
}

// Summarise makes a Report of the readings of one or more replicas.
func Summarise(readings []chain.Reading, now time.Time) Report {
	report := Report{Countries: []Country{}, GeneratedAt: now.UTC().Truncate(time.Millisecond)}
	merged := merge(readings)
	slices.SortStableFunc(merged, func(a, b chain.Reading) int { return cmp.Compare(a.Country, b.Country) })
	for i, reading := range merged {
		if i == 0 || reading.Country != merged[i-1].Country {
			report.Countries = append(report.Countries, Country{Country: reading.Country, CountryName: nameOf(reading.Country)})
		}
		c := &report.Countries[len(report.Countries)-1]
		c.Providers = append(c.Providers, describe(reading))

		status := statusOf(reading.Breaker)
		c.Status, report.Overall.Status = combine(c.Status, status), combine(report.Overall.Status, status)
		if status == Down {
			report.Overall.OpenProviders++
		}
	}
	report.Overall.Status = cmp.Or(report.Overall.Status, Healthy)
	report.Overall.TotalCountries, report.Overall.TotalProviders = len(report.Countries), len(merged)
	return report
}

// nameOf also names a country that only another replica's release has.
func nameOf(code string) string {
	if known := country.Find(code); known != nil {
		return known.Name
	}
	return code
}

func statusOf(breaker resilience.Status) Status {
	switch {
	case breaker.State == resilience.Open:
		return Down
	case breaker.State == resilience.HalfOpen || breaker.ConsecutiveFailures > 0:
		return Degraded
	}
	return Healthy
}

// combine is healthy or down only while every part is.
func combine(soFar, part Status) Status {
	if soFar == "" || soFar == part {
		return part
	}
	return Degraded
}

var severity = map[resilience.State]int{resilience.Closed: 0, resilience.HalfOpen: 1, resilience.Open: 2}

// merge keeps each provider's worst breaker, and pools its latencies.
func merge(readings []chain.Reading) (merged []chain.Reading) {
	for _, reading := range readings {
		at := slices.IndexFunc(merged, func(m chain.Reading) bool { return m.Country == reading.Country && m.Provider == reading.Provider })
		if at < 0 {
			merged = append(merged, reading)
			continue
		}
		kept, other := merged[at].Breaker, reading.Breaker
		if cmp.Or(severity[other.State]-severity[kept.State], other.ConsecutiveFailures-kept.ConsecutiveFailures, other.OpenedAt.Compare(kept.OpenedAt)) > 0 {
			merged[at].Breaker = other
		}
		merged[at].Latencies = slices.Concat(merged[at].Latencies, reading.Latencies)
	}
	return merged
}

func describe(reading chain.Reading) Provider {
	p := Provider{Provider: reading.Provider, State: reading.Breaker.State, ConsecutiveFailures: reading.Breaker.ConsecutiveFailures}
	if opened := reading.Breaker.OpenedAt; !opened.IsZero() {
		p.OpenedAt = new(opened.UTC().Truncate(time.Millisecond))
	}
	if samples := reading.Latencies; len(samples) > 0 {
		milliseconds := func(percent int) *float64 {
			const tenth = 100 * time.Microsecond
			return new(float64(chain.Percentile(samples, percent).Round(tenth)/tenth) / 10)
		}
		p.Latency = Latency{Count: len(samples), P50: milliseconds(50), P95: milliseconds(95), P99: milliseconds(99)}
	}
	return p
}
