package outbox

import (
	"context"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/bonafide-trust/bonafide/pkg/telemetry"
)

// serviceHeader names the service that published an event, since some share a stream.
const serviceHeader = "Bonafide-Service"

// receipt says where a stream put a row's event.
type receipt struct {
	id       int64
	sequence uint64
}

// refusal is an event that NATS would not take, although it could be reached.
type refusal struct {
	row
	cause error
}

// sent is what became of a pass's rows. One that is in neither list is tried again at once.
type sent struct {
	receipts []receipt
	refusals []refusal
	// stopped holds the entities of which an event did not get through.
	stopped map[string]bool
	// broken ends the pass, because NATS or a stream has gone.
	broken bool
}

// publish sends rows in waves that hold each entity once, so that an event
// leaves only when the one before it is safe.
func (p *pass) publish(ctx context.Context, rows []row) *sent {
	result := &sent{stopped: map[string]bool{}}
	for started := time.Now(); len(rows) > 0 && !result.broken && time.Since(started) < passBudget; {
		var wave, later []row
		inWave := make(map[string]bool, len(rows))
		for _, event := range rows {
			switch {
			case result.stopped[event.Entity]:
			case inWave[event.Entity]:
				later = append(later, event)
			default:
				wave, inWave[event.Entity] = append(wave, event), true
			}
		}
		p.publishWave(ctx, wave, result)
		rows = later
	}
	return result
}

func (p *pass) publishWave(ctx context.Context, wave []row, result *sent) {
	futures := make([]jetstream.PubAckFuture, len(wave))
	for i, event := range wave {
		var err error
		if futures[i], err = p.cfg.Bus.JetStream.PublishMsgAsync(p.messageOf(event)); err != nil {
			p.fail(event, err, result)
		}
	}
	for i, event := range wave {
		if futures[i] == nil {
			continue
		}
		select {
		case ack := <-futures[i].Ok():
			to := p.destinationOf(event)
			if sequence, err := to.place(ack); err != nil {
				result.broken = true
				p.destinations.markDown(ctx, to, err)
			} else {
				result.receipts = append(result.receipts, receipt{event.ID, sequence})
			}
		case err := <-futures[i].Err():
			p.fail(event, err, result)
		case <-ctx.Done():
			result.broken = true
			return
		}
	}
}

func (p *pass) messageOf(event row) *nats.Msg {
	message := &nats.Msg{Subject: event.Subject, Data: event.Payload, Header: nats.Header{jetstream.MsgIDHeader: {event.EventID}}}
	if event.Traceparent != "" {
		message.Header.Set(telemetry.TraceparentHeader, event.Traceparent)
	}
	if p.cfg.Service != "" {
		message.Header.Set(serviceHeader, p.cfg.Service)
	}
	return message
}

func (p *pass) fail(event row, cause error, result *sent) {
	result.stopped[event.Entity] = true
	if p.cfg.Bus.Connected() {
		result.refusals = append(result.refusals, refusal{event, cause})
	} else {
		result.broken = true
	}
}

func (p *pass) markPublished(ctx context.Context, receipts []receipt) error {
	ids, sequences := make([]int64, len(receipts)), make([]uint64, len(receipts))
	for i, r := range receipts {
		ids[i], sequences[i] = r.id, r.sequence
	}
	p.tx.AfterCommit(func() { p.published.Add(float64(len(receipts))) })
	// Without a join, the plan is a scan of the key however small the table was when it was made.
	_, err := p.tx.Exec(ctx, `
		UPDATE outbox SET published_at = $3, stream_sequence = ($2::bigint[])[array_position($1::bigint[], id)], retry_at = NULL
		WHERE id = ANY($1)`, ids, sequences, p.cfg.Clock.Now())
	return err
}

// markRefused sets each event aside, for twice as long each time, up to about a minute.
func (p *pass) markRefused(ctx context.Context, refusals []refusal) error {
	if len(refusals) == 0 {
		return nil
	}
	ids, causes := make([]int64, len(refusals)), make([]string, len(refusals))
	for i, r := range refusals {
		ids[i], causes[i] = r.ID, r.cause.Error()
	}
	first := refusals[0]
	p.complaints.Do(func() {
		p.cfg.Log.WarnContext(ctx, "NATS refuses events; they will be tried again", "events", len(refusals),
			"event_id", first.EventID, "subject", first.Subject, "bytes", len(first.Payload), "error", first.cause)
	})
	_, err := p.tx.Exec(ctx, `
		UPDATE outbox SET failures = failures + 1, failure = ($2::text[])[array_position($1::bigint[], id)],
			retry_at = clock_timestamp() + interval '250 milliseconds' * 2 ^ least(failures, 8)
		WHERE id = ANY($1)`, ids, causes)
	return err
}
