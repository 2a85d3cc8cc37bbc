package platform

import (
	"time"

	"github.com/google/uuid"
)

// Webhook is a tenant's subscription. Secret is given only when it is made.
type Webhook struct {
	ID               uuid.UUID `json:"webhookId"`
	URL, Description string
	EventTypes       []string
	Disabled         bool
	DisabledReason   string
	CreatedAt        time.Time
	Secret           string
}

// EventType is something that a webhook can subscribe to.
type EventType struct{ Type, Scope, Description string }

// Delivery is one event on its way to a webhook.
type Delivery struct {
	ID               uuid.UUID `json:"deliveryId"`
	EventType, State string
	AttemptCount     int
	NextAttemptAt    time.Time
	CreatedAt        time.Time
	LastAttempt      *struct {
		Status     int
		Failure    string
		DurationMs int64
	}
}
