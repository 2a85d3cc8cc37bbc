package outbox

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/bonafide-trust/bonafide/internal/subjects"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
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

// Relay publishes events until ctx ends or Postgres fails, and refills a stream that has
// lost them. Every replica runs it, and they take turns: parallel relays would reorder events.
func (o *Outbox) Relay(ctx context.Context) error {
	destinations := o.openDestinations(ctx)
	defer destinations.close()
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
	destinations *destinations
	deadline     *time.Timer
}

// takeLock also keeps the planner to the indexes. A plan that was made while the table
// was small would otherwise read all of it during an import.
const takeLock = `
	SELECT pg_try_advisory_xact_lock('outbox'::regclass::oid::bigint)
	FROM set_config('enable_seqscan', 'off', true) AS a, set_config('enable_sort', 'off', true) AS b, set_config('jit', 'off', true) AS c`

// takeTurn makes a pass unless another replica is making one, and reports whether
// there may be more to do.
func (o *Outbox) takeTurn(ctx context.Context, destinations *destinations) (more bool, err error) {
	if destinations.takeRecovered(); destinations.allDown() {
		return false, nil
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	p := &pass{Outbox: o, destinations: destinations, deadline: time.AfterFunc(passTimeout, cancel)}
	defer p.deadline.Stop()
	err = o.cfg.DB.InTx(ctx, func(tx *postgres.Tx) error {
		var ourTurn bool
		if err := tx.QueryRow(ctx, takeLock).Scan(&ourTurn); err != nil || !ourTurn {
			return err
		}
		p.tx = tx
		more, err = p.run(ctx)
		return err
	})
	return more, err
}

// entityIsFree is true of a row o whose entity has no event that must wait: one that NATS
// has refused, or one for a stream that is down ($2).
const entityIsFree = `o.subject !~ $2 AND (
	SELECT true FROM outbox AS other
	WHERE other.entity = o.entity AND other.published_at IS NULL AND (other.retry_at > now() OR other.subject ~ $2) LIMIT 1) IS NULL`

// nextRows takes the oldest prompt events with all that their entities have before them, and
// fills up with bulk ones. It goes by the mark and not by a cursor, because ids are not
// handed out in commit order. It is one statement, so that all its parts see the same rows.
const nextRows = `
	WITH prompt AS (
		SELECT id, entity FROM outbox AS o WHERE published_at IS NULL AND NOT bulk AND ` + entityIsFree + ` ORDER BY id LIMIT $1
	), earlier AS (
		SELECT unnest(ARRAY(
			SELECT id FROM outbox AS o WHERE o.entity = prompt.entity AND published_at IS NULL AND bulk AND o.id + 0 < prompt.id)) AS id
		FROM prompt
	), rest AS (
		SELECT id FROM outbox AS o WHERE published_at IS NULL AND bulk AND ` + entityIsFree + `
		ORDER BY id LIMIT $1 - (SELECT count(*) FROM prompt)
	)
	SELECT id, event_id::text, entity, subject, payload, traceparent FROM outbox
	WHERE id = ANY(ARRAY(SELECT id FROM prompt UNION ALL SELECT id FROM earlier UNION ALL SELECT id FROM rest)) ORDER BY id`

func (p *pass) run(ctx context.Context) (more bool, err error) {
	found, _ := p.tx.Query(ctx, nextRows, relayBatch, subjects.Pattern(p.destinations.downSubjects()))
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
	for _, to := range p.destinations.byName {
		// If a stream is found down or has lost events, other rows are next.
		if changed, err := p.inspect(ctx, to, inUse[to]); changed || err != nil {
			return changed, err
		}
	}
	if len(rows) == 0 {
		return false, nil
	}

	sent := p.publish(ctx, rows)
	for to := range inUse {
		if err := to.seen.save(ctx, p.tx); err != nil {
			return false, err
		}
	}
	if err := p.markPublished(ctx, sent.receipts); err != nil {
		return false, err
	}
	return len(sent.receipts)+len(sent.refusals) > 0, p.markRefused(ctx, sent.refusals)
}

// destinationOf is nil for a row that another release wrote for a stream of its own.
func (p *pass) destinationOf(event row) *destination {
	stream, _ := p.streamOf(event.Subject)
	return p.destinations.byName[stream.Name]
}

func (o *Outbox) measureBacklog(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, passTimeout)
	defer cancel()
	now := o.cfg.Clock.Now()
	var (
		oldest  time.Time
		refused int64
	)
	// An event that was queued again has waited since then, not since it was written.
	err := o.cfg.DB.QueryRow(ctx, `
		SELECT greatest(
			coalesce((SELECT created_at FROM outbox WHERE published_at IS NULL ORDER BY id LIMIT 1), $1),
			(SELECT max(refilled_at) FROM outbox_streams)),
			(SELECT count(*) FROM outbox WHERE published_at IS NULL AND retry_at IS NOT NULL)`, now).Scan(&oldest, &refused)
	if err == nil {
		o.oldest.Set(max(0, now.Sub(oldest).Seconds()))
		o.refused.Set(float64(refused))
	}
	return err
}
