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

// receipt says where a stream put a row's event.
type receipt struct {
	id       int64
	sequence uint64
}

// Relay publishes events until ctx ends or a dependency fails, and refills a stream
// that has lost them. Every replica runs it, and they take turns: parallel relays
// would reorder events.
func (o *Outbox) Relay(ctx context.Context) error {
	if err := o.measureBacklog(ctx); err != nil {
		return err
	}
	// Relay is restarted after any failure, so this also replaces a deleted stream.
	destinations := make(map[string]*destination, len(o.cfg.Streams))
	for _, stream := range o.cfg.Streams {
		holder, err := o.cfg.Bus.Ensure(ctx, stream.Subjects[0], stream)
		if err != nil {
			return err
		}
		destinations[stream.Name] = &destination{Stream: stream, holder: holder}
	}
	poll := time.NewTicker(pollInterval)
	defer poll.Stop()
	for {
		more, err := o.takeTurn(ctx, destinations)
		if err = errors.Join(err, o.measureBacklog(ctx)); err != nil {
			return err
		}
		if more {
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

// pass is one turn of a relay, in which no other replica's runs.
type pass struct {
	*Outbox
	tx           *postgres.Tx
	destinations map[string]*destination
	deadline     *time.Timer
	// publishErr does not undo the transaction, which records what did get through.
	publishErr error
}

// takeTurn makes a pass unless another replica is making one, and reports whether
// there may be more to do.
func (o *Outbox) takeTurn(ctx context.Context, destinations map[string]*destination) (more bool, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	p := &pass{Outbox: o, destinations: destinations, deadline: time.AfterFunc(passTimeout, cancel)}
	defer p.deadline.Stop()
	err = o.cfg.DB.InTx(ctx, func(tx *postgres.Tx) error {
		var ourTurn bool
		if err := tx.QueryRow(ctx, `SELECT pg_try_advisory_xact_lock('outbox'::regclass::oid::bigint)`).Scan(&ourTurn); err != nil || !ourTurn {
			return err
		}
		p.tx = tx
		more, err = p.run(ctx)
		return err
	})
	return more, errors.Join(err, p.publishErr)
}

// run publishes the oldest unpublished rows. It looks for them by their mark,
// not by a cursor, because ids are not handed out in commit order.
func (p *pass) run(ctx context.Context) (more bool, err error) {
	found, _ := p.tx.Query(ctx, `
		SELECT id, event_id::text, entity, subject, payload, traceparent
		FROM outbox WHERE published_at IS NULL ORDER BY id LIMIT $1`, relayBatch)
	rows, err := pgx.CollectRows(found, pgx.RowToStructByPos[row])
	if err != nil {
		return false, err
	}
	inUse := map[*destination]bool{}
	for _, event := range rows {
		if to := p.destinationOf(event); to != nil {
			inUse[to] = true
		}
	}
	for _, to := range p.destinations {
		// After a loss, these rows are no longer the oldest.
		if lost, err := p.inspect(ctx, to, inUse[to]); lost || err != nil {
			return lost, err
		}
	}
	if len(rows) == 0 {
		return false, nil
	}

	var receipts []receipt
	receipts, p.publishErr = p.publish(ctx, rows)
	for to := range inUse {
		if err := to.seen.save(ctx, p.tx); err != nil {
			return false, err
		}
	}
	return len(receipts) > 0, p.markPublished(ctx, receipts)
}

// destinationOf is nil for a row that another release wrote for a stream of its own.
func (p *pass) destinationOf(event row) *destination {
	stream, _ := p.streamOf(event.Subject)
	return p.destinations[stream.Name]
}

func (p *pass) markPublished(ctx context.Context, receipts []receipt) error {
	ids, sequences := make([]int64, len(receipts)), make([]uint64, len(receipts))
	for i, r := range receipts {
		ids[i], sequences[i] = r.id, r.sequence
	}
	p.tx.AfterCommit(func() { p.published.Add(float64(len(receipts))) })
	// Without a join, the plan is a scan of the key however small the table was when it was made.
	_, err := p.tx.Exec(ctx, `
		UPDATE outbox SET published_at = $3, stream_sequence = ($2::bigint[])[array_position($1::bigint[], id)] WHERE id = ANY($1)`,
		ids, sequences, p.cfg.Clock.Now())
	return err
}

// publish sends rows in waves that hold each entity once, so that an event
// leaves only when the one before it is safe.
func (p *pass) publish(ctx context.Context, rows []row) (receipts []receipt, err error) {
	for started := time.Now(); len(rows) > 0 && err == nil && time.Since(started) < passBudget; {
		inWave := make(map[string]bool, len(rows))
		size := 0
		for size < len(rows) && !inWave[rows[size].Entity] {
			inWave[rows[size].Entity] = true
			size++
		}
		var ofWave []receipt
		ofWave, err = p.publishWave(ctx, rows[:size])
		receipts, rows = append(receipts, ofWave...), rows[size:]
	}
	return receipts, err
}

func (p *pass) publishWave(ctx context.Context, wave []row) (receipts []receipt, err error) {
	futures := make([]jetstream.PubAckFuture, 0, len(wave))
	for _, event := range wave {
		message := &nats.Msg{Subject: event.Subject, Data: event.Payload, Header: nats.Header{jetstream.MsgIDHeader: {event.EventID}}}
		if event.Traceparent != "" {
			message.Header.Set(telemetry.TraceparentHeader, event.Traceparent)
		}
		future, sendErr := p.cfg.Bus.JetStream.PublishMsgAsync(message)
		if sendErr != nil {
			err = fmt.Errorf("publish on %s: %w", event.Subject, sendErr)
			break
		}
		futures = append(futures, future)
	}
	for i, future := range futures {
		select {
		case ack := <-future.Ok():
			if sequence, placeErr := p.destinationOf(wave[i]).place(ack); placeErr != nil {
				err = placeErr
			} else {
				receipts = append(receipts, receipt{wave[i].ID, sequence})
			}
		case refusal := <-future.Err():
			err = fmt.Errorf("publish on %s: %w", wave[i].Subject, refusal)
		case <-ctx.Done():
			return receipts, ctx.Err()
		}
	}
	return receipts, err
}

func (o *Outbox) measureBacklog(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, passTimeout)
	defer cancel()
	now := o.cfg.Clock.Now()
	var oldest time.Time
	// An event that was queued again has waited since then, not since it was written.
	err := o.cfg.DB.QueryRow(ctx, `
		SELECT greatest(
			coalesce((SELECT created_at FROM outbox WHERE published_at IS NULL ORDER BY id LIMIT 1), $1),
			(SELECT max(refilled_at) FROM outbox_streams))`, now).Scan(&oldest)
	if err == nil {
		o.oldest.Set(max(0, now.Sub(oldest).Seconds()))
	}
	return err
}
