// Package inbox consumes events so that each takes effect once. An event's id
// is recorded in the transaction of its effect. A message that can never be
// handled becomes a dead letter; any other failure is retried without end.
package inbox

import (
	"context"
	"embed"
	"errors"
	"log/slog"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/protobuf/proto"

	"github.com/bonafide-trust/bonafide/internal/lostwrites"
	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

//go:embed migrations
var migrations embed.FS

// Migration creates the inbox table in a service's schema.
var Migration = lostwrites.Before(postgres.Goose("inbox", migrations))

// Retention is the least time for which an event's id is remembered. Where the
// consumer's Stream keeps events for longer, so are their ids: a refilled stream or
// a recreated consumer brings them all again. A stream may outlast its MaxAge here,
// if it is an operator's or was refilled, so a handler should also compare versions
// or times.
const Retention = 14 * 24 * time.Hour

// Delivery is one decoded and validated event.
type Delivery[E proto.Message] struct {
	// ID is the event's event_id, or failing that its Nats-Msg-Id.
	ID      string
	Subject string
	// StoredAt is when the stream took the message, or a dead letter's replay, by
	// the clock of NATS.
	StoredAt time.Time
	Event    E
}

// Consumer describes a durable consumer, which a service's replicas share.
type Consumer[E proto.Message] struct {
	// Name is the durable's name. Changing it starts again from the stream's start.
	Name    string
	Subject string
	// Stream is created if no stream holds Subject.
	Stream bus.Stream
	// Batch is the most events given to Handle at once; 0 means 1. A batch is
	// whatever has already arrived, and is never waited for.
	Batch int
	// Handle applies events that have not been seen before. They may come out of
	// order. It returns Poison for an event that it can never handle.
	Handle func(ctx context.Context, tx *postgres.Tx, batch []Delivery[E]) error
}

// Config is what an Inbox needs.
type Config struct {
	Service string
	DB      *postgres.DB
	Bus     *bus.Bus
	Outbox  *outbox.Outbox
	Keyring *envelope.Keyring
	Clock   clockwork.Clock
	Log     *slog.Logger
	Tracer  trace.Tracer
	Metrics promauto.Factory
}

// Inbox is a service's record of the events it has consumed.
type Inbox struct {
	cfg      Config
	outcomes *prometheus.CounterVec
	lag, up  *prometheus.GaugeVec
}

// New returns an Inbox for Consume to use.
func New(cfg Config) *Inbox {
	return &Inbox{
		cfg: cfg,
		outcomes: cfg.Metrics.NewCounterVec(prometheus.CounterOpts{
			Name: "bonafide_inbox_events_total", Help: "Deliveries by consumer and outcome: handled, duplicate, retried or poisoned.",
		}, []string{"consumer", "outcome"}),
		up: cfg.Metrics.NewGaugeVec(prometheus.GaugeOpts{
			Name: "bonafide_inbox_consumer_up", Help: "1 while a consumer that the service needs exists, is being read and keeps its position.",
		}, []string{"consumer"}),
		lag: cfg.Metrics.NewGaugeVec(prometheus.GaugeOpts{
			Name: "bonafide_inbox_lag_events", Help: "Events that a consumer has yet to acknowledge.",
		}, []string{"consumer"}),
	}
}

// Prune forgets the ids that have been remembered for long enough.
func (in *Inbox) Prune(ctx context.Context) error {
	return in.cfg.DB.DeleteInBatches(ctx, `
		DELETE FROM inbox WHERE ctid = ANY(ARRAY(SELECT ctid FROM inbox WHERE received_at < $1 LIMIT 10000))`,
		in.cfg.Clock.Now().Add(-Retention))
}

// record returns those of ids that were not yet recorded. They are inserted in
// one order so that replicas holding the same events cannot deadlock.
func (p *processor[E]) record(ctx context.Context, tx *postgres.Tx, ids []string) (map[string]bool, error) {
	// Ids that must outlast Retention are post-dated, so that one index prunes them all.
	dated := p.cfg.Clock.Now().Add(max(0, p.consumer.Stream.MaxAge-Retention))
	rows, _ := tx.Query(ctx, `
		INSERT INTO inbox (consumer, event_id, received_at)
		SELECT $1, id, $3 FROM unnest($2::text[]) AS id ORDER BY id COLLATE "C"
		ON CONFLICT DO NOTHING RETURNING event_id`, p.consumer.Name, ids, dated)
	fresh := make(map[string]bool, len(ids))
	var id string
	_, err := pgx.ForEachRow(rows, []any{&id}, func() error {
		fresh[id] = true
		return nil
	})
	return fresh, err
}

type poisonError struct{ error }

func (p poisonError) Unwrap() error { return p.error }

// Poison marks a handler's error as one that no retry will cure.
func Poison(err error) error { return poisonError{err} }

// isPoison also takes in data that Postgres refuses: out of range, against a
// constraint or too large.
func isPoison(err error) bool {
	if _, ok := errors.AsType[poisonError](err); ok {
		return true
	}
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (strings.HasPrefix(pgErr.Code, "22") || strings.HasPrefix(pgErr.Code, "23") || strings.HasPrefix(pgErr.Code, "54"))
}
