package faults

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/client"
	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

// knownNIN is a Kenyan national ID that the sandbox's providers know.
const knownNIN = "12345678"

// workload is a set of clients, each of which does one thing after another.
type workload struct {
	*cluster
	record *record
	seed   uint64
	// steady is never changed, and scored is the subject of every delivery report.
	steady, scored *sender
	// flapping are suspended and reactivated over and over.
	flapping    []*sender
	evidenceURL string
	router      *client.Client
	clients     []*worker

	callers uint64
	running sync.WaitGroup
}

// worker is one client.
type worker struct {
	name string
	rest time.Duration
	step func(context.Context, *caller) error

	caller *caller
	done   atomic.Int64
}

func newWorkload(ctx context.Context, c *cluster, seed uint64) (*workload, error) {
	w := &workload{cluster: c, record: &record{}, seed: seed}
	setup := w.newCaller()
	imported := make([]*sender, 6)
	for i := range imported {
		var err error
		if imported[i], err = setup.importSender(ctx); err != nil {
			return nil, err
		}
	}
	w.steady, w.scored, w.flapping = imported[0], imported[1], imported[2:]
	evidence, evidenceErr := send[struct{ URL string }](ctx, setup, request(c.adminKey, http.MethodPost, "/v1/admin/evidence", picture))
	_, personErr := apiclient.Send[apiclient.None](ctx, apiclient.Client{URL: c.sandbox.url()}, http.MethodPut, "/control/people", fields{
		"country": "KE", "type": "NIN", "value": knownNIN, "firstName": "Wanjiku", "lastName": "Muriuki", "dateOfBirth": "1991-03-14",
	})
	// Its deadline is long, because a machine that is busy is not a replica that has failed.
	router, routerErr := client.New(client.Config{URLs: []string{c.lookupURL(0), c.lookupURL(1)}, Token: c.token, Timeout: 3 * attemptTimeout})
	w.evidenceURL, w.router = evidence.URL, router

	w.clients = []*worker{
		{name: "applications", rest: 2 * time.Second, step: apply},
		{name: "suspensions", rest: 200 * time.Millisecond, step: w.flap},
		{name: "delivery reports", rest: 200 * time.Millisecond, step: w.reportDelivery},
		{name: "identity verifications", rest: 300 * time.Millisecond, step: verifyPerson},
		{name: "eIDV checks", rest: time.Second, step: checkCustomer},
		{name: "exports", rest: 2 * time.Second, step: requestExport},
		{name: "recomputes", rest: 2 * time.Second, step: requestRecompute},
		{name: "routing", rest: 20 * time.Millisecond, step: w.route},
	}
	for replica, n := range c.registries {
		w.clients = append(w.clients, &worker{name: "probes of " + n.name, rest: 50 * time.Millisecond, step: func(ctx context.Context, _ *caller) error {
			// A replica that does not answer has told no lie.
			_, _ = w.probe(ctx, replica)
			return nil
		}})
	}
	for _, one := range w.clients {
		one.caller = w.newCaller()
	}
	return w, errors.Join(evidenceErr, personErr, routerErr)
}

func (w *workload) newCaller() *caller {
	w.callers++
	return &caller{cluster: w.cluster, record: w.record, random: rand.New(rand.NewPCG(w.seed, w.callers))}
}

// start sets the clients to work. stop lets each finish what it began, so that no
// outcome is in doubt.
func (w *workload) start(ctx context.Context) (stop func()) {
	stopping := make(chan struct{})
	for _, one := range w.clients {
		w.running.Go(func() {
			for {
				// Clients wander between the gateways, so that both replicas take writes.
				if one.caller.random.IntN(4) == 0 {
					one.caller.gateway = one.caller.random.IntN(len(w.gateways))
				}
				if err := one.step(ctx, one.caller); err != nil {
					w.fail(fmt.Errorf("%s: %w", one.name, err))
					return
				}
				one.done.Add(1)
				select {
				case <-stopping:
					return
				case <-time.After(one.rest):
				}
			}
		})
	}
	return sync.OnceFunc(func() {
		close(stopping)
		w.running.Wait()
	})
}

func (w *workload) fail(err error) {
	w.record.note(func() { w.record.failures = append(w.record.failures, err) })
}

// awaitProgress waits until every client has finished one more step.
func (w *workload) awaitProgress(ctx context.Context) error {
	before := each(w.clients, func(one *worker) int64 { return one.done.Load() })
	return await(ctx, "every client to go on", func(context.Context) (err error) {
		w.record.note(func() { err = errors.Join(w.record.failures...) })
		if err != nil {
			return final{err}
		}
		for i, one := range w.clients {
			err = errors.Join(err, unless(one.done.Load() > before[i], "%s: no progress", one.name))
		}
		return err
	})
}

func (w *workload) flap(ctx context.Context, c *caller) error {
	s := w.flapping[c.random.IntN(len(w.flapping))]
	if s.state() == "ACTIVE" {
		return c.suspend(ctx, s)
	}
	return c.reactivate(ctx, s, w.evidenceURL)
}

// reportDelivery sends each report twice and with no Nats-Msg-Id, as a careless
// publisher might. Only the inbox keeps it from counting twice.
func (w *workload) reportDelivery(ctx context.Context, c *caller) error {
	publish := w.newReport(c)
	return inTurn(ctx, publish, publish)
}

// newReport returns a step that publishes one delivery report, as often as it is taken.
func (w *workload) newReport(c *caller) func(context.Context) error {
	messages := 1 + c.random.Int64N(1000)
	report := fmt.Appendf(nil, `{"eventId": %q, "at": %q, "senderId": %q, "submitted": %d, "delivered": %[4]d}`,
		uuid.NewString(), time.Now().Format(time.RFC3339Nano), w.scored.value, messages)
	count := sync.OnceFunc(func() { c.record.note(func() { c.record.submitted += messages }) })
	return func(ctx context.Context) error {
		return await(ctx, "a stream to take a delivery report", func(ctx context.Context) error {
			_, err := c.js.Publish(ctx, events.DeliveryAggregated, report)
			if err == nil {
				count()
			}
			return err
		})
	}
}

// verifyPerson asks about a stranger one time in three, which leaves a dead letter.
func verifyPerson(ctx context.Context, c *caller) error {
	nin := knownNIN
	if c.random.IntN(3) == 0 {
		nin = "9" + c.text("0123456789", 8)
	}
	type verdict = rest.Success[struct{ VerificationID, DLQID string }]
	reply, err := send(ctx, c, request(c.tenantKey, http.MethodPost, "/api/v1/identity/verify-nin", fmt.Appendf(nil,
		`{"country": "KE", "subjectId": "customer", "nin": %q, "matchAgainst": {"fullName": "Wanjiku Muriuki"}}`, nin)),
		// An answer that could not be stored has no id.
		func(v verdict) bool { return v.Data.VerificationID != "" })
	if err != nil {
		return err
	}
	c.record.note(func() { c.record.verifications = append(c.record.verifications, reply.Data.VerificationID) })
	c.noteDeadLetter(reply.Data.DLQID)
	return nil
}

func (c *caller) noteDeadLetter(id string) {
	if id != "" {
		c.record.note(func() { c.record.deadLetters = append(c.record.deadLetters, id) })
	}
}

func checkCustomer(ctx context.Context, c *caller) error {
	party := uuid.NewString()
	if _, err := send[apiclient.None](ctx, c, request(c.tenantKey, http.MethodPut, "/kyc/parties/"+party, asJSON(fields{"jurisdiction": "NZ"}))); err != nil {
		return err
	}
	reply, err := send[struct {
		ID         string `json:"check_id"`
		Status     string `json:"kyc_status"`
		DeadLetter string `json:"dlq_id"`
	}](ctx, c, request(c.tenantKey, http.MethodPost, "/kyc/eidv/verify", fmt.Appendf(nil, `{
		"party_id": %q, "first_name": "Mārama", "last_name": "Ninetyfive", "date_of_birth": "1990-04-23",
		"address": {"line1": "1 Example Street", "city": "Wellington", "postcode": "6011"},
		"document": {"type": "PASSPORT", "number": "LA%s", "expiry_date": %q, "image_base64": %s}, "selfie_base64": %[4]s}`,
		party, c.text("0123456789", 6), time.Now().AddDate(5, 0, 0).Format(time.DateOnly), asJSON(picture))))
	if err != nil {
		return err
	}
	c.record.note(func() { c.record.checks = append(c.record.checks, check{reply.ID, party, reply.Status}) })
	c.noteDeadLetter(reply.DeadLetter)
	return nil
}

func requestExport(ctx context.Context, c *caller) error {
	reply, err := post[struct{ ExportID string }](ctx, c, c.adminKey, adminSenders+"/export", fields{"format": "jsonl"})
	if err == nil {
		c.record.note(func() { c.record.exports = append(c.record.exports, reply.ExportID) })
	}
	return err
}

// requestRecompute also has the worker see at once whether the daily one is due.
func requestRecompute(ctx context.Context, c *caller) error {
	_, err := post[apiclient.None](ctx, c, c.adminKey, "/v1/admin/reputation/recomputes", apiclient.None{})
	return err
}

// route is a routing engine, with the Go client: it asks once, and the client tries each replica.
func (w *workload) route(ctx context.Context, _ *caller) error {
	asked := time.Now()
	answer, err := w.router.Verify(ctx, w.steady.value, w.tenant)
	if err == nil {
		err = unless(answer.Allowed(), "not allowed: %+v", answer)
	}
	w.record.note(func() {
		if w.record.routed++; err != nil {
			w.record.misses = append(w.record.misses, miss{span{asked, time.Now()}, err})
		}
	})
	return nil
}

func (c *cluster) lookupURL(replica int) string {
	return "http://" + c.registries[replica].address(lookupPort)
}

func (c *cluster) lookups(replica int) senderv1connect.SenderIdRegistryServiceClient {
	return senderv1connect.NewSenderIdRegistryServiceClient(apiclient.Client{Key: c.token}, c.lookupURL(replica))
}

// probe asks one replica about every watched sender, and records its answers.
func (w *workload) probe(ctx context.Context, replica int) (map[*sender]*senderv1.VerifyResponse, error) {
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	var watched []*sender
	var batch senderv1.BatchVerifyRequest
	w.record.note(func() {
		for _, s := range w.record.senders {
			if s.watched {
				watched, batch.Requests = append(watched, s), append(batch.Requests, &senderv1.VerifyRequest{SenderId: s.value, TenantId: w.tenant.String()})
			}
		}
	})
	seen := probe{span: span{from: time.Now()}, replica: replica}
	reply, err := w.lookups(replica).BatchVerify(ctx, &batch)
	if err != nil {
		return nil, err
	}
	seen.to = time.Now()
	answers := make(map[*sender]*senderv1.VerifyResponse, len(watched))
	for i, answer := range reply.GetResponses() {
		answers[watched[i]], seen.stale = answer, answer.GetStale()
		if answer.GetStatus() == senderv1.RegistryStatus_REGISTRY_STATUS_ACTIVE {
			seen.active = append(seen.active, watched[i])
		}
	}
	w.record.note(func() { w.record.probes = append(w.record.probes, seen) })
	return answers, nil
}
