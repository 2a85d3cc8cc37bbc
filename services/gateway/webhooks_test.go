package gateway_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/gateway"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/webhooks"
)

func TestManagingWebhooks(t *testing.T) {
	d := newDoor(t, onLoopback, func(cfg *gateway.Config) { cfg.Webhooks.MaxPerTenant = 2 })
	acme, server := d.subscriber(), newEndpoint(t)
	h := acme.subscribe(" "+server.URL+"/in?token=hunter2hunter2 ", "Sender.KYC-Approved", "eidv.*", "eidv.*")
	assert.Equal(t, []string{"sender.kyc_approved", "eidv.*"}, h.EventTypes)
	shown := h.Webhook
	shown.Secret = ""
	assert.Equal(t, shown, testenv.Decode[webhooks.Webhook](acme.Get(h.path)))
	assert.Equal(t, []webhooks.Webhook{shown}, testenv.Decode[rest.Page[webhooks.Webhook]](acme.Get("/v1/webhooks")).Items)
	shown.Description = "<b>ours</b>"
	assert.Equal(t, shown, h.change(`{"description": "<b>ours</b>"}`))
	delivery := h.test()
	h.awaitAttempt(delivery, 1)
	d.AssertNowhere("hunter2hunter2", strings.TrimPrefix(h.Secret, "whsec_"))

	for field, request := range map[string]webhooks.NewWebhook{
		"url is required":           {EventTypes: []string{"sender.*"}},
		"url must be a URL":         {URL: "localhost/in", EventTypes: []string{"sender.*"}},
		"url is not at an address":  {URL: "https://hooks.example/", EventTypes: []string{"sender.*"}},
		"url is longer":             {URL: server.URL + "/" + strings.Repeat("a", 2000), EventTypes: []string{"sender.*"}},
		"eventTypes must name":      {URL: server.URL},
		"eventTypes must be one of": {URL: server.URL, EventTypes: []string{"webhook.test"}},
	} {
		assert.Contains(t, acme.Post("/v1/webhooks", request).ExpectError(400, "BAD_REQUEST").Message, field)
	}
	acme.Send(http.MethodPatch, h.path, `{"description": "lost", "eventTypes": []}`).ExpectError(400, "BAD_REQUEST")
	acme.Get(h.path+"/deliveries?state=lost").ExpectError(400, "BAD_REQUEST")

	t.Log("a webhook shows a key no more than its scopes do")
	narrow := acme.with(auth.ScopeWebhooksManage, auth.ScopeSenderRead)
	narrow.Post("/v1/webhooks", webhooks.NewWebhook{URL: server.URL, EventTypes: []string{"identity.*"}}).ExpectError(403, "FORBIDDEN")
	narrow.Send(http.MethodPatch, h.path, `{"url": "`+server.URL+`"}`).ExpectError(403, "FORBIDDEN")
	narrow.Post(h.path+"/rotate-secret", nil).ExpectError(403, "FORBIDDEN")
	own := narrow.subscribe(server.URL, "sender.*")
	narrow.Send(http.MethodPatch, own.path, `{"eventTypes": ["eidv.*"]}`).ExpectError(403, "FORBIDDEN")
	acme.with(auth.ScopeSenderRead).Get("/v1/webhooks").ExpectError(403, "FORBIDDEN")
	acme.Post("/v1/webhooks", webhooks.NewWebhook{URL: server.URL, EventTypes: []string{"sender.*"}}).ExpectError(409, "WEBHOOK_LIMIT_REACHED")

	stranger := d.subscriber()
	theirs := stranger.subscribe(server.URL, "sender.*")
	for _, route := range [][2]string{
		{"GET", h.path}, {"PATCH", h.path}, {"DELETE", h.path}, {"POST", h.path + "/rotate-secret"}, {"POST", h.path + "/test"}, {"GET", h.path + "/deliveries"},
		{"GET", h.pathOf(delivery)}, {"POST", h.pathOf(delivery) + "/resend"}, {"GET", theirs.pathOf(delivery)}, {"POST", theirs.pathOf(delivery) + "/resend"},
	} {
		stranger.Send(route[0], route[1], nil).ExpectError(404, "NOT_FOUND")
	}
	assert.Len(t, testenv.Decode[rest.Page[webhooks.Webhook]](stranger.Get("/v1/webhooks")).Items, 1)

	t.Log("deliveries are listed newest first, and go with their webhook")
	newer := h.test()
	page := testenv.Decode[rest.Page[webhooks.Delivery]](acme.Get(h.path + "/deliveries?limit=1"))
	assert.Equal(t, []uuid.UUID{newer.ID, delivery.ID}, []uuid.UUID{page.Items[0].ID, h.deliveries("cursor=" + page.NextCursor)[0].ID})
	assert.Equal(t, shown, testenv.Decode[webhooks.Webhook](acme.Send(http.MethodDelete, h.path, nil).Expect(200)))
	acme.Get(h.path).ExpectError(404, "NOT_FOUND")
	assert.Zero(t, d.Count(`SELECT count(*) FROM gateway.webhook_deliveries`))

	without := d.replica(func(cfg *gateway.Config) { cfg.Shared.NATS.URL = "" })
	acme.URL = "http://" + without
	acme.Get("/v1/sender-ids").Expect(200)
	assert.Contains(t, acme.Get("/v1/webhooks").ExpectError(501, "WEBHOOKS_NOT_CONFIGURED").Message, "nats.url")
}

func TestSignaturesThroughARotation(t *testing.T) {
	d := newDoor(t, onLoopback)
	server := newEndpoint(t)
	h := d.subscriber().subscribe(server.URL, "sender.*")
	next := func() call {
		h.awaitAttempt(h.test(), 1)
		calls := server.received()
		return calls[len(calls)-1]
	}
	rotate := func(body string) webhooks.Webhook {
		return testenv.Decode[webhooks.Webhook](h.owner.Post(h.path+"/rotate-secret", body).Expect(200))
	}

	first := next()
	reference, err := standardwebhooks.NewWebhook(h.Secret)
	require.NoError(t, err)
	require.NoError(t, reference.Verify(first.body, first.header))
	assert.Error(t, reference.Verify(append(first.body, ' '), first.header))
	assert.Equal(t, "application/json", first.header.Get("Content-Type"))

	second := rotate("")
	assert.Equal(t, d.Clock.Now().Add(24*time.Hour), second.PreviousSecretExpiresAt)
	during := next()
	assert.True(t, during.signedBy(t, h.Secret) && during.signedBy(t, second.Secret))
	d.Clock.Advance(24 * time.Hour)
	after := next()
	assert.True(t, !after.signedBy(t, h.Secret) && after.signedBy(t, second.Secret))

	third := rotate(`{"revokePrevious": true}`)
	after = next()
	assert.True(t, !after.signedBy(t, second.Secret) && after.signedBy(t, third.Secret))
}

func TestWebhookSettingsAreChecked(t *testing.T) {
	for setting, spoil := range map[string]func(*gateway.WebhooksConfig){
		"allow":          func(c *gateway.WebhooksConfig) { c.Allow = []string{"hooks.example"} },
		"timeout":        func(c *gateway.WebhooksConfig) { c.Timeout = 0 },
		"retry_after":    func(c *gateway.WebhooksConfig) { c.RetryAfter = []time.Duration{-1} },
		"retention":      func(c *gateway.WebhooksConfig) { c.Retention = time.Hour },
		"max_per_tenant": func(c *gateway.WebhooksConfig) { c.MaxPerTenant = 0 },
	} {
		cfg := gateway.DefaultConfig()
		spoil(&cfg.Webhooks)
		assert.ErrorContains(t, gateway.Run(t.Context(), cfg), "gateway.webhooks."+setting)
	}
}
