package gateway_test

import (
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/services/gateway"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/webhooks"
)

func TestRetriesBackOffAndCanBeStartedAgain(t *testing.T) {
	schedule := []time.Duration{time.Minute, time.Hour}
	d := newDoor(t, onLoopback, func(cfg *gateway.Config) { cfg.Webhooks.RetryAfter = schedule })
	server := newEndpoint(t).answers(withStatus(500))
	h := d.subscriber().subscribe(server.URL, "sender.*")
	delivery := h.test()
	expectWait := func(attempt int32, wait time.Duration) {
		t.Helper()
		pending, now := h.awaitAttempt(delivery, attempt), d.Clock.Now()
		require.Equal(t, webhooks.Pending, pending.State)
		assert.WithinRange(t, *pending.NextAttemptAt, now.Add(wait), now.Add(wait+wait/10))
		d.Clock.Advance(2 * wait)
	}
	for i, wait := range schedule {
		expectWait(int32(i+1), wait)
	}
	failed := h.awaitAttempt(delivery, 3)
	assert.Equal(t, []webhooks.Delivery{failed.Delivery}, h.deliveries("state=failed"))
	assert.Nil(t, failed.NextAttemptAt)
	assert.Len(t, failed.Attempts, 3)
	assert.Equal(t, 500, failed.LastAttempt.Status)
	testenv.Await(t, "the count", func() bool { return d.admin.Metric("bonafide_webhook_given_up_total") == 1 })

	server.answers(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "600")
		w.WriteHeader(http.StatusTooManyRequests)
	})
	h.owner.Post(h.pathOf(delivery)+"/resend", nil).Expect(202)
	h.awaitAttempt(delivery, 4)
	server.answers(withStatus(204))
	expectWait(4, 10*time.Minute)
	assert.Equal(t, webhooks.Delivered, h.awaitAttempt(delivery, 5).State)
	assert.Empty(t, h.deliveries("state=failed"))

	calls := server.received()
	require.Len(t, calls, 5)
	for _, c := range calls {
		assert.JSONEq(t, string(failed.Payload), string(c.body))
		assert.Equal(t, delivery.EventID.String(), c.header.Get("Webhook-Id"))
		assert.True(t, c.signedBy(t, h.Secret))
	}
	assert.Equal(t, strconv.FormatInt(d.Clock.Now().Unix(), 10), calls[4].header.Get("Webhook-Timestamp"))
	assert.Equal(t, 4.0, d.admin.Metric(`bonafide_webhook_attempt_duration_seconds_count{outcome="HTTP_STATUS"}`))

	server.answers(withStatus(http.StatusGone))
	assert.Equal(t, webhooks.Failed, h.awaitAttempt(h.test(), 1).State)
	assert.Equal(t, "GONE", h.change(`{}`).DisabledReason)
	h.owner.Post(h.path+"/test", nil).ExpectError(409, "WEBHOOK_DISABLED")
	h.owner.Post(h.pathOf(delivery)+"/resend", nil).ExpectError(409, "WEBHOOK_DISABLED")
}

func TestEachFailureIsNamed(t *testing.T) {
	d := newDoor(t, onLoopback)
	acme, target := d.subscriber(), newEndpoint(t)
	untrusted := httptest.NewTLSServer(withStatus(200))
	defer untrusted.Close()
	outcome := func(url string) string {
		h := acme.subscribe(url, "sender.*")
		return h.awaitAttempt(h.test(), 1).LastAttempt.Failure
	}
	answering := func(answer http.HandlerFunc) string { return outcome(newEndpoint(t).answers(answer).URL) }

	assert.Equal(t, "TLS_FAILED", outcome(untrusted.URL))
	assert.Equal(t, "HTTP_STATUS", answering(http.RedirectHandler(target.URL, http.StatusTemporaryRedirect).ServeHTTP))
	assert.Equal(t, "CONNECTION_FAILED", answering(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	assert.Equal(t, "CONNECTION_FAILED", answering(func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("X-Padding", strings.Repeat("a", 1<<20)) }))
	assert.Empty(t, answering(func(w http.ResponseWriter, r *http.Request) {
		// The reply never ends, so a reader that waited for its end would not return.
		_, _ = w.Write(make([]byte, 1<<20))
		<-r.Context().Done()
	}))

	t.Log("a policy that is tightened holds for the webhooks that exist")
	h := acme.subscribe(target.URL, "sender.*")
	d.restart(func(cfg *gateway.Config) { cfg.Webhooks.AllowHTTP = false })
	assert.Equal(t, "ADDRESS_NOT_ALLOWED", h.awaitAttempt(h.test(), 1).LastAttempt.Failure)
	assert.Empty(t, target.received())

	d.restart(func(cfg *gateway.Config) { cfg.Webhooks.Timeout = 50 * time.Millisecond })
	target.hangs()
	assert.Equal(t, "TIMEOUT", h.awaitAttempt(h.test(), 1).LastAttempt.Failure)
}

// The slow endpoints never answer, and no attempt times out within the test's
// patience. So the quick one gets its events only if it waits for none of them.
func TestSlowEndpointsDelayNoOtherTenant(t *testing.T) {
	const slowTenants, hooksEach, backlog = 10, 5, 3 * webhooks.LanesPerWebhook
	d := newDoor(t, onLoopback, func(cfg *gateway.Config) { cfg.Shared.Postgres.MaxConns = 4 })
	slow, quick := newEndpoint(t).hangs(), newEndpoint(t)
	for range slowTenants {
		tenant := d.subscriber()
		for range hooksEach {
			tenant.subscribe(slow.URL, "sender.*")
		}
		for range backlog {
			d.Publish(events.SenderActivated, tenant.event("SLOW"))
		}
	}
	const held = slowTenants * hooksEach * webhooks.LanesPerWebhook
	slow.await(held)

	acme := d.subscriber()
	acme.subscribe(quick.URL, "sender.*")
	for range backlog {
		d.Publish(events.SenderActivated, acme.event("QUICK"))
	}
	assert.Len(t, quick.await(backlog), backlog)
	assert.Len(t, slow.received(), held, "no endpoint gets more than its lanes at once")
}

func TestReplicasShareDeliveriesAndTakeOverFromEachOther(t *testing.T) {
	d := newDoor(t, onLoopback)
	acme, server := d.subscriber(), newEndpoint(t).hangs()
	h := acme.subscribe(server.URL, "sender.*")
	interrupted := h.test()
	server.await(1)
	server.answers(withStatus(200))
	d.restart(func(*gateway.Config) {})
	assert.Equal(t, webhooks.Delivered, h.awaitAttempt(interrupted, 1).State, "an attempt that a shutdown cut short does not count")

	t.Log("the lease of a replica that was killed runs out")
	_, err := d.Superuser().Exec(t.Context(), `
		UPDATE gateway.webhook_deliveries SET state = 'PENDING', next_attempt_at = created_at, lease_id = gen_random_uuid(), leased_until = now()`)
	require.NoError(t, err)
	h.awaitAttempt(interrupted, 2)

	d.replica(func(*gateway.Config) {})
	const count = 100
	shared := newEndpoint(t)
	h.change(`{"url": "` + shared.URL + `"}`)
	for range count {
		event := acme.event("ACME")
		d.Publish(events.SenderActivated, event)
		d.Publish(events.SenderActivated, event)
	}
	d.awaitConsumed()
	testenv.Await(t, "every delivery", func() bool { return d.admin.Metric("bonafide_webhook_pending_deliveries") == 0 })
	ids := map[string]bool{}
	for _, c := range shared.received() {
		ids[c.header.Get("Webhook-Id")] = true
	}
	assert.Len(t, ids, count)
	assert.Len(t, shared.received(), count)
}

func TestAResendDoesNotWaitForAnAttemptInFlight(t *testing.T) {
	d, server := newDoor(t, onLoopback), newEndpoint(t).hangs()
	h := d.subscriber().subscribe(server.URL, "sender.*")
	delivery := h.test()
	server.await(1)
	server.answers(withStatus(200))
	h.owner.Post(h.pathOf(delivery)+"/resend", nil).Expect(202)
	assert.Equal(t, webhooks.Delivered, h.awaitAttempt(delivery, 1).State)
}

func TestAKeyCannotRedirectPendingEventsThatItMayNotRead(t *testing.T) {
	d, server := newDoor(t, onLoopback), newEndpoint(t).answers(withStatus(500))
	acme := d.subscriber()
	h := acme.subscribe(server.URL, "sender.*")
	d.Publish(events.SenderActivated, acme.event("ACME"))
	server.await(1)
	h.change(`{"eventTypes": ["identity.*"]}`)
	acme.with(auth.ScopeWebhooksManage, auth.ScopeIdentityRead).Send(http.MethodPatch, h.path, `{"url": "`+server.URL+`/mine"}`).ExpectError(403, "FORBIDDEN")
}
