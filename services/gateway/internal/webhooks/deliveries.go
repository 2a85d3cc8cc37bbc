package webhooks

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/store"
)

// The states of a delivery.
const (
	Pending   = "PENDING"
	Delivered = "DELIVERED"
	Failed    = "FAILED"
)

// Delivery is one event on its way to one webhook.
type Delivery struct {
	ID            uuid.UUID      `json:"deliveryId"`
	WebhookID     uuid.UUID      `json:"webhookId"`
	EventID       uuid.UUID      `json:"eventId"`
	EventType     string         `json:"eventType"`
	State         string         `json:"state"`
	AttemptCount  int32          `json:"attemptCount"`
	NextAttemptAt *time.Time     `json:"nextAttemptAt,omitempty"`
	LastAttempt   *store.Attempt `json:"lastAttempt,omitempty"`
	CreatedAt     time.Time      `json:"createdAt"`
}

// DeliveryDetail is a delivery with its body and its latest attempts.
type DeliveryDetail struct {
	Delivery
	Payload  json.RawMessage `json:"payload"`
	Attempts []store.Attempt `json:"attempts"`
}

// Deliveries lists a webhook's deliveries, newest first: all, or those in a state.
func (s *Service) Deliveries(ctx context.Context, webhook uuid.UUID, state string, page rest.PageRequest[uuid.UUID]) (none rest.Page[Delivery], _ error) {
	var form input.Form
	state = input.OneOfOr(&form, "state", state, []string{Pending, Delivered, Failed}, "")
	if err := form.Err(); err != nil {
		return none, err
	}
	if _, err := s.find(ctx, webhook); err != nil {
		return none, err
	}
	rows, err := s.queries.DeliveryList(ctx, store.DeliveryListParams{WebhookID: webhook, State: state, Before: cmp.Or(page.After, uuid.Max), RowLimit: page.Fetch()})
	return rest.NewPage(page, rows, func(row store.WebhookDelivery) (Delivery, uuid.UUID) { return deliveryOf(row), row.ID }), err
}

// Delivery returns one delivery in full.
func (s *Service) Delivery(ctx context.Context, webhook, id uuid.UUID) (none DeliveryDetail, _ error) {
	if _, err := s.find(ctx, webhook); err != nil {
		return none, err
	}
	row, err := s.readable(ctx, webhook, id)
	if err != nil {
		return none, err
	}
	key, err := s.callersKey(ctx)
	if err != nil {
		return none, err
	}
	payload, err := key.Open(payloadPurpose(id), row.SealedPayload)
	return DeliveryDetail{Delivery: deliveryOf(row), Payload: payload, Attempts: row.Attempts}, err
}

// Resend queues a delivery again, whatever its state, with all its retries.
func (s *Service) Resend(ctx context.Context, webhook, id uuid.UUID) (Delivery, error) {
	if _, err := s.findEnabled(ctx, webhook); err != nil {
		return Delivery{}, err
	}
	if _, err := s.readable(ctx, webhook, id); err != nil {
		return Delivery{}, err
	}
	row, err := s.queries.DeliveryRequeue(ctx, store.DeliveryRequeueParams{ID: id, WebhookID: webhook, Now: s.now()})
	s.nudge()
	return deliveryOf(row), orNotFound("delivery", err)
}

type testData struct {
	WebhookID uuid.UUID `json:"webhookId"`
}

// SendTest queues an event that means nothing.
func (s *Service) SendTest(ctx context.Context, webhook uuid.UUID) (Delivery, error) {
	subscription, err := s.findEnabled(ctx, webhook)
	if err != nil {
		return Delivery{}, err
	}
	key, err := s.callersKey(ctx)
	if err != nil {
		return Delivery{}, err
	}
	batch := outgoing{Now: s.now()}
	test := event[testData]{ID: uuid.Must(uuid.NewV7()), Type: typeTest, Timestamp: batch.Now, TenantID: subscription.TenantID, Data: testData{webhook}}
	if err := test.addTo(&batch, key, webhook); err != nil {
		return Delivery{}, err
	}
	var row store.WebhookDelivery
	err = s.cfg.DB.InTx(ctx, func(tx *postgres.Tx) error {
		if err := s.insert(ctx, tx, batch); err != nil {
			return err
		}
		row, err = store.New(tx).DeliveryGet(ctx, store.DeliveryGetParams{ID: batch.Ids[0], WebhookID: webhook})
		return err
	})
	if postgres.Violates(err, "webhook_deliveries_webhook_id_fkey") {
		err = apierror.NotFound("webhook")
	}
	return deliveryOf(row), err
}

func (s *Service) findEnabled(ctx context.Context, id uuid.UUID) (store.Webhook, error) {
	row, err := s.find(ctx, id)
	if err == nil && row.DisabledReason != "" {
		err = apierror.New(http.StatusConflict, "WEBHOOK_DISABLED", "the webhook is disabled; enable it first")
	}
	return row, err
}

func (s *Service) readable(ctx context.Context, webhook, id uuid.UUID) (store.WebhookDelivery, error) {
	row, err := s.queries.DeliveryGet(ctx, store.DeliveryGetParams{ID: id, WebhookID: webhook})
	if err != nil {
		return row, orNotFound("delivery", err)
	}
	return row, mayRead(auth.FromContext(ctx), row.EventType)
}

func deliveryOf(row store.WebhookDelivery) Delivery {
	shown := Delivery{
		ID: row.ID, WebhookID: row.WebhookID, EventID: row.EventID, EventType: row.EventType, State: row.State,
		AttemptCount: row.AttemptCount, NextAttemptAt: row.NextAttemptAt, CreatedAt: row.CreatedAt,
	}
	if len(row.Attempts) > 0 {
		shown.LastAttempt = &row.Attempts[len(row.Attempts)-1]
	}
	return shown
}
