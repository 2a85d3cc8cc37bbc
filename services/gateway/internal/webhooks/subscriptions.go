package webhooks

import (
	"context"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/store"
)

const (
	maxURLChars         = 2000
	maxDescriptionChars = 200
)

// Why a webhook is disabled.
const (
	disabledByTenant = "REQUESTED"
	// disabledAsGone follows a reply of 410, by which an endpoint asks for no more.
	disabledAsGone = "GONE"
)

// Webhook is a tenant's subscription.
type Webhook struct {
	ID             uuid.UUID `json:"webhookId"`
	URL            string    `json:"url"`
	Description    string    `json:"description"`
	EventTypes     []string  `json:"eventTypes"`
	Disabled       bool      `json:"disabled"`
	DisabledReason string    `json:"disabledReason,omitempty"`
	CreatedAt      time.Time `json:"createdAt"`
	// Secret is shown only when it is made.
	Secret                  string    `json:"secret,omitempty"`
	PreviousSecretExpiresAt time.Time `json:"previousSecretExpiresAt,omitzero"`
}

// NewWebhook describes a webhook to create.
type NewWebhook struct {
	URL         string   `json:"url"`
	Description string   `json:"description"`
	EventTypes  []string `json:"eventTypes"`
}

// Change holds the fields to change; the rest are nil.
type Change struct {
	URL         *string  `json:"url"`
	Description *string  `json:"description"`
	EventTypes  []string `json:"eventTypes"`
	Disabled    *bool    `json:"disabled"`
}

// Rotation says how to replace a secret.
type Rotation struct {
	// RevokePrevious is for a secret that has leaked: it signs nothing more.
	RevokePrevious bool `json:"revokePrevious"`
}

// Create subscribes the caller's tenant to what happens from now on.
func (s *Service) Create(ctx context.Context, request NewWebhook) (Webhook, error) {
	var form input.Form
	caller, target := auth.FromContext(ctx), endpoint{URL: s.readURL(&form, request.URL), Secret: newSecret()}
	params := store.WebhookInsertParams{
		ID: uuid.Must(uuid.NewV7()), TenantID: caller.TenantID, Now: s.now(),
		Description: form.OptionalText("description", request.Description, maxDescriptionChars), EventTypes: readTypes(&form, request.EventTypes),
	}
	if err := form.Err(); err != nil {
		return Webhook{}, err
	}
	if err := mayRead(caller, params.EventTypes...); err != nil {
		return Webhook{}, err
	}
	key, err := s.callersKey(ctx)
	if err != nil {
		return Webhook{}, err
	}
	if params.SealedEndpoint, err = envelope.SealJSON(key, endpointPurpose(params.ID), target); err != nil {
		return Webhook{}, err
	}
	var row store.Webhook
	err = s.cfg.DB.InTx(ctx, func(tx *postgres.Tx) error {
		if err := s.holdPlace(ctx, store.New(tx), caller.TenantID); err != nil {
			return err
		}
		row, err = store.New(tx).WebhookInsert(ctx, params)
		return err
	})
	created := s.show(row, target)
	created.Secret = target.shownSecret()
	return created, err
}

// holdPlace makes a tenant's creations take turns, so that together they cannot
// pass its limit.
func (s *Service) holdPlace(ctx context.Context, queries *store.Queries, tenant uuid.UUID) error {
	if _, err := queries.TenantLock(ctx, tenant); err != nil {
		return orNotFound("tenant", err)
	}
	count, err := queries.WebhookCount(ctx, tenant)
	if err == nil && count >= int64(s.cfg.MaxPerTenant) {
		return apierror.New(http.StatusConflict, "WEBHOOK_LIMIT_REACHED", "a tenant may have %d webhooks; delete one first", s.cfg.MaxPerTenant)
	}
	return err
}

// Get returns one of the caller's webhooks.
func (s *Service) Get(ctx context.Context, id uuid.UUID) (Webhook, error) {
	row, err := s.find(ctx, id)
	if err != nil {
		return Webhook{}, err
	}
	key, err := s.callersKey(ctx)
	if err != nil {
		return Webhook{}, err
	}
	target, err := openEndpoint(key, row)
	return s.show(row, target), err
}

// List returns the caller's webhooks, oldest first.
func (s *Service) List(ctx context.Context, page rest.PageRequest[uuid.UUID]) (none rest.Page[Webhook], _ error) {
	key, err := s.callersKey(ctx)
	if err != nil {
		return none, err
	}
	rows, err := s.queries.WebhookList(ctx, store.WebhookListParams{TenantID: auth.FromContext(ctx).TenantID, After: page.After, RowLimit: page.Fetch()})
	if err != nil {
		return none, err
	}
	shown := make([]Webhook, len(rows))
	for i, row := range rows {
		target, err := openEndpoint(key, row)
		if err != nil {
			return none, err
		}
		shown[i] = s.show(row, target)
	}
	return rest.NewPage(page, shown, func(webhook Webhook) (Webhook, uuid.UUID) { return webhook, webhook.ID }), nil
}

// Change updates a webhook. Deliveries that are pending go to its new URL.
func (s *Service) Change(ctx context.Context, id uuid.UUID, change Change) (Webhook, error) {
	return s.update(ctx, id, func(row *store.Webhook, target *endpoint) error {
		var form input.Form
		if change.URL != nil {
			target.URL = s.readURL(&form, *change.URL)
		}
		if change.Description != nil {
			row.Description = form.OptionalText("description", *change.Description, maxDescriptionChars)
		}
		if change.EventTypes != nil {
			row.EventTypes = readTypes(&form, change.EventTypes)
		}
		switch wasDisabled := row.DisabledReason != ""; {
		case change.Disabled == nil || *change.Disabled == wasDisabled:
		case wasDisabled:
			row.DisabledReason, row.EnabledAt = "", s.now()
		default:
			row.DisabledReason = disabledByTenant
		}
		if err := form.Err(); err != nil {
			return err
		}
		return mayRead(auth.FromContext(ctx), row.EventTypes...)
	})
}

// RotateSecret gives a webhook a new secret.
func (s *Service) RotateSecret(ctx context.Context, id uuid.UUID, rotation Rotation) (Webhook, error) {
	var secret string
	rotated, err := s.update(ctx, id, func(_ *store.Webhook, target *endpoint) error {
		next := endpoint{URL: target.URL, Secret: newSecret()}
		if !rotation.RevokePrevious {
			next.Previous, next.PreviousUntil = target.Secret, s.now().Add(secretOverlap)
		}
		*target, secret = next, next.shownSecret()
		return nil
	})
	rotated.Secret = secret
	return rotated, err
}

// Delete removes a webhook with its deliveries, and returns it as it was.
func (s *Service) Delete(ctx context.Context, id uuid.UUID) (Webhook, error) {
	webhook, err := s.Get(ctx, id)
	if err != nil {
		return webhook, err
	}
	return webhook, s.queries.WebhookDelete(ctx, id)
}

func (s *Service) update(ctx context.Context, id uuid.UUID, change func(*store.Webhook, *endpoint) error) (updated Webhook, _ error) {
	caller := auth.FromContext(ctx)
	key, err := s.callersKey(ctx)
	if err != nil {
		return updated, err
	}
	err = s.cfg.DB.InTx(ctx, func(tx *postgres.Tx) error {
		row, err := store.New(tx).WebhookLock(ctx, store.WebhookLockParams{ID: id, TenantID: caller.TenantID})
		if err != nil {
			return orNotFound("webhook", err)
		}
		// What is pending would follow a new URL, and may be of types that it no longer takes.
		pending, err := store.New(tx).DeliveriesPendingTypes(ctx, id)
		if err != nil {
			return err
		}
		if err := mayRead(caller, append(pending, row.EventTypes...)...); err != nil {
			return err
		}
		target, err := openEndpoint(key, row)
		if err != nil {
			return err
		}
		if err := change(&row, &target); err != nil {
			return err
		}
		sealed, err := envelope.SealJSON(key, endpointPurpose(id), target)
		if err != nil {
			return err
		}
		updated = s.show(row, target)
		return store.New(tx).WebhookUpdate(ctx, store.WebhookUpdateParams{
			ID: id, Description: row.Description, EventTypes: row.EventTypes, SealedEndpoint: sealed, DisabledReason: row.DisabledReason, EnabledAt: row.EnabledAt,
		})
	})
	return updated, err
}

func (s *Service) find(ctx context.Context, id uuid.UUID) (store.Webhook, error) {
	row, err := s.queries.WebhookGet(ctx, store.WebhookGetParams{ID: id, TenantID: auth.FromContext(ctx).TenantID})
	return row, orNotFound("webhook", err)
}

func (s *Service) callersKey(ctx context.Context) (*envelope.Key, error) {
	return s.cfg.Keyring.Key(ctx, auth.FromContext(ctx).TenantID)
}

func (s *Service) readURL(form *input.Form, typed string) string {
	url := form.Text("url", typed, maxURLChars)
	if err := s.cfg.Policy.Check(url); err != nil {
		form.Fail("url", "%v", err)
	}
	return url
}

func (s *Service) show(row store.Webhook, target endpoint) Webhook {
	shown := Webhook{
		ID: row.ID, URL: target.URL, Description: row.Description, EventTypes: row.EventTypes,
		Disabled: row.DisabledReason != "", DisabledReason: row.DisabledReason, CreatedAt: row.CreatedAt,
	}
	if s.now().Before(target.PreviousUntil) {
		shown.PreviousSecretExpiresAt = target.PreviousUntil
	}
	return shown
}

func orNotFound(thing string, err error) error {
	if postgres.IsNoRows(err) {
		return apierror.NotFound(thing)
	}
	return err
}
