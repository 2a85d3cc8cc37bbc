package outbox

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
)

const (
	relayBatch = 500
	// pollInterval finds what other replicas wrote; our own commits wake the relay.
	pollInterval = 250 * time.Millisecond
	passTimeout  = 15 * time.Second
	// passBudget ends a pass early on a slow broker, leaving time to record it.
	passBudget = 3 * time.Second
)

type row struct {
	ID          int64
	EventID     string
	Entity      string
	Subject     string
	Payload     []byte
	Traceparent string
}

// Relay publishes events until ctx ends or a dependency fails. Every replica
// runs it, and they take turns: parallel relays would reorder events.
func (o *Outbox) Relay(ctx context.Context) error {
	if err := o.measureBacklog(ctx); err != nil {
		return err
	}
	// Relay is restarted after any failure, so this also replaces a deleted stream.
	for _, stream := range o.cfg.Streams {
		if _, err := o.cfg.Bus.Ensure(ctx, stream.Subjects[0], stream); err != nil {
			return err
		}
	}
	poll := time.NewTicker(pollInterval)
	defer poll.Stop()
	for {
		published, err := o.pass(ctx)
		if err = errors.Join(err, o.measureBacklog(ctx)); err != nil {
			return err
		}
		if published > 0 {
			continue
		}
		select {
		case <-ctx.Done():
			return nil
		case <-o.wake:
		case <-poll.C:
		}
	}
}

// pass publishes the oldest unpublished rows. It looks for them by their mark,
// not by a cursor, because ids are not handed out in commit order.
func (o *Outbox) pass(ctx context.Context) (published int, err error) {
	ctx, cancel := context.WithTimeout(ctx, passTimeout)
	defer cancel()
	var publishErr error
	err = o.cfg.DB.InTx(ctx, func(tx *postgres.Tx) error {
		var ourTurn bool
		if err := tx.QueryRow(ctx, `SELECT pg_try_advisory_xact_lock('outbox'::regclass::oid::bigint)`).Scan(&ourTurn); err != nil || !ourTurn {
			return err
		}
		found, _ := tx.Query(ctx, `
			SELECT id, event_id::text, entity, subject, payload, traceparent
			FROM outbox WHERE published_at IS NULL ORDER BY id LIMIT $1`, relayBatch)
		rows, err := pgx.CollectRows(found, pgx.RowToStructByPos[row])
		if err != nil || len(rows) == 0 {
			return err
		}
		var acknowledged []int64
		acknowledged, publishErr = o.publish(ctx, rows)
		published = len(acknowledged)
		_, err = tx.Exec(ctx, `UPDATE outbox SET published_at = $2 WHERE id = ANY($1)`, acknowledged, o.cfg.Clock.Now())
		return err
	})
	o.published.Add(float64(published))
	return published, errors.Join(err, publishErr)
}

// publish sends rows in waves that hold each entity once, so that an event
// leaves only when the one before it is safe.
func (o *Outbox) publish(ctx context.Context, rows []row) (acknowledged []int64, err error) {
	for started := time.Now(); len(rows) > 0 && err == nil && time.Since(started) < passBudget; {
		inWave := make(map[string]bool, len(rows))
		size := 0
		for size < len(rows) && !inWave[rows[size].Entity] {
			inWave[rows[size].Entity] = true
			size++
		}
		var ids []int64
		ids, err = o.publishWave(ctx, rows[:size])
		acknowledged, rows = append(acknowledged, ids...), rows[size:]
	}
	return acknowledged, err
}

func (o *Outbox) publishWave(ctx context.Context, wave []row) (acknowledged []int64, err error) {
	futures := make([]jetstream.PubAckFuture, 0, len(wave))
	for _, event := range wave {
		message := &nats.Msg{Subject: event.Subject, Data: event.Payload, Header: nats.Header{jetstream.MsgIDHeader: {event.EventID}}}
		if event.Traceparent != "" {
			message.Header.Set(telemetry.TraceparentHeader, event.Traceparent)
		}
		future, sendErr := o.cfg.Bus.JetStream.PublishMsgAsync(message)
		if sendErr != nil {
			err = fmt.Errorf("publish on %s: %w", event.Subject, sendErr)
			break
		}
		futures = append(futures, future)
	}
	for i, future := range futures {
		select {
		case <-future.Ok():
			acknowledged = append(acknowledged, wave[i].ID)
		case refusal := <-future.Err():
			err = fmt.Errorf("publish on %s: %w", wave[i].Subject, refusal)
		case <-ctx.Done():
			return acknowledged, ctx.Err()
		}
	}
	return acknowledged, err
}

func (o *Outbox) measureBacklog(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, passTimeout)
	defer cancel()
	now := o.cfg.Clock.Now()
	var oldest time.Time
	err := o.cfg.DB.QueryRow(ctx, `
		SELECT coalesce((SELECT created_at FROM outbox WHERE published_at IS NULL ORDER BY id LIMIT 1), $1)`, now).Scan(&oldest)
	if err == nil {
		o.oldest.Set(max(0, now.Sub(oldest).Seconds()))
	}
	return err
}
