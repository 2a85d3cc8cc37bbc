package eidvorchestrator_test

import (
	"bytes"
	"context"
	"encoding/base64"
	"image"
	"image/jpeg"
	"image/png"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1/deadletterv1connect"
	eidv "github.com/bonafide-trust/bonafide/services/eidv-orchestrator"
	"github.com/bonafide-trust/bonafide/services/sandbox"
	"github.com/bonafide-trust/bonafide/services/sandbox/sandboxtest"
)

func TestMain(m *testing.M) { testenv.Main(m) }

const verifyPath = "/kyc/eidv/verify"

var (
	onfidoSlots = []string{"onfido-primary", "onfido-fallback"}
	allSlots    = []string{"onfido-primary", "onfido-fallback", "dia", "nzta", "dvs", "centrix", "equifax"}
)

// world is the service, with the sandbox behind a tap.
type world struct {
	*testenv.Env
	t       *testing.T
	sandbox *sandboxtest.Sandbox
	tap     *tap
	address string
	caller  *auth.Principal
	tenant  *testenv.Client
	stop    func()
}

// start gives the service deadlines that only a test which shortens them can meet.
func start(t *testing.T, adjust ...func(*eidv.Config)) *world {
	env := testenv.New(t)
	w := &world{Env: env, t: t, sandbox: sandboxtest.Start(env), caller: testenv.Tenant()}
	w.tap = newTap(t, w.sandbox.URL())
	return w.replica(adjust...)
}

// replica starts a further copy of the service on the same stores.
func (w *world) replica(adjust ...func(*eidv.Config)) *world {
	cfg := eidv.DefaultConfig()
	cfg.Shared, cfg.Listen = w.Config(eidv.Name), w.Address()
	cfg.Budget, cfg.Onfido.FallbackAfter, cfg.Retry.Delay, cfg.Breaker.Failures = time.Minute, 50*time.Second, time.Millisecond, 1000
	cfg.FillUnbound(func(slot string) string { return w.tap.url + "/eidv/" + slot }, sandbox.EIDVToken)
	for _, change := range adjust {
		change(&cfg)
	}
	replica := *w
	replica.stop = w.Start(cfg.Listen, func(ctx context.Context) error { return eidv.Run(ctx, cfg) })
	replica.address, replica.tenant = cfg.Listen, w.Client(cfg.Listen, w.caller)
	return &replica
}

// exchange is a call to a vendor, and its reply.
type exchange struct {
	slot, path string
	request    *http.Request
	body       []byte
	reply      *httptest.ResponseRecorder
}

// answer replies in the sandbox's place.
func (e exchange) answer(status int, body string) {
	e.reply.Header().Set("Content-Type", "application/json")
	e.reply.WriteHeader(status)
	_, _ = e.reply.WriteString(body)
}

// form returns the request with its multipart body read.
func (e exchange) form(t *testing.T) *http.Request {
	request := e.request.Clone(t.Context())
	request.Body = io.NopCloser(bytes.NewReader(e.body))
	require.NoError(t, request.ParseMultipartForm(1<<20))
	return request
}

// tap records what passes between the service and the sandbox, and can hold it up.
type tap struct {
	url   string
	proxy *httputil.ReverseProxy

	mu        sync.Mutex
	exchanges []exchange
	before    func(exchange)
}

func newTap(t *testing.T, target string) *tap {
	location, err := url.Parse(target)
	require.NoError(t, err)
	proxy, tap := httputil.NewSingleHostReverseProxy(location), &tap{before: func(exchange) {}}
	proxy.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		call := exchange{request: r, reply: httptest.NewRecorder()}
		call.slot, call.path, _ = strings.Cut(strings.TrimPrefix(r.URL.Path, "/eidv/"), "/")
		call.body, _ = io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(call.body))
		tap.mu.Lock()
		before := tap.before
		tap.mu.Unlock()
		before(call)
		if call.reply.Body.Len() == 0 {
			proxy.ServeHTTP(call.reply, r)
		}
		tap.mu.Lock()
		tap.exchanges = append(tap.exchanges, call)
		tap.mu.Unlock()
		for name, values := range call.reply.Header() {
			w.Header()[name] = values
		}
		w.WriteHeader(call.reply.Code)
		_, _ = w.Write(call.reply.Body.Bytes())
	}))
	t.Cleanup(server.Close)
	tap.url, tap.proxy = server.URL, proxy
	return tap
}

func (t *tap) onCall(before func(exchange)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.before = before
}

// hold stops the calls that name a customer, and says when the first has come.
func (t *tap) hold(lastName string) (arrived <-chan struct{}, release func()) {
	came, released := make(chan struct{}), make(chan struct{})
	announce := sync.OnceFunc(func() { close(came) })
	t.onCall(func(call exchange) {
		if bytes.Contains(call.body, []byte(lastName)) {
			announce()
			<-released
		}
	})
	return came, sync.OnceFunc(func() { close(released) })
}

// take returns the exchanges since it was last called.
func (t *tap) take() (taken []exchange) {
	t.mu.Lock()
	defer t.mu.Unlock()
	taken, t.exchanges = t.exchanges, nil
	return taken
}

// object is a request as its JSON, so that a test can spoil any part of it.
type object map[string]any

// with sets the field at a path such as document.number.
func (o object) with(path string, value any) object {
	if parent, field, nested := strings.Cut(path, "."); nested {
		o[parent].(object)[field] = value
	} else {
		o[path] = value
	}
	return o
}

var smallPNG, smallJPEG = func() ([]byte, []byte) {
	var first, second bytes.Buffer
	_ = png.Encode(&first, image.NewGray(image.Rect(0, 0, 1, 1)))
	_ = jpeg.Encode(&second, image.NewGray(image.Rect(0, 0, 8, 8)), nil)
	return first.Bytes(), second.Bytes()
}()

// submission has what any route needs, so some of it is always beyond the purpose.
func submission(party, lastName string) object {
	return object{
		"party_id": party, "idempotency_key": uuid.NewString(), "first_name": "Marama", "last_name": lastName, "date_of_birth": "1987-04-23",
		"address": object{"line1": "3/12 Tinakori Road", "suburb": "Thorndon", "city": "Wellington", "postcode": "6011"},
		"document": object{
			"type": "PASSPORT", "number": "LZ918273", "expiry_date": "2099-01-31", "version": "042", "card_number": "CARD55512Z", "state": "VIC",
			"image_base64": base64.StdEncoding.EncodeToString(smallPNG),
		},
		"selfie_base64": base64.StdEncoding.EncodeToString(smallJPEG),
	}
}

type check struct {
	ID            string    `json:"check_id"`
	PartyID       string    `json:"party_id"`
	Jurisdiction  string    `json:"jurisdiction"`
	Status        string    `json:"kyc_status"`
	PartyStatus   string    `json:"party_status"`
	Tier          string    `json:"cdd_tier"`
	Score         float64   `json:"confidence_score"`
	Flagged       bool      `json:"flagged_for_review"`
	FailureReason string    `json:"failure_reason"`
	PendingReason string    `json:"pending_reason"`
	ExpiresAt     time.Time `json:"expires_at"`
	VerifiedAt    string    `json:"verified_at"`
	TraceID       string    `json:"trace_id"`
	DeadLetterID  string    `json:"dlq_id"`
	ReplayOf      string    `json:"replay_of"`
	PolicyVersion string    `json:"policy_version"`
	ReviewReason  string    `json:"review_reason"`
	DocumentFlags []string  `json:"document_flags"`
	ClearedHits   []string  `json:"cleared_hits"`
	Scores        map[string]float64
	Providers     []struct {
		Slot, Adapter string
		Answered      bool
	}
}

// verdict is the part of a check that the routing table gives.
type verdict struct {
	status, tier, reason string
	score                float64
	flagged              bool
}

func (c check) verdict() verdict {
	return verdict{c.Status, c.Tier, c.FailureReason + c.PendingReason, c.Score, c.Flagged}
}

func (c check) answered() (slots []string) {
	for _, provider := range c.Providers {
		if provider.Answered {
			slots = append(slots, provider.Slot)
		}
	}
	return slots
}

type party struct {
	Status            string    `json:"kyc_status"`
	CheckID           string    `json:"check_id"`
	CheckJurisdiction string    `json:"check_jurisdiction"`
	WatchlistHits     []string  `json:"watchlist_hits"`
	EndedAt           time.Time `json:"ended_at"`
	Expired           bool
	Checks            []check
	NextCursor        string
}

func (w *world) newParty(jurisdiction string) string {
	id := uuid.NewString()
	w.tenant.Send(http.MethodPut, "/kyc/parties/"+id, object{"jurisdiction": jurisdiction}).Expect(http.StatusOK)
	return id
}

func (w *world) party(id string) party {
	return testenv.Decode[party](w.tenant.Get("/kyc/parties/" + id).Expect(http.StatusOK))
}

func (w *world) end(id string) party {
	return testenv.Decode[party](w.tenant.Post("/kyc/parties/"+id+"/end", nil).Expect(http.StatusOK))
}

type retained struct {
	Method         string    `json:"verification_method"`
	DeleteAt       time.Time `json:"retention_delete_at"`
	ImagesDeleteAt time.Time `json:"images_delete_at"`
	Front          []byte    `json:"image_base64"`
	Back           []byte    `json:"back_image_base64"`
}

func (w *world) document(check string) retained {
	return testenv.Decode[retained](w.compliance().Get("/kyc/admin/checks/" + check + "/document").Expect(http.StatusOK))
}

func (w *world) verify(body object) check { return checkIn(w.tenant.Post(verifyPath, body)) }

func checkIn(reply *testenv.Response) check {
	return testenv.Decode[check](reply.Expect(http.StatusOK))
}

// together runs n calls at once, and returns their results.
func together[Result any](n int, call func(i int) Result) []Result {
	results := make([]Result, n)
	var running sync.WaitGroup
	for i := range n {
		running.Go(func() { results[i] = call(i) })
	}
	running.Wait()
	return results
}

// during runs steps while slots are in a mode.
func (w *world) during(mode string, slots []string, steps func()) {
	for _, slot := range slots {
		w.sandbox.SetMode(slot, mode)
		defer w.sandbox.SetMode(slot, "ok")
	}
	steps()
}

// stranded returns a check that an outage of the New Zealand bureau left pending.
func (w *world) stranded(party, lastName string) (pending check) {
	w.during("down", []string{"centrix"}, func() { pending = w.verify(submission(party, lastName)) })
	require.Equal(w.t, "PROVIDER_EXHAUSTED", pending.PendingReason)
	return pending
}

// published returns all that has been written for a subject and holds a text.
func (w *world) published(subject, text string) (payloads []string) {
	written := w.Count(`SELECT count(*) FROM eidv_orchestrator.outbox WHERE subject = $1`, subject)
	for _, message := range w.AwaitMessages(subject, written) {
		if strings.Contains(string(message.Data), text) {
			payloads = append(payloads, string(message.Data))
		}
	}
	return payloads
}

func (w *world) deadLetter(pending check) *deadletterv1.RequestFailed {
	payloads := w.published(events.RequestFailed, pending.DeadLetterID)
	require.Len(w.t, payloads, 1)
	var letter deadletterv1.RequestFailed
	require.NoError(w.t, events.Decode([]byte(payloads[0]), &letter))
	return &letter
}

func (w *world) replayer() deadletterv1connect.ReplayServiceClient {
	client := w.Client(w.address, testenv.Staff("dlq-replayer", auth.RoleService))
	return deadletterv1connect.NewReplayServiceClient(client, client.URL)
}

func replayOf(letter *deadletterv1.RequestFailed) *deadletterv1.ReplayRequest {
	return &deadletterv1.ReplayRequest{
		DeadLetterId: letter.GetDeadLetterId(), TenantId: letter.GetTenantId(), Kind: letter.GetKind(),
		VerificationId: letter.GetVerificationId(), Parcel: letter.GetParcel(),
	}
}

func (w *world) replay(letter *deadletterv1.RequestFailed) *deadletterv1.ReplayResponse {
	response, err := w.replayer().Replay(w.t.Context(), replayOf(letter))
	require.NoError(w.t, err)
	return response
}

func (w *world) compliance() *testenv.Client {
	return w.Client(w.address, testenv.Staff("officer", auth.RoleCompliance))
}
