package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/internal/testpki"
)

const monitoringDir = "../deploy/monitoring/"

func TestAlertRulesPassTheirTests(t *testing.T) {
	t.Parallel()
	promtool(t, "check", "config", "--syntax-only", monitoringDir+"scrape-compose.yaml")
	promtool(t, "check", "rules", "--lint-fatal", monitoringDir+"alerts.yaml")
	promtool(t, "test", "rules", monitoringDir+"alerts_test.yaml")
}

func TestEveryAlertHasARuleTestAndARunbook(t *testing.T) {
	t.Parallel()
	type check struct {
		Expr    string
		Samples []yaml.Node `yaml:"exp_samples"`
	}
	var suite struct {
		Tests []struct {
			Checks []check `yaml:"promql_expr_test"`
		}
	}
	require.NoError(t, yaml.Unmarshal(readMonitoringFile(t, "alerts_test.yaml"), &suite))
	var checks []check
	for _, test := range suite.Tests {
		checks = append(checks, test.Checks...)
	}
	page, err := os.ReadFile("../docs/alerts.md")
	require.NoError(t, err)
	var runbooks, alerts []string
	for _, heading := range regexp.MustCompile(`(?m)^### (.+)\n\n[^#\n]`).FindAllSubmatch(page, -1) {
		runbooks = append(runbooks, string(heading[1]))
	}

	for _, rule := range alertRules(t) {
		alerts = append(alerts, rule.Alert)
		for state, firing := range map[string]bool{"firing": true, "quiet": false} {
			assert.True(t, slices.ContainsFunc(checks, func(c check) bool {
				return strings.Contains(c.Expr, `alertname="`+rule.Alert+`"`) && firing == (len(c.Samples) > 0)
			}), "no test shows %s %s", rule.Alert, state)
		}
		assert.True(t, strings.HasSuffix(rule.Annotations["runbook_url"], "/docs/alerts.md#"+strings.ToLower(rule.Alert)), "the link to the runbook of %s", rule.Alert)
	}
	assert.ElementsMatch(t, alerts, runbooks)
}

func TestDashboardQueriesParse(t *testing.T) {
	t.Parallel()
	rules := "groups:\n- name: dashboard\n  rules:\n"
	for i, query := range dashboardQueries(t) {
		rules += fmt.Sprintf("  - {record: query%d, expr: %q}\n", i, query)
	}
	path := filepath.Join(t.TempDir(), "rules.yaml")
	require.NoError(t, os.WriteFile(path, []byte(rules), 0o600))
	promtool(t, "check", "rules", path)
}

func TestAlertsAndDashboardNameOnlyWhatIsExported(t *testing.T) {
	t.Parallel()
	s := harness.Up(t)
	// A series with labels exists only once it has been used.
	s.CLI("demo").Expect(0)
	exported := labelsByMetric{"up": nil}
	for _, url := range s.Services {
		exported.add(testenv.NewClient(t, url, "").Get("/metrics").Expect(http.StatusOK).Body)
	}

	exported.add(metricsOverTLS(t, s))

	queries := dashboardQueries(t)
	for _, rule := range alertRules(t) {
		queries = append(queries, rule.Expr)
	}
	for _, query := range queries {
		metrics, labels := namesIn(query)
		assert.NotEmpty(t, metrics, query)
		// Scraping adds these.
		known := []string{"job", "instance", "service"}
		for _, metric := range metrics {
			_, found := exported[metric]
			assert.True(t, found, "no service exports %s", metric)
			known = slices.AppendSeq(known, maps.Keys(exported[metric]))
		}
		assert.Subset(t, known, labels, query)
	}
}

// metricsOverTLS scrapes a replica that has a certificate, which none has under `up`.
// It need not get as far as Postgres.
func metricsOverTLS(t *testing.T, s *harness.Stack) (exposition []byte) {
	t.Helper()
	identity, address := testpki.NewAuthority(t).Issue(), harness.FreeAddress(t)
	replica := harness.Start(t, harness.Command(t, []string{
		"BONAFIDE_REPUTATION_LISTEN=" + address,
		"BONAFIDE_TLS_CERT_PATH=" + identity.CertPath,
		"BONAFIDE_TLS_KEY_PATH=" + identity.KeyPath,
		"BONAFIDE_POSTGRES_URL=postgres://nobody@" + harness.FreeAddress(t),
		"BONAFIDE_NATS_URL=" + s.NATSURL,
		"BONAFIDE_WRAPPING_KEY_PATH=" + filepath.Join(s.Dir, "wrapping-key.json"),
		"BONAFIDE_AUTH_JWKS_URL=" + s.URL + "/.well-known/jwks.json",
	}, "serve", "reputation-worker"))
	client := &http.Client{Timeout: testenv.Patience, Transport: &http.Transport{TLSClientConfig: identity.Trust(nil), DisableKeepAlives: true}}
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "https://"+address+"/metrics", nil)
	require.NoError(t, err)
	replica.Await("its metrics", func() bool {
		response, err := client.Do(request)
		if err != nil {
			return false
		}
		defer response.Body.Close()
		exposition, err = io.ReadAll(response.Body)
		return err == nil
	})
	return exposition
}

type labelsByMetric map[string]map[string]bool

var (
	sampleLine = regexp.MustCompile(`(?m)^(\w+)(.*)`)
	quotedText = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)
	labelList  = regexp.MustCompile(`\b(?:by|without|on|ignoring) \([^)]*\)|\{[^}]*\}`)
	notAName   = regexp.MustCompile(`\w+ ?\(|\[[^]]*\]|\b(?:and|or|unless|sum|min|max|count)\b`)
	promName   = regexp.MustCompile(`\b[a-zA-Z_]\w*`)
)

func (l labelsByMetric) add(exposition []byte) {
	for _, match := range sampleLine.FindAllStringSubmatch(string(exposition), -1) {
		if l[match[1]] == nil {
			l[match[1]] = map[string]bool{}
		}
		_, labels := namesIn(match[2])
		for _, label := range labels {
			l[match[1]][label] = true
		}
	}
}

// namesIn picks the metrics and labels out of a query. A word that it does not know counts
// as a metric, so unfamiliar syntax fails the test and cannot slip past it.
func namesIn(query string) (metrics, labels []string) {
	query = labelList.ReplaceAllStringFunc(quotedText.ReplaceAllString(query, ""), func(list string) string {
		labels = append(labels, promName.FindAllString(list[strings.IndexAny(list, "({"):], -1)...)
		return ";"
	})
	return promName.FindAllString(notAName.ReplaceAllString(query, ";"), -1), labels
}

type alertRule struct {
	Alert, Expr string
	Annotations map[string]string
}

func alertRules(t *testing.T) (rules []alertRule) {
	t.Helper()
	var file struct{ Groups []struct{ Rules []alertRule } }
	require.NoError(t, yaml.Unmarshal(readMonitoringFile(t, "alerts.yaml"), &file))
	for _, group := range file.Groups {
		rules = append(rules, group.Rules...)
	}
	require.NotEmpty(t, rules)
	return rules
}

// dashboardQueries returns the queries as Grafana would send them.
func dashboardQueries(t *testing.T) (queries []string) {
	t.Helper()
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	require.NoError(t, json.Unmarshal(readMonitoringFile(t, "dashboard.json"), &dashboard))
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, strings.ReplaceAll(target.Expr, "$__rate_interval", "1m"))
		}
	}
	require.NotEmpty(t, queries)
	return queries
}

func readMonitoringFile(t *testing.T, name string) []byte {
	t.Helper()
	content, err := os.ReadFile(monitoringDir + name)
	require.NoError(t, err)
	return content
}

func promtool(t *testing.T, args ...string) {
	t.Helper()
	harness.Finish(t, exec.CommandContext(t.Context(), "../deploy/scripts/promtool", args...)).Expect(0)
}
