package webhooks

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/store"
)

// maxEventAge gives a dead letter time to be replayed, and is well within the
// inbox's memory of these streams. Refilling one thus brings only what is
// recognised or too old.
const maxEventAge = 30 * 24 * time.Hour

// event is the body of a delivery.
type event[Data any] struct {
	ID        uuid.UUID `json:"id"`
	Type      string    `json:"type"`
	Timestamp time.Time `json:"timestamp"`
	TenantID  uuid.UUID `json:"tenantId"`
	Data      Data      `json:"data"`
}

// owned is an internal event that names its tenant. Its schema makes both ids UUIDs.
type owned interface {
	proto.Message
	GetEventId() string
	GetTenantId() string
	GetAt() *timestamppb.Timestamp
}

// outgoing is deliveries to insert.
type outgoing = store.DeliveriesInsertParams

func payloadPurpose(delivery uuid.UUID) string { return "payload of delivery " + delivery.String() }

func (e event[Data]) addTo(batch *outgoing, key *envelope.Key, webhook uuid.UUID) error {
	id := uuid.Must(uuid.NewV7())
	sealed, err := envelope.SealJSON(key, payloadPurpose(id), e)
	if err != nil {
		return err
	}
	batch.Ids, batch.WebhookIds, batch.EventIds = append(batch.Ids, id), append(batch.WebhookIds, webhook), append(batch.EventIds, e.ID)
	batch.EventTypes, batch.SealedPayloads = append(batch.EventTypes, e.Type), append(batch.SealedPayloads, sealed)
	return nil
}

// notice is what one tenant is told of an event.
type notice[Data any] struct {
	// tenant is a UUID.
	tenant    string
	eventType string
	data      Data
}

// queue is queueNotices for events of which only their own tenant is told.
func queue[E owned, Data any](
	ctx context.Context, s *Service, tx *postgres.Tx, arrived []inbox.Delivery[E], describe func(subject string, e E) (string, Data),
) error {
	return queueNotices(ctx, s, tx, arrived, func(subject string, e E) []notice[Data] {
		eventType, data := describe(subject, e)
		return []notice[Data]{{e.GetTenantId(), eventType, data}}
	})
}

// queueNotices adds a delivery of each notice for each of its tenant's webhooks that
// wants it, and was enabled when the event happened.
func queueNotices[E owned, Data any](
	ctx context.Context, s *Service, tx *postgres.Tx, arrived []inbox.Delivery[E], describe func(subject string, e E) []notice[Data],
) error {
	batch := outgoing{Now: s.now()}
	var due []event[Data]
	var tenants []uuid.UUID
	for _, item := range arrived {
		id, at := uuid.MustParse(item.Event.GetEventId()), item.Event.GetAt().AsTime()
		if batch.Now.Sub(at) > maxEventAge {
			tx.AfterCommit(s.metrics.tooOld.Inc)
			continue
		}
		for _, n := range describe(item.Subject, item.Event) {
			tenant := uuid.MustParse(n.tenant)
			due = append(due, event[Data]{ID: id, Type: n.eventType, Timestamp: at, TenantID: tenant, Data: n.data})
			tenants = append(tenants, tenant)
		}
	}
	listening, err := listeningTo(ctx, tx, tenants)
	if err != nil {
		return err
	}
	for _, e := range due {
		for _, webhook := range listening[e.TenantID] {
			if e.Timestamp.Before(webhook.EnabledAt) || !covers(webhook.EventTypes, e.Type) {
				continue
			}
			// The key exists, since it sealed the webhook's secret.
			key, err := s.cfg.Keyring.ExistingKey(ctx, tx, e.TenantID)
			if errors.Is(err, envelope.ErrDamaged) {
				// Retrying would hold up the other tenants in the batch for good.
				return inbox.Poison(err)
			}
			if err != nil {
				return err
			}
			if err := e.addTo(&batch, key, webhook.ID); err != nil {
				return inbox.Poison(err)
			}
		}
	}
	return s.insert(ctx, tx, batch)
}

// listeningTo returns the enabled webhooks of tenants.
func listeningTo(ctx context.Context, tx *postgres.Tx, tenants []uuid.UUID) (map[uuid.UUID][]store.Webhook, error) {
	rows, err := store.New(tx).WebhooksListening(ctx, tenants)
	byTenant := map[uuid.UUID][]store.Webhook{}
	for _, row := range rows {
		byTenant[row.TenantID] = append(byTenant[row.TenantID], row)
	}
	return byTenant, err
}

func (s *Service) insert(ctx context.Context, tx *postgres.Tx, batch outgoing) error {
	if len(batch.Ids) == 0 {
		return nil
	}
	inserted, err := store.New(tx).DeliveriesInsert(ctx, batch)
	tx.AfterCommit(func() {
		s.metrics.queued.Add(float64(inserted))
		s.nudge()
	})
	return err
}
