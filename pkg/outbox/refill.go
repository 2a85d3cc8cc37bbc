package outbox

import (
	"context"
	"fmt"
	"time"

	"github.com/bonafide-trust/bonafide/internal/lostwrites"
	"github.com/bonafide-trust/bonafide/internal/subjects"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

const (
	// lookInterval is how soon the loss of a stream that gets no events is noticed.
	lookInterval = 2 * time.Second
	// refillTimeout allows for rewriting every row that was kept.
	refillTimeout = time.Hour
)

// inspect looks at a stream that is about to get more events, or that is due a look. It
// queues again what the stream has lost, and plans a search for what the database may have.
// It reports whether the stream is down or had lost events.
func (p *pass) inspect(ctx context.Context, to *destination, hasEvents bool) (changed bool, err error) {
	if to.holder == "" || !hasEvents && time.Since(to.lookedAt) < lookInterval {
		return false, nil
	}
	info, err := p.look(ctx, to.holder)
	if to.lookedAt = time.Now(); err != nil {
		p.destinations.markDown(ctx, to, err)
		return true, nil
	}
	to.seen, to.floor = sightingOf(to.Name, info), info.State.LastSeq
	if err := p.tx.QueryRow(ctx, `SELECT `+lostwrites.ServerRun).Scan(&to.seen.ServerRun); err != nil {
		return false, err
	}
	before, err := lastSighting(ctx, p.tx, to.Name)
	if postgres.IsNoRows(err) {
		return false, to.seen.save(ctx, p.tx)
	}
	if err != nil {
		return false, err
	}
	lost, found := lossSince(before, info)
	switch {
	case !found && hasEvents && before.ServerRun == to.seen.ServerRun:
		// It is saved with the acknowledgements.
		return false, nil
	case !found:
		if err := p.planSearch(ctx, before, to.seen); err != nil {
			return false, err
		}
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

// refill marks the lost events as unpublished. They then leave under the same ids, each
// ahead of its entity's newer events.
func (p *pass) refill(ctx context.Context, to *destination, lost loss) error {
	p.deadline.Reset(refillTimeout)
	now, pattern := p.cfg.Clock.Now(), subjects.Pattern(to.Subjects)
	queued, err := p.tx.Exec(ctx, `
		UPDATE outbox SET published_at = NULL, stream_sequence = NULL, bulk = true
		WHERE published_at IS NOT NULL AND expires_at > $1 AND subject ~ $2 AND coalesce(stream_sequence >= $3, $4)`,
		now, pattern, lost.from, lost.whole)
	if err != nil {
		return err
	}
	if lost.whole {
		// The places of those that stay out would be taken for places in the new stream.
		_, err := p.tx.Exec(ctx, `UPDATE outbox SET stream_sequence = 0 WHERE stream_sequence > 0 AND subject ~ $1`, pattern)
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
