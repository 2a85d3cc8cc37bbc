// Package outbox publishes an event if and only if the transaction that wrote it commits.
//
// Delivery is at least once, and in order for each entity. Nothing else orders events: one
// that is refused, that is for a stream that is down, or that is part of a bulk job holds up
// only the events of its own entity. Published events are kept, to refill a stream that
// loses them. The other way round, FindLost finds in the streams what the database has lost.
package outbox

import (
	"cmp"
	"context"
	"embed"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"golang.org/x/time/rate"
	"google.golang.org/protobuf/proto"

	"github.com/bonafide-trust/bonafide/internal/lostwrites"
	"github.com/bonafide-trust/bonafide/internal/subjects"
	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
)

//go:embed migrations
var migrations embed.FS

// Migration creates the outbox table in a service's schema.
var Migration = lostwrites.Before(postgres.Goose("outbox", migrations))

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
	// Bulk marks one of very many, as of an import. Other entities' events go first.
	Bulk bool
}

// Config is what an Outbox needs.
type Config struct {
	// Service marks the events as this service's, which FindLost needs.
	Service string
	DB      *postgres.DB
	Bus     *bus.Bus
	// Streams holds every subject that will be added.
	Streams []bus.Stream
	Clock   clockwork.Clock
	Metrics promauto.Factory
	// Log is told of lost streams. The default is slog's.
	Log *slog.Logger
}

// Outbox is a service's table of events, and the relay that drains it.
type Outbox struct {
	cfg              Config
	wake, wakeSearch chan struct{}
	complaints       rate.Sometimes

	published       prometheus.Counter
	refilled        *prometheus.CounterVec
	streamUp        *prometheus.GaugeVec
	oldest, refused prometheus.Gauge
}

// New returns an Outbox. Nothing is published until Relay runs.
func New(cfg Config) *Outbox {
	cfg.Log = cmp.Or(cfg.Log, slog.Default())
	o := &Outbox{
		cfg:        cfg,
		wake:       make(chan struct{}, 1),
		wakeSearch: make(chan struct{}, 1),
		complaints: rate.Sometimes{Interval: 30 * time.Second},
		streamUp: cfg.Metrics.NewGaugeVec(prometheus.GaugeOpts{
			Name: "bonafide_outbox_stream_up", Help: "1 while a stream that the service publishes to exists and answers.",
		}, []string{"stream"}),
		refused: cfg.Metrics.NewGauge(prometheus.GaugeOpts{
			Name: "bonafide_outbox_refused_events", Help: "Events that NATS has refused, and that wait to be tried again.",
		}),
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
		now                              = o.cfg.Clock.Now()
		ids                              []uuid.UUID
		entities, subjectNames, payloads []string
		expiries                         []time.Time
		bulk                             []bool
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
		ids, entities, subjectNames = append(ids, id), append(entities, event.Entity), append(subjectNames, event.Subject)
		payloads, expiries, bulk = append(payloads, string(payload)), append(expiries, now.Add(stream.MaxAge)), append(bulk, event.Bulk)
	}
	_, err := tx.Exec(ctx, `
		INSERT INTO outbox (event_id, entity, subject, payload, expires_at, bulk, traceparent, created_at)
		SELECT *, $7, $8 FROM unnest($1::uuid[], $2::text[], $3::text[], $4::text[], $5::timestamptz[], $6::boolean[])`,
		ids, entities, subjectNames, payloads, expiries, bulk, telemetry.Traceparent(ctx), now)
	if err != nil {
		return fmt.Errorf("write to the outbox: %w", err)
	}
	tx.AfterCommit(o.wakeRelay)
	return nil
}

func (o *Outbox) wakeRelay() { signal(o.wake) }

func signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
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
		if slices.ContainsFunc(stream.Subjects, func(filter string) bool { return subjects.Covers(filter, subject) }) {
			return stream, true
		}
	}
	return bus.Stream{}, false
}
