package inbox

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/bonafide-trust/bonafide/internal/lostwrites"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

// keepPosition notes how far a durable has come. After a restart, a failover or a restore of
// the database, it first handles again what was delivered since the position that the
// database still has. The inbox skips every event whose effect survived.
func (p *processor[E]) keepPosition(ctx context.Context, durable *jetstream.ConsumerInfo) error {
	var (
		position         uint64
		storedRun, isRun string
	)
	name, acknowledged := durable.Name, durable.AckFloor.Stream
	queryCtx, cancel := context.WithTimeout(ctx, handleTimeout)
	defer cancel()
	err := p.cfg.DB.QueryRow(queryCtx, `SELECT acknowledged, server_run, `+lostwrites.ServerRun+` FROM inbox_positions WHERE durable = $1`, name).
		Scan(&position, &storedRun, &isRun)
	switch {
	case postgres.IsNoRows(err):
		_, err = p.cfg.DB.Exec(queryCtx, `INSERT INTO inbox_positions VALUES ($1, $2, `+lostwrites.ServerRun+`) ON CONFLICT DO NOTHING`, name, acknowledged)
	case err != nil:
	case storedRun != isRun:
		if err = p.rewind(ctx, durable.Stream, name, position); err == nil {
			_, err = p.cfg.DB.Exec(ctx, `UPDATE inbox_positions SET server_run = $3 WHERE durable = $1 AND server_run = $2`, name, storedRun, isRun)
		}
	case position != acknowledged:
		// The server may have changed since it was asked, and then this writes nothing.
		_, err = p.cfg.DB.Exec(queryCtx,
			`UPDATE inbox_positions SET acknowledged = $2 WHERE durable = $1 AND server_run = `+lostwrites.ServerRun, name, acknowledged)
	}
	return err
}

// Rereading reports whether one of the durables has yet to look for effects that the database
// has lost. Until it has, what NATS counts as acknowledged may be missing.
func Rereading(ctx context.Context, tx *postgres.Tx, durables ...Durable) (rereading bool, err error) {
	names := make([]string, len(durables))
	for i, durable := range durables {
		names[i] = durable.Name
	}
	err = tx.QueryRow(ctx, `SELECT EXISTS (SELECT FROM inbox_positions WHERE durable = ANY($1) AND server_run <> `+lostwrites.ServerRun+`)`, names).
		Scan(&rereading)
	return rereading, err
}

func (p *processor[E]) rewind(ctx context.Context, streamName, name string, position uint64) error {
	opening, cancel := context.WithTimeout(ctx, handleTimeout)
	defer cancel()
	stream, err := p.cfg.Bus.JetStream.Stream(opening, streamName)
	if err != nil {
		return err
	}
	// It is asked anew, since the earlier server may have taken more effects meanwhile.
	consumer, err := stream.Consumer(opening, name)
	if err != nil {
		return err
	}
	durable := consumer.CachedInfo()
	acknowledged, subject := max(position, durable.AckFloor.Stream), durable.Config.FilterSubject
	if position < durable.AckFloor.Stream && stream.CachedInfo().Config.Retention != jetstream.LimitsPolicy {
		p.cfg.Log.WarnContext(ctx, "a stream deletes what is acknowledged, so any effects that the database has lost stay lost",
			"stream", streamName, "consumer", name)
	}
	lost, err := p.reread(ctx, stream, subject, position, acknowledged)
	if lost.count > 0 {
		p.cfg.Log.ErrorContext(ctx, "the database had lost the effects of events, which are applied again", "consumer", name, "events", lost.count)
		detail := fmt.Sprintf("the consumer %s had lost the effects of %d events", name, lost.count)
		err = errors.Join(err, lostwrites.Note(ctx, p.cfg.DB, lostwrites.Effects, lost.since, true, detail))
	}
	if err != nil {
		return err
	}
	// Of these, one that has no effect yet may only be waiting its turn, so it proves no loss.
	_, err = p.reread(ctx, stream, subject, acknowledged, durable.Delivered.Stream)
	return err
}

// applied counts the events of a rereading that had no effect before.
type applied struct {
	count int
	since time.Time
}

func (p *processor[E]) reread(ctx context.Context, stream jetstream.Stream, subject string, after, upTo uint64) (result applied, err error) {
	again := *p
	again.onHandled = func(deliveries []Delivery[E]) {
		if result.count == 0 {
			result.since = deliveries[0].StoredAt
		}
		result.count += len(deliveries)
	}
	err = lostwrites.ReadStream(ctx, stream, subject, after, upTo, max(p.consumer.Batch, 1), func(stored []*jetstream.RawStreamMsg) error {
		var failed bool
		batch := make([]message, len(stored))
		for i, raw := range stored {
			batch[i] = storedMessage{raw: raw, stream: stream.CachedInfo().Config.Name, failed: &failed}
		}
		batchCtx, cancel := context.WithTimeout(ctx, handleTimeout)
		defer cancel()
		if again.processLive(batchCtx, batch); failed {
			return errors.New("events that were read again could not be handled")
		}
		return nil
	})
	return result, err
}

// storedMessage is read from a stream by its sequence. It has no delivery to acknowledge.
type storedMessage struct {
	raw    *jetstream.RawStreamMsg
	stream string
	failed *bool
}

func (m storedMessage) Subject() string      { return m.raw.Subject }
func (m storedMessage) Data() []byte         { return m.raw.Data }
func (m storedMessage) Headers() nats.Header { return m.raw.Header }
func (storedMessage) Ack() error             { return nil }
func (storedMessage) Term() error            { return nil }

func (m storedMessage) NakWithDelay(time.Duration) error {
	*m.failed = true
	return nil
}

func (m storedMessage) Metadata() (*jetstream.MsgMetadata, error) {
	sequence := jetstream.SequencePair{Stream: m.raw.Sequence}
	return &jetstream.MsgMetadata{Stream: m.stream, Sequence: sequence, Timestamp: m.raw.Time, NumDelivered: 1}, nil
}
