package gateway_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/gateway"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/accounts"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/webhooks"
)

const senderConsumer = "gateway-webhooks-senders"

// onLoopback lets deliveries reach the tests' own servers and nothing else.
func onLoopback(cfg *gateway.Config) {
	cfg.Webhooks.Allow, cfg.Webhooks.AllowHTTP = []string{"127.0.0.1"}, true
	cfg.Webhooks.Timeout, cfg.RateLimit = 10*testenv.Patience, 1_000_000
}

// subscriber is a tenant with a key that has every scope.
type subscriber struct {
	*testenv.Client
	d  *door
	id uuid.UUID
}

func (d *door) subscriber() subscriber {
	return subscriber{d: d, id: d.tenant("").ID}.with(auth.Scopes...)
}

func (s subscriber) with(scopes ...auth.Scope) subscriber {
	request := accounts.NewKey{TenantID: s.id.String(), Name: "hooks", Scopes: input.Strings(scopes)}
	s.Client = s.d.as(testenv.Decode[accounts.Key](s.d.admin.Post("/v1/admin/keys", request).Expect(201)).Secret)
	return s
}

// hook is a webhook, as its owner handles it.
type hook struct {
	webhooks.Webhook
	owner subscriber
	path  string
}

func (s subscriber) subscribe(url string, types ...string) hook {
	created := testenv.Decode[webhooks.Webhook](s.Post("/v1/webhooks", webhooks.NewWebhook{URL: url, EventTypes: types}).Expect(201))
	return hook{Webhook: created, owner: s, path: "/v1/webhooks/" + created.ID.String()}
}

// event returns a change to one of the tenant's registrations, made now.
func (s subscriber) event(value string) *senderv1.SenderEvent {
	return &senderv1.SenderEvent{
		EventId: uuid.NewString(), At: timestamppb.New(s.d.Clock.Now()), SenderIdInternalId: uuid.NewString(), TenantId: s.id.String(),
		Value: value, Type: "ALPHA", Version: 1, State: "ACTIVE", Category: "OTHER", VerificationLevel: "DOCUMENT",
	}
}

func (h hook) test() webhooks.Delivery {
	return testenv.Decode[webhooks.Delivery](h.owner.Post(h.path+"/test", nil).Expect(202))
}

func (h hook) change(body string) webhooks.Webhook {
	return testenv.Decode[webhooks.Webhook](h.owner.Send(http.MethodPatch, h.path, body).Expect(200))
}

func (h hook) deliveries(query string) []webhooks.Delivery {
	return testenv.Decode[rest.Page[webhooks.Delivery]](h.owner.Get(h.path + "/deliveries?" + query).Expect(200)).Items
}

func (h hook) pathOf(delivery webhooks.Delivery) string {
	return h.path + "/deliveries/" + delivery.ID.String()
}

// awaitAttempt returns a delivery once its nth attempt is on record.
func (h hook) awaitAttempt(delivery webhooks.Delivery, n int32) (detail webhooks.DeliveryDetail) {
	testenv.Await(h.owner.d.t, "an attempt", func() bool {
		detail = testenv.Decode[webhooks.DeliveryDetail](h.owner.Get(h.pathOf(delivery)).Expect(200))
		return detail.AttemptCount >= n
	})
	require.Equal(h.owner.d.t, n, detail.AttemptCount)
	return detail
}

// awaitConsumed waits until the gateway has dealt with every sender event so far.
func (d *door) awaitConsumed() {
	testenv.Await(d.t, "the sender events to be consumed", func() bool {
		stream, err := d.JetStream().Stream(d.t.Context(), events.SenderStream.Name)
		if err != nil {
			return false
		}
		consumer, err := stream.Consumer(d.t.Context(), senderConsumer)
		return err == nil && consumer.CachedInfo().AckFloor.Stream >= stream.CachedInfo().State.LastSeq
	})
}

type call struct {
	header http.Header
	body   []byte
}

// signedBy asks the reference library, but not about the time: a test moves it.
func (c call) signedBy(t *testing.T, secret string) bool {
	verifier, err := standardwebhooks.NewWebhook(secret)
	require.NoError(t, err)
	return verifier.VerifyIgnoringTimestamp(c.body, c.header) == nil
}

// endpoint is a tenant's server. It answers 200 unless told otherwise.
type endpoint struct {
	*httptest.Server
	t *testing.T

	mu     sync.Mutex
	calls  []call
	answer http.HandlerFunc
}

func newEndpoint(t *testing.T) *endpoint {
	e := &endpoint{t: t, answer: withStatus(http.StatusOK)}
	e.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		e.mu.Lock()
		e.calls = append(e.calls, call{header: r.Header, body: body})
		answer := e.answer
		e.mu.Unlock()
		answer(w, r)
	}))
	t.Cleanup(e.Close)
	return e
}

func withStatus(status int) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) }
}

func (e *endpoint) answers(answer http.HandlerFunc) *endpoint {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.answer = answer
	return e
}

// hangs holds each call until its caller gives up or the test ends.
func (e *endpoint) hangs() *endpoint {
	return e.answers(func(_ http.ResponseWriter, r *http.Request) {
		select {
		case <-r.Context().Done():
		case <-e.t.Context().Done():
		}
	})
}

func (e *endpoint) received() []call {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Clone(e.calls)
}

func (e *endpoint) await(n int) []call {
	testenv.Await(e.t, "calls to an endpoint", func() bool { return len(e.received()) >= n })
	return e.received()
}

func stamp(t time.Time) string { return t.Format(time.RFC3339Nano) }
