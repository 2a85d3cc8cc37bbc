package api

import (
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/ratelimit"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/webhooks"
)

var errNoWebhooks = apierror.New(http.StatusNotImplemented, "WEBHOOKS_NOT_CONFIGURED", "webhooks are not configured: the gateway needs the setting nats.url")

// RegisterWebhooks adds the routes of webhooks. With no hooks, each says that
// they are not configured.
func (a *API) RegisterWebhooks(router *rest.Router, hooks *webhooks.Service) {
	handle := func(pattern string, route Route, handler rest.Handler) {
		if hooks == nil {
			handler = func(http.ResponseWriter, *http.Request) error { return errNoWebhooks }
		}
		router.Handle(pattern, auth.WithScope(auth.ScopeWebhooksManage), a.limited(route, a.whileKeyWorks(handler)))
	}
	// Each test is a call to an address of the caller's choosing.
	usual, sparing := Route{}, Route{RateLimit: ratelimit.Limit{Count: 60, Per: time.Minute}}
	h := webhookHandlers{hooks}

	handle("GET /v1/webhooks/event-types", usual, rest.Endpoint(http.StatusOK, listEventTypes))
	handle("POST /v1/webhooks", usual, rest.Creating(hooks.Create))
	handle("GET /v1/webhooks", usual, rest.Listing(hooks.List))
	handle("GET /v1/webhooks/{id}", usual, rest.ByID(hooks.Get))
	handle("PATCH /v1/webhooks/{id}", usual, rest.WithBody(http.StatusOK, h.change))
	handle("DELETE /v1/webhooks/{id}", usual, rest.ByID(hooks.Delete))
	handle("POST /v1/webhooks/{id}/rotate-secret", usual, rest.WithBody(http.StatusOK, h.rotateSecret))
	handle("POST /v1/webhooks/{id}/test", sparing, rest.Endpoint(http.StatusAccepted, h.sendTest))
	handle("GET /v1/webhooks/{id}/deliveries", usual, rest.Endpoint(http.StatusOK, h.deliveries))
	handle("GET /v1/webhooks/{id}/deliveries/{deliveryId}", usual, rest.Endpoint(http.StatusOK, h.delivery))
	handle("POST /v1/webhooks/{id}/deliveries/{deliveryId}/resend", usual, rest.Endpoint(http.StatusAccepted, h.resend))
}

func listEventTypes(*http.Request) (rest.Page[webhooks.EventType], error) {
	return rest.Page[webhooks.EventType]{Items: webhooks.EventTypes}, nil
}

type webhookHandlers struct{ hooks *webhooks.Service }

func (h webhookHandlers) change(r *http.Request, change webhooks.Change) (webhooks.Webhook, error) {
	return h.hooks.Change(r.Context(), rest.PathID(r, "id"), change)
}

func (h webhookHandlers) rotateSecret(r *http.Request, rotation webhooks.Rotation) (webhooks.Webhook, error) {
	return h.hooks.RotateSecret(r.Context(), rest.PathID(r, "id"), rotation)
}

func (h webhookHandlers) sendTest(r *http.Request) (webhooks.Delivery, error) {
	return h.hooks.SendTest(r.Context(), rest.PathID(r, "id"))
}

func (h webhookHandlers) deliveries(r *http.Request) (none rest.Page[webhooks.Delivery], _ error) {
	page, err := rest.ParsePage[uuid.UUID](r)
	if err != nil {
		return none, err
	}
	return h.hooks.Deliveries(r.Context(), rest.PathID(r, "id"), r.URL.Query().Get("state"), page)
}

func (h webhookHandlers) delivery(r *http.Request) (webhooks.DeliveryDetail, error) {
	return h.hooks.Delivery(r.Context(), rest.PathID(r, "id"), rest.PathID(r, "deliveryId"))
}

func (h webhookHandlers) resend(r *http.Request) (webhooks.Delivery, error) {
	return h.hooks.Resend(r.Context(), rest.PathID(r, "id"), rest.PathID(r, "deliveryId"))
}
