package upgrade

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"
)

// webhooks covers subscriptions, their secrets, and deliveries in each state.
type webhooks struct {
	tenant              account
	sender              sender
	working, busy, gone *webhook
}

// webhook is a subscription with the tenant's endpoint. The sandbox's endpoint would not do, since its port changes.
type webhook struct {
	path, firstDelivery string
	secrets             []string

	mu       sync.Mutex
	status   int
	accepted []receivedEvent
}

type receivedEvent struct {
	header http.Header
	body   []byte
}

func (w *webhooks) before(s *stack) {
	tenant := s.newTenant("Webhooks Ltd")
	w.tenant = tenant.account
	w.sender = tenant.importSender("HOOKED")
	s.awaitEventsHandled()

	w.working = subscribe(tenant, http.StatusNoContent)
	w.working.secrets = append(w.working.secrets, tenant.post(w.working.path+"/rotate-secret", "").field("secret"))
	w.busy = subscribe(tenant, http.StatusServiceUnavailable)
	w.gone = subscribe(tenant, http.StatusGone)
	s.suspend(w.sender)

	tenant.remember("/v1/webhooks")
	for hook, state := range map[*webhook]string{w.working: "DELIVERED", w.busy: "PENDING", w.gone: "FAILED"} {
		attempted := tenant.await(hook.path+"/deliveries?state="+state, "items.0.lastAttempt.status", fmt.Sprint(hook.status))
		hook.firstDelivery = hook.path + "/deliveries/" + attempted.field("items.0.deliveryId")
		tenant.remember(hook.path + "/deliveries")
		tenant.remember(hook.firstDelivery)
	}
}

func (w *webhooks) after(s *stack) {
	tenant := s.asTenant(w.tenant)
	w.busy.answerWith(http.StatusNoContent)
	tenant.post(w.busy.firstDelivery+"/resend", "")
	tenant.await(w.busy.firstDelivery, "state", "DELIVERED")

	s.reactivate(w.sender, s.addEvidence("The account was closed."))
	for _, hook := range []*webhook{w.working, w.busy} {
		tenant.await(hook.path+"/deliveries?state=DELIVERED", "items.#", "2")
		assert.Equal(s.t, []string{"sender.suspended", "sender.reactivated"}, hook.verifiedEventTypes(s))
	}
	tenant.get(w.gone.path+"/deliveries").has("items.#", "1")
}

// subscribe adds a webhook whose endpoint answers with a status.
func subscribe(t tenant, status int) *webhook {
	hook := &webhook{status: status}
	endpoint := httptest.NewServer(hook)
	t.s.lifetime.Cleanup(endpoint.Close)
	const subscription = `{"url": %q, "eventTypes": ["sender.suspended", "sender.reactivated"], "description": "The portal"}`
	created := t.post("/v1/webhooks", fmt.Sprintf(subscription, endpoint.URL))
	hook.path = "/v1/webhooks/" + created.field("webhookId")
	hook.secrets = []string{created.field("secret")}
	return hook
}

func (h *webhook) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body) // A body that is cut short fails its signature check.
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.status == http.StatusNoContent {
		h.accepted = append(h.accepted, receivedEvent{header: r.Header.Clone(), body: body})
	}
	// This keeps a refused delivery unchanged until it is resent.
	w.Header().Set("Retry-After", "3600")
	w.WriteHeader(h.status)
}

func (h *webhook) answerWith(status int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.status = status
}

// verifiedEventTypes checks each accepted event against every secret, and returns their types in order.
func (h *webhook) verifiedEventTypes(s *stack) (types []string) {
	h.mu.Lock()
	accepted := slices.Clone(h.accepted)
	h.mu.Unlock()
	for _, event := range accepted {
		for _, secret := range h.secrets {
			verifier, err := standardwebhooks.NewWebhook(secret)
			require.NoError(s.t, err)
			assert.NoError(s.t, verifier.Verify(event.body, event.header))
		}
		types = append(types, gjson.GetBytes(event.body, "type").String())
	}
	return types
}
