package outbox

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/bonafide-trust/bonafide/internal/lostwrites"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

const (
	// searchInterval finds a search that another replica began; our own wake the loop.
	searchInterval = 5 * time.Second
	searchBatch    = 1000
)

// search is the part of a stream that came after the database last saw it in an earlier run.
// An event's row is committed before the event is published, and so before any sighting of it.
// Whatever the database has lost is therefore in this part.
type search struct {
	ID                          int64
	Name, Holder                string
	AfterSequence, LastSequence uint64
}

// planSearch leaves out dead letters. One that is in its stream has not been lost.
func (p *pass) planSearch(ctx context.Context, before, now sighting) error {
	if before.ServerRun == now.ServerRun || before.LastSequence >= now.LastSequence || now.Name == events.DeadLetterStream.Name {
		return nil
	}
	p.tx.AfterCommit(func() { signal(p.wakeSearch) })
	_, err := p.tx.Exec(ctx, `INSERT INTO outbox_searches (name, holder, after_sequence, last_sequence) VALUES ($1, $2, $3, $4)`,
		now.Name, now.Holder, before.LastSequence, now.LastSequence)
	return err
}

// FindLost records the service's events that a stream holds and the database has lost, and
// gives them to the restorer. It runs until ctx ends or something fails.
func (o *Outbox) FindLost(ctx context.Context, restorer lostwrites.Restorer) error {
	for tick := time.Tick(searchInterval); ; {
		if err := o.searchAndRestore(ctx, restorer); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-o.wakeSearch:
		case <-tick:
		}
	}
}

func (o *Outbox) searchAndRestore(ctx context.Context, restorer lostwrites.Restorer) error {
	rows, _ := o.cfg.DB.Query(ctx, `SELECT id, name, holder, after_sequence, last_sequence FROM outbox_searches ORDER BY id`)
	searches, err := pgx.CollectRows(rows, pgx.RowToStructByPos[search])
	if err != nil {
		return err
	}
	for _, s := range searches {
		if err := o.search(ctx, s, restorer); err != nil {
			return fmt.Errorf("search the stream %s for lost writes: %w", s.Holder, err)
		}
	}
	for more := true; more && err == nil; {
		err = o.cfg.DB.InTx(ctx, func(tx *postgres.Tx) (err error) {
			// Another replica may have begun a search since.
			if err := tx.QueryRow(ctx, `SELECT NOT EXISTS (SELECT FROM outbox_searches)`).Scan(&more); err != nil || !more {
				return err
			}
			more, err = restorer.RestoreSome(ctx, tx)
			return err
		})
	}
	return err
}

func (o *Outbox) search(ctx context.Context, s search, restorer lostwrites.Restorer) error {
	opening, cancel := context.WithTimeout(ctx, lookTimeout)
	defer cancel()
	stream, err := o.cfg.Bus.JetStream.Stream(opening, s.Holder)
	if err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
		return err
	}
	for _, ours := range o.cfg.Streams {
		if ours.Name != s.Name || stream == nil {
			continue
		}
		for _, subject := range ours.Subjects {
			record := func(batch []*jetstream.RawStreamMsg) error { return o.recordLost(ctx, batch, restorer) }
			if err := lostwrites.ReadStream(ctx, stream, subject, s.AfterSequence, s.LastSequence, searchBatch, record); err != nil {
				return err
			}
		}
	}
	_, err = o.cfg.DB.Exec(ctx, `DELETE FROM outbox_searches WHERE id = $1`, s.ID)
	return err
}

// recordLost records those of some messages that are this service's, and have no row.
func (o *Outbox) recordLost(ctx context.Context, batch []*jetstream.RawStreamMsg, restorer lostwrites.Restorer) error {
	var (
		ours []lostwrites.Event
		ids  []uuid.UUID
	)
	for _, message := range batch {
		if id, err := uuid.Parse(message.Header.Get(jetstream.MsgIDHeader)); err == nil && message.Header.Get(serviceHeader) == o.cfg.Service {
			event := lostwrites.Event{ID: id, Subject: message.Subject, Sequence: message.Sequence, StoredAt: message.Time, Payload: message.Data}
			ours, ids = append(ours, event), append(ids, id)
		}
	}
	if len(ours) == 0 {
		return nil
	}
	rows, _ := o.cfg.DB.Query(ctx, `SELECT event_id FROM outbox JOIN unnest($1::uuid[]) AS wanted (event_id) USING (event_id)`, ids)
	kept, err := pgx.CollectRows(rows, pgx.RowTo[uuid.UUID])
	lost := slices.DeleteFunc(ours, func(event lostwrites.Event) bool { return slices.Contains(kept, event.ID) })
	if err != nil || len(lost) == 0 {
		return err
	}
	o.cfg.Log.ErrorContext(ctx, "the database has lost changes that were already published", "events", len(lost), "subject", lost[0].Subject)
	return restorer.Record(ctx, o.cfg.DB, lost)
}

// Recovered reports whether a stream has been searched since the database server last
// started or changed, and all that was found has been offered to the restorer.
func Recovered(ctx context.Context, tx *postgres.Tx, stream string) (recovered bool, err error) {
	err = tx.QueryRow(ctx, `
		SELECT NOT EXISTS (SELECT FROM outbox_streams WHERE name = $1 AND server_run <> `+lostwrites.ServerRun+`)
		   AND NOT EXISTS (SELECT FROM outbox_searches) AND NOT EXISTS (SELECT FROM lost_writes WHERE restored IS NULL)`, stream).Scan(&recovered)
	return recovered, err
}
