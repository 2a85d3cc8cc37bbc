// Package contract holds the running product to what is published about it: its
// routes, who may call them, their limits, its RPCs and its events.
package contract

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/testenv"
)

// The parts share one stack, and what the journey left in it.
func TestContract(t *testing.T) {
	t.Parallel()
	// A machine that is overloaded must not look like an outage, and a dead letter
	// or a failed export must wait for the test.
	w := &world{known: map[string]string{}, Stack: harness.Up(t,
		"BONAFIDE_EIDV_BUDGET=1m", "BONAFIDE_DLQ_SWEEP_PER_MINUTE=0", "BONAFIDE_EXPORTER_GIVE_UP_AFTER=1ms")}
	w.journey()
	assert.Empty(t, w.Uncalled(), "these operations never succeeded; add them to the journey")

	for _, part := range []struct {
		name string
		test func(*testing.T, *world)
	}{
		{"Description", testEveryRouteIsDescribed},
		{"Events", testEventsPage},
		{"BufCurl", testBufCurl},
		{"Python", testPython},
		{"GuardsAreWhole", testGuardsAreWhole},
		{"Access", testAccess},
		{"LookupPorts", testLookupPorts},
		{"Tenancy", testTenancy},
	} {
		t.Run(part.name, func(t *testing.T) { part.test(t, &world{Stack: w.For(t), known: w.known}) })
	}
}

func testEveryRouteIsDescribed(t *testing.T, w *world) {
	var served, described []string
	for _, patterns := range w.servedPatterns() {
		for _, pattern := range patterns {
			if !isRPC(pattern) {
				served = append(served, pattern)
			}
		}
	}
	for pattern := range w.Operations() {
		described = append(described, pattern)
	}
	assertSame(t, "served", served, "in /openapi.json", described)
}

var routeSeries = regexp.MustCompile(`(?m)^bonafide_http_route_info\{route="(.*)"\}`)

// servedPatterns asks each service for its routes. It leaves out the console's, which
// are pages, and those that the gateway only passes on: the front page, and all that name no method.
func (w *world) servedPatterns() map[string][]string {
	served := map[string][]string{}
	for service := range w.Services {
		for _, match := range routeSeries.FindAllStringSubmatch(w.metricsOf(service), -1) {
			pattern := match[1]
			passedOn := service == "gateway" && (!strings.Contains(pattern, " ") || pattern == "GET /{$}")
			if service != "console" && !passedOn {
				served[service] = append(served[service], pattern)
			}
		}
	}
	return served
}

func (w *world) metricsOf(service string) string {
	return string(testenv.NewClient(w.T, w.Services[service], "").Get("/metrics").Expect(200).Body)
}

func isRPC(route string) bool {
	return strings.HasPrefix(route, "/bonafide.") || strings.HasPrefix(route, "/grpc.")
}

// assertSame names only what differs, since the lists are long.
func assertSame(t *testing.T, name string, items []string, otherName string, others []string) {
	t.Helper()
	assert.NotEmpty(t, items)
	assert.Empty(t, without(items, others), "%s, but not %s", name, otherName)
	assert.Empty(t, without(others, items), "%s, but not %s", otherName, name)
}

func without(items, others []string) []string {
	return slices.DeleteFunc(slices.Clone(items), func(item string) bool { return slices.Contains(others, item) })
}
