package outbox

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

// sighting is what a relay saw of a stream. The last one is kept in Postgres, so
// that of all replicas only the first to see a loss acts on it.
type sighting struct {
	// Name is ours for the stream. Holder differs where an operator's stream has its subjects.
	Name, Holder                string
	ExistedAt                   time.Time
	FirstSequence, LastSequence uint64
	// ServerRun is that of the database when the stream was seen.
	ServerRun string
}

func sightingOf(name string, info *jetstream.StreamInfo) sighting {
	seen := sighting{Name: name, Holder: info.Config.Name, ExistedAt: info.Created, FirstSequence: info.State.FirstSeq, LastSequence: info.State.LastSeq}
	if info.State.LastTime.After(seen.ExistedAt) {
		seen.ExistedAt = info.State.LastTime
	}
	// In Postgres's precision, and rounded up so that it is never before the creation.
	seen.ExistedAt = seen.ExistedAt.Truncate(time.Microsecond).Add(time.Microsecond).UTC()
	return seen
}

// loss is the part of a stream that has gone without anybody's asking.
type loss struct {
	// whole means that another stream stands in its place.
	whole bool
	// from is the first sequence lost. What a purge or a limit removed lies before it.
	from uint64
}

// lossSince compares a stream with an earlier sighting. Times of creation are not
// compared with each other: one stream's may differ between servers and restarts.
func lossSince(before sighting, info *jetstream.StreamInfo) (lost loss, found bool) {
	// A copy, as from a backup, holds messages that are older than itself.
	isCopy := info.State.Msgs > 0 && info.State.FirstTime.Before(info.Created) && info.State.FirstTime.Before(before.ExistedAt)
	switch {
	case info.Config.Name != before.Holder, info.Created.After(before.ExistedAt) && !isCopy:
		return loss{whole: true, from: max(before.FirstSequence, 1)}, true
	case info.State.LastSeq < before.LastSequence:
		return loss{from: max(before.FirstSequence, info.State.LastSeq+1)}, true
	}
	return loss{}, false
}

func lastSighting(ctx context.Context, tx *postgres.Tx, name string) (sighting, error) {
	rows, _ := tx.Query(ctx, `SELECT name, holder, existed_at, first_sequence, last_sequence, server_run FROM outbox_streams WHERE name = $1`, name)
	return pgx.CollectOneRow(rows, pgx.RowToStructByPos[sighting])
}

// save writes nothing for a stream that is as it was, so an idle relay only reads.
func (s sighting) save(ctx context.Context, tx *postgres.Tx) error {
	_, err := tx.Exec(ctx, `
		INSERT INTO outbox_streams (name, holder, existed_at, first_sequence, last_sequence, server_run)
		SELECT $1::text, $2::text, $3::timestamptz, $4::bigint, $5::bigint, $6::text
		EXCEPT SELECT name, holder, existed_at, first_sequence, last_sequence, server_run FROM outbox_streams
		ON CONFLICT (name) DO UPDATE SET holder = $2, existed_at = $3, first_sequence = $4, last_sequence = $5, server_run = $6`,
		s.Name, s.Holder, s.ExistedAt, s.FirstSequence, s.LastSequence, s.ServerRun)
	return err
}
