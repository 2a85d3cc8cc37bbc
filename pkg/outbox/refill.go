package outbox

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

const (
	// lookInterval is how soon the loss of a stream that gets no events is noticed.
	lookInterval = 2 * time.Second
	lookTimeout  = 3 * time.Second
	// refillTimeout allows for rewriting every row that was kept.
	refillTimeout = time.Hour
)

// destination is one of the service's streams, as one run of the relay knows it.
type destination struct {
	bus.Stream
	holder   string
	lookedAt time.Time
	// seen is current within a pass that has events for the stream, and floor is where
	// the stream ended when that pass began.
	seen  sighting
	floor uint64
}

// place returns the sequence to record for an acknowledged event. It fails if the
// stream was replaced in mid-pass, so that no more events overtake the refill.
func (to *destination) place(ack *jetstream.PubAck) (uint64, error) {
	if to == nil || ack.Stream != to.holder {
		return 0, nil
	}
	if ack.Sequence <= to.floor && !ack.Duplicate {
		return 0, fmt.Errorf("the stream %s has gone back from sequence %d to %d", to.holder, to.floor, ack.Sequence)
	}
	to.seen.LastSequence = max(to.seen.LastSequence, ack.Sequence)
	return ack.Sequence, nil
}

// look asks NATS how a stream stands.
func (o *Outbox) look(ctx context.Context, to *destination) (*jetstream.StreamInfo, error) {
	ctx, cancel := context.WithTimeout(ctx, lookTimeout)
	defer cancel()
	stream, err := o.cfg.Bus.JetStream.Stream(ctx, to.holder)
	to.lookedAt = time.Now()
	if err != nil {
		return nil, fmt.Errorf("look at the stream %s: %w", to.holder, err)
	}
	return stream.CachedInfo(), nil
}

// inspect looks for lost events in a stream that is about to get more, or that is
// due a look, and queues them again. It reports whether it found a loss.
func (p *pass) inspect(ctx context.Context, to *destination, hasEvents bool) (bool, error) {
	if !hasEvents && time.Since(to.lookedAt) < lookInterval {
		return false, nil
	}
	info, err := p.look(ctx, to)
	if err != nil {
		// A stream without a leader must not hold up the events of another.
		if !hasEvents && !errors.Is(err, jetstream.ErrStreamNotFound) && p.cfg.Bus.Connected() {
			return false, nil
		}
		return false, err
	}
	to.seen, to.floor = sightingOf(to.Name, info), info.State.LastSeq
	before, err := lastSighting(ctx, p.tx, to.Name)
	if postgres.IsNoRows(err) {
		return false, to.seen.save(ctx, p.tx)
	}
	if err != nil {
		return false, err
	}
	lost, found := lossSince(before, info)
	switch {
	case !found && hasEvents:
		// It is saved with the acknowledgements.
		return false, nil
	case !found:
	case to.holder != to.Name:
		// Its owner chose what it holds, and its consumers may not expect old events.
		p.cfg.Log.WarnContext(ctx, "a stream that is not ours has lost events, and is not refilled", "stream", to.holder)
	default:
		if err := p.refill(ctx, to, lost); err != nil {
			return false, fmt.Errorf("refill the stream %s: %w", to.Name, err)
		}
	}
	return found, to.seen.save(ctx, p.tx)
}

// refill marks the lost events as unpublished. They then leave as they did the first
// time: in order, under the same ids, and ahead of all that is newer.
func (p *pass) refill(ctx context.Context, to *destination, lost loss) error {
	p.deadline.Reset(refillTimeout)
	now, subjects := p.cfg.Clock.Now(), subjectPattern(to.Subjects)
	queued, err := p.tx.Exec(ctx, `
		UPDATE outbox SET published_at = NULL, stream_sequence = NULL
		WHERE published_at IS NOT NULL AND expires_at > $1 AND subject ~ $2 AND coalesce(stream_sequence >= $3, $4)`,
		now, subjects, lost.from, lost.whole)
	if err != nil {
		return err
	}
	if lost.whole {
		// The places of those that stay out would be taken for places in the new stream.
		_, err := p.tx.Exec(ctx, `UPDATE outbox SET stream_sequence = 0 WHERE stream_sequence > 0 AND subject ~ $1`, subjects)
		if err != nil {
			return err
		}
	}
	p.tx.AfterCommit(func() {
		p.refilled.WithLabelValues(to.Name).Add(float64(queued.RowsAffected()))
		p.cfg.Log.WarnContext(ctx, "a stream was lost or set back, and is being refilled", "stream", to.Name, "events", queued.RowsAffected())
	})
	_, err = p.tx.Exec(ctx, `UPDATE outbox_streams SET refilled_at = $2 WHERE name = $1`, to.Name, now)
	return err
}

// subjectPattern turns NATS subject filters into one regular expression.
func subjectPattern(filters []string) string {
	wildcards := strings.NewReplacer(`\*`, `[^.]+`, `>`, `.+`)
	alternatives := make([]string, len(filters))
	for i, filter := range filters {
		alternatives[i] = wildcards.Replace(regexp.QuoteMeta(filter))
	}
	return "^(?:" + strings.Join(alternatives, "|") + ")$"
}
