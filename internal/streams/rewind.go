package streams

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

const (
	fetchBatch = 500
	// clockSkew is how far the NATS servers' clocks may be behind the one that dated the backup.
	clockSkew = 5 * time.Minute
)

// Orphan is an event of which the database has no record: its write was lost to a restore.
type Orphan struct {
	Stream   string          `json:"stream"`
	Sequence uint64          `json:"sequence"`
	Subject  string          `json:"subject"`
	StoredAt time.Time       `json:"storedAt"`
	Event    json.RawMessage `json:"event"`
}

// Rewind is what it takes to make the streams agree with a database that has gone back in time.
type Rewind struct {
	js      jetstream.JetStream
	streams []Stream
	Orphans []Orphan
}

// PlanRewind finds the orphans among the events stored since a time. It changes nothing.
func PlanRewind(ctx context.Context, db *postgres.DB, js jetstream.JetStream, since time.Time) (*Rewind, error) {
	found, err := Survey(ctx, js)
	if err != nil {
		return nil, err
	}
	// The streams are read first. An event is in its outbox before it is in a stream,
	// so one that is written meanwhile is never taken for an orphan.
	var stored []Orphan
	var ids []uuid.UUID
	for _, stream := range found {
		if !stream.isFilledFromOutboxes() {
			continue
		}
		err := readSince(ctx, js, stream.Config.Name, since.Add(-clockSkew), func(message jetstream.Msg, at *jetstream.MsgMetadata) {
			// What has no id of ours, or is not JSON, never came from an outbox.
			if id, err := uuid.Parse(message.Headers().Get(jetstream.MsgIDHeader)); err == nil && json.Valid(message.Data()) {
				stored, ids = append(stored, Orphan{at.Stream, at.Sequence.Stream, message.Subject(), at.Timestamp.UTC(), message.Data()}), append(ids, id)
			}
		})
		if err != nil {
			return nil, fmt.Errorf("read the stream %s: %w", stream.Config.Name, err)
		}
	}
	known, err := recorded(ctx, db, ids)
	if err != nil {
		return nil, err
	}
	plan := &Rewind{js: js, streams: found}
	for i, event := range stored {
		if !known[ids[i]] {
			plan.Orphans = append(plan.Orphans, event)
		}
	}
	return plan, nil
}

func readSince(ctx context.Context, js jetstream.JetStream, stream string, since time.Time, each func(jetstream.Msg, *jetstream.MsgMetadata)) error {
	reader, err := js.CreateConsumer(ctx, stream, jetstream.ConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartTimePolicy, OptStartTime: &since, AckPolicy: jetstream.AckNonePolicy, InactiveThreshold: time.Minute,
	})
	if err != nil {
		return err
	}
	defer func() { _ = js.DeleteConsumer(ctx, stream, reader.CachedInfo().Name) }()
	for left := reader.CachedInfo().NumPending; left > 0; {
		batch, err := reader.Fetch(int(min(left, fetchBatch))) //nolint:gosec // It is at most fetchBatch.
		if err != nil {
			return err
		}
		before := left
		for message := range batch.Messages() {
			at, err := message.Metadata()
			if err != nil {
				return err
			}
			each(message, at)
			left--
		}
		if err := errors.Join(batch.Error(), ctx.Err()); err != nil {
			return err
		}
		if left == before {
			return fmt.Errorf("%d of its events did not arrive; try again", left)
		}
	}
	return nil
}

// recorded returns those of ids that some outbox holds.
func recorded(ctx context.Context, db *postgres.DB, ids []uuid.UUID) (map[uuid.UUID]bool, error) {
	rows, _ := db.Query(ctx, `SELECT schemaname FROM pg_tables WHERE tablename = 'outbox' ORDER BY 1`)
	schemas, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return nil, err
	}
	if len(schemas) == 0 {
		return nil, errors.New("this database has no outboxes: restore the backup into it first")
	}
	known := map[uuid.UUID]bool{}
	for _, schema := range schemas {
		var id uuid.UUID
		rows, _ := db.Query(ctx, `SELECT event_id FROM `+pgx.Identifier{schema, "outbox"}.Sanitize()+` JOIN unnest($1::uuid[]) AS wanted (event_id) USING (event_id)`, ids)
		_, err := pgx.ForEachRow(rows, []any{&id}, func() error {
			known[id] = true
			return nil
		})
		if err != nil {
			return nil, fmt.Errorf("read the outbox of %s, for which postgres.url must name the role that provisioned the services: %w", schema, err)
		}
	}
	return known, nil
}

// Consumers names the durables that Apply deletes.
func (r *Rewind) Consumers() []string {
	names := []string{}
	for _, stream := range r.streams {
		for _, consumer := range stream.Consumers {
			names = append(names, consumer.Name)
		}
	}
	return names
}

// Apply deletes the orphans, and then our consumers, whose acknowledgements are of
// effects that the database has lost. Services make them again and read from the
// start, skipping what their inboxes have seen. It can be repeated.
func (r *Rewind) Apply(ctx context.Context) error {
	var stream jetstream.Stream
	for _, orphan := range r.Orphans {
		var err error
		if stream == nil || stream.CachedInfo().Config.Name != orphan.Stream {
			stream, err = r.js.Stream(ctx, orphan.Stream)
		}
		if err == nil {
			err = stream.DeleteMsg(ctx, orphan.Sequence)
		}
		if err != nil {
			return fmt.Errorf("delete event %d of %s: %w", orphan.Sequence, orphan.Stream, err)
		}
	}
	// The twins by which ours are known go last, so that a second try finds the rest.
	for _, twins := range []bool{false, true} {
		for _, stream := range r.streams {
			for _, consumer := range stream.Consumers {
				if isTwin(consumer) != twins {
					continue
				}
				if err := r.js.DeleteConsumer(ctx, consumer.Stream, consumer.Name); err != nil && !errors.Is(err, jetstream.ErrConsumerNotFound) {
					return fmt.Errorf("delete the consumer %s: %w", consumer.Name, err)
				}
			}
		}
	}
	return nil
}
