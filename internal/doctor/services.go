package doctor

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"

	"github.com/bonafide-trust/bonafide/internal/settings"
	"github.com/bonafide-trust/bonafide/services/gateway"
)

const (
	maxReplyBytes = 16 << 20
	// staleReplica is past the point at which Verify marks its answers stale.
	staleReplica = 5 * time.Second
)

func (e *exam) checkServices(ctx context.Context, n *notes) {
	peers := &http.Transport{}
	e.Settings.Certs().SecurePeer(peers)
	var replicas []*notes
	var probing sync.WaitGroup
	for _, name := range settings.ServiceNames() {
		client := &http.Client{Transport: peers}
		if name == gateway.Name {
			client = e.Settings.Certs().OutsideClient()
		}
		defer client.CloseIdleConnections()
		for _, address := range e.Services[name] {
			replica := &notes{check: n.check}
			replicas = append(replicas, replica)
			probing.Go(func() { checkReplica(ctx, replica, client, name, strings.TrimSuffix(address, "/")) })
		}
	}
	probing.Wait()
	for _, replica := range replicas {
		n.findings = append(n.findings, replica.findings...)
	}
	if len(replicas) == 0 {
		n.skip("no address is known: set public_url and gateway.upstreams, or give --service")
	}
}

func checkReplica(ctx context.Context, n *notes, client *http.Client, name, address string) {
	who := name + " at " + address
	ready, err := get(ctx, client, address+"/readyz")
	switch {
	case err != nil:
		n.fail(who+" is out of reach: "+err.Error(), "Start it, and see its log if it exits. If it has another address from here, give --service "+name+"=URL.")
		return
	case ready.status != http.StatusOK:
		n.fail(fmt.Sprintf("%s is not ready (%d): %.200s", who, ready.status, ready.body), "Put right what is found above; the service then recovers by itself. Its log says what it waits for.")
	default:
		n.ok("%s is ready", who)
	}
	judgeChain(n, who, ready.tls)

	if measured, err := scrape(ctx, client, address); err != nil {
		n.skip("the metrics of %s cannot be read: %v", who, err)
	} else {
		judgeMetrics(n, who, measured)
	}
}

type reply struct {
	status int
	body   []byte
	tls    *tls.ConnectionState
}

func get(ctx context.Context, client *http.Client, address string) (reply, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return reply{}, err
	}
	response, err := client.Do(request)
	if err != nil {
		return reply{}, errors.Unwrap(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxReplyBytes))
	return reply{response.StatusCode, body, response.TLS}, err
}

// gauges holds each gauge's series by its name.
type gauges map[string][]series

type series struct {
	// labels holds the labels' values, such as NG/dojah.
	labels string
	value  float64
}

func scrape(ctx context.Context, client *http.Client, address string) (gauges, error) {
	page, err := get(ctx, client, address+"/metrics")
	if err != nil {
		return nil, err
	}
	if page.status != http.StatusOK {
		return nil, fmt.Errorf("the status is %d", page.status)
	}
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(bytes.NewReader(page.body))
	measured := gauges{}
	for name, family := range families {
		for _, metric := range family.GetMetric() {
			var labels []string
			for _, label := range metric.GetLabel() {
				labels = append(labels, label.GetValue())
			}
			measured[name] = append(measured[name], series{strings.Join(labels, "/"), metric.GetGauge().GetValue()})
		}
	}
	return measured, err
}

// value returns the largest of a gauge's series. It is NaN, which no comparison is
// true of, for a gauge that the service lacks.
func (g gauges) value(name string) float64 {
	if len(g[name]) == 0 {
		return math.NaN()
	}
	largest := g[name][0].value
	for _, one := range g[name] {
		largest = max(largest, one.value)
	}
	return largest
}

// where returns the labels of the series that have a value.
func (g gauges) where(name string, value float64) (labels []string) {
	for _, one := range g[name] {
		if one.value == value {
			labels = append(labels, one.labels)
		}
	}
	return labels
}

func (g gauges) sum(name string) (total float64) {
	for _, one := range g[name] {
		total += one.value
	}
	return total
}

func judgeMetrics(n *notes, who string, g gauges) {
	seconds := func(name string) string { return span(time.Duration(g.value(name)) * time.Second) }
	if g.value("sid_replica_staleness_seconds") > staleReplica.Seconds() {
		n.fail(who+" last heard from Postgres "+seconds("sid_replica_staleness_seconds")+" ago", "Restore its way to Postgres. Verify is stale there, and UNKNOWN after registry.verify.stale_for.")
	}
	if g.value("sid_replica_listening") == 0 {
		n.warn(who+" does not hear of suspensions through NATS", "Restore its way to NATS. Until then it outlasts a loss of Postgres only by registry.verify.isolated_for.")
	}
	if down := g.where("bonafide_inbox_consumer_up", 0); len(down) > 0 {
		n.fail(who+" does not read its consumers "+strings.Join(down, ", "), "Its log says why: NATS, Postgres, another stream's subjects, or its permissions.")
	}
	if down := g.where("bonafide_outbox_stream_up", 0); len(down) > 0 {
		n.fail(who+" cannot publish to "+strings.Join(down, ", "), "Its log says why. The events wait in its outbox.")
	}
	if g.value("bonafide_lost_writes") > 0 {
		n.fail(who+" has found that its database lost writes", "List them with `bonafide db lost`.")
	}
	if late := g.value("sid_kyc_review_sla_breaches"); late > 0 {
		n.warn("the deadline has passed for "+count(int(late), "review"), "List them with `bonafide senders list --overdue`.")
	}
	if g.value("sid_export_signer_up") == 0 {
		n.fail(who+" cannot sign", "Check its key file or HSM. Exports wait, and go on by themselves.")
	}
	if depth := g.sum("bonafide_dlq_depth"); depth > 0 {
		n.warn(fmt.Sprintf("%s pending, the oldest for %s", count(int(depth), "dead letter"), seconds("bonafide_dlq_oldest_age_seconds")),
			"See why with `bonafide dlq stats`, and then replay or discard them.")
	}
	var open []string
	for _, breaker := range g["identity_breaker_state"] {
		if breaker.value > 0 {
			open = append(open, breaker.labels)
		}
	}
	if len(open) > 0 {
		n.warn(who+" has open breakers: "+strings.Join(open, ", "), "Check those providers' status and credentials. A breaker closes by itself once a call works.")
	}
}
