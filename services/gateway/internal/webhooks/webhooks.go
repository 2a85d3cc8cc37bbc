// Package webhooks sends each tenant its own events, signed by the Standard
// Webhooks scheme. A delivery is a row in Postgres, which any replica may send.
package webhooks

import (
	"context"
	"log/slog"
	"net/http"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/egress"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/store"
)

// Config is what a Service needs.
type Config struct {
	Policy egress.Policy
	// Client is held to the Policy.
	Client  *http.Client
	Timeout time.Duration
	// RetryAfter has the wait after each failure. The one after the last is final.
	RetryAfter   []time.Duration
	Retention    time.Duration
	MaxPerTenant int

	DB      *postgres.DB
	Keyring *envelope.Keyring
	Clock   clockwork.Clock
	Log     *slog.Logger
	Metrics promauto.Factory
}

// Service keeps webhooks and makes their deliveries.
type Service struct {
	cfg     Config
	queries *store.Queries
	metrics metrics
	wake    chan struct{}
}

// New returns a Service. Nothing is sent until Dispatch runs.
func New(cfg Config) *Service {
	queries := store.New(cfg.DB)
	return &Service{cfg: cfg, queries: queries, metrics: newMetrics(cfg.Metrics, queries), wake: make(chan struct{}, 1)}
}

// Prune deletes the deliveries that were last queued longer ago than the retention.
func (s *Service) Prune(ctx context.Context) error {
	return s.cfg.DB.DeleteInBatches(ctx, `
		DELETE FROM webhook_deliveries WHERE queued_at < $1 AND id IN (SELECT id FROM webhook_deliveries WHERE queued_at < $1 LIMIT 10000)`,
		s.now().Add(-s.cfg.Retention))
}

// now is as exact as Postgres, so that a time reads back as it was written.
func (s *Service) now() time.Time { return s.cfg.Clock.Now().UTC().Truncate(time.Microsecond) }

// nudge spares a new delivery the wait for the next poll.
func (s *Service) nudge() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}
