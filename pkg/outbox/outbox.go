// Package outbox publishes events if and only if the transaction that wrote
// them commits: at least once, and in order for each entity. It keeps them, to
// refill a stream that loses them.
package outbox

import (
	"cmp"
	"context"
	"embed"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"google.golang.org/protobuf/proto"

	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
)

//go:embed migrations
var migrations embed.FS

// Migration creates the outbox table in a service's schema.
var Migration = postgres.Goose("outbox", migrations)

// MaxPayloadBytes leaves room for headers within NATS's default 1 MiB. A larger
// event could never be published, so it is refused when it is written.
const MaxPayloadBytes = 1000 << 10

// Event is a message to publish.
type Event struct {
	Subject string
	// Entity names what the event is about. Its events keep their order, provided
	// that their transactions hold a lock on it while they add them.
	Entity string
	// Message has its common fields filled in by Add, which is its only owner
	// from then on.
	Message proto.Message
}

// Config is what an Outbox needs.
type Config struct {
	DB  *postgres.DB
	Bus *bus.Bus
	// Streams holds every subject that will be added.
	Streams []bus.Stream
	Clock   clockwork.Clock
	Metrics promauto.Factory
	// Log is told of lost streams. The default is slog's.
	Log *slog.Logger
}

// Outbox is a service's table of events, and the relay that drains it.
type Outbox struct {
	cfg       Config
	wake      chan struct{}
	published prometheus.Counter
	refilled  *prometheus.CounterVec
	oldest    prometheus.Gauge
}

// New returns an Outbox. Nothing is published until Relay runs.
func New(cfg Config) *Outbox {
	cfg.Log = cmp.Or(cfg.Log, slog.Default())
	o := &Outbox{
		cfg:  cfg,
		wake: make(chan struct{}, 1),
		published: cfg.Metrics.NewCounter(prometheus.CounterOpts{
			Name: "bonafide_outbox_published_total", Help: "Events that a stream has acknowledged.",
		}),
		refilled: cfg.Metrics.NewCounterVec(prometheus.CounterOpts{
			Name: "bonafide_outbox_refilled_total", Help: "Events queued again because their stream had lost them.",
		}, []string{"stream"}),
		oldest: cfg.Metrics.NewGauge(prometheus.GaugeOpts{
			Name: "bonafide_outbox_oldest_age_seconds", Help: "How long the oldest unpublished event has waited.",
		}),
	}
	// A series that starts at zero shows its first rise.
	for _, stream := range cfg.Streams {
		o.refilled.WithLabelValues(stream.Name)
	}
	return o
}

// Add validates events and writes them in tx.
func (o *Outbox) Add(ctx context.Context, tx *postgres.Tx, batch ...Event) error {
	if len(batch) == 0 {
		return nil
	}
	var (
		now                          = o.cfg.Clock.Now()
		ids                          []uuid.UUID
		entities, subjects, payloads []string
		expiries                     []time.Time
	)
	for _, event := range batch {
		stream, ok := o.streamOf(event.Subject)
		if !ok {
			return fmt.Errorf("no stream of this service holds %s", event.Subject)
		}
		id, err := eventID(event.Message)
		if err != nil {
			return err
		}
		payload, err := events.Encode(ctx, event.Message, id, now)
		if err != nil {
			return err
		}
		if len(payload) > MaxPayloadBytes {
			return fmt.Errorf("an event on %s takes %d bytes, over the limit of %d", event.Subject, len(payload), MaxPayloadBytes)
		}
		ids, entities, subjects = append(ids, id), append(entities, event.Entity), append(subjects, event.Subject)
		payloads, expiries = append(payloads, string(payload)), append(expiries, now.Add(stream.MaxAge))
	}
	_, err := tx.Exec(ctx, `
		INSERT INTO outbox (event_id, entity, subject, payload, expires_at, traceparent, created_at)
		SELECT *, $6, $7 FROM unnest($1::uuid[], $2::text[], $3::text[], $4::text[], $5::timestamptz[])`,
		ids, entities, subjects, payloads, expiries, telemetry.Traceparent(ctx), now)
	if err != nil {
		return fmt.Errorf("write to the outbox: %w", err)
	}
	tx.AfterCommit(func() {
		select {
		case o.wake <- struct{}{}:
		default:
		}
	})
	return nil
}

// eventID returns the id that a message was given, or a new one.
func eventID(message proto.Message) (uuid.UUID, error) {
	if named, ok := message.(interface{ GetEventId() string }); ok && named.GetEventId() != "" {
		return uuid.Parse(named.GetEventId())
	}
	return uuid.NewV7()
}

// Prune deletes published events that their stream no longer keeps.
func (o *Outbox) Prune(ctx context.Context) error {
	return o.cfg.DB.DeleteInBatches(ctx, `
		DELETE FROM outbox WHERE id IN (
			SELECT id FROM outbox WHERE published_at IS NOT NULL AND expires_at < $1 LIMIT 10000)`, o.cfg.Clock.Now())
}

func (o *Outbox) streamOf(subject string) (bus.Stream, bool) {
	for _, stream := range o.cfg.Streams {
		if slices.ContainsFunc(stream.Subjects, func(filter string) bool { return matches(filter, subject) }) {
			return stream, true
		}
	}
	return bus.Stream{}, false
}

// matches applies a NATS subject filter, where * is one token and > the rest.
func matches(filter, subject string) bool {
	for wanted := range strings.SplitSeq(filter, ".") {
		var token string
		token, subject, _ = strings.Cut(subject, ".")
		switch {
		case token == "":
			return false
		case wanted == ">":
			return true
		case wanted != "*" && wanted != token:
			return false
		}
	}
	return subject == ""
}
