// Package lostwrites records what a service's database has lost after it was acknowledged,
// as when a standby that is behind takes over.
//
// Three things find losses. A heartbeat finds the period. The outbox finds its own events in a
// stream with no row behind them. A consumer finds events that it acknowledged and has no
// effect for. The last two look whenever ServerRun changes, so a plain restart makes them
// look too, and find nothing.
package lostwrites

import (
	"context"
	"embed"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

//go:embed migrations
var migrations embed.FS

// Migration creates the tables in a service's schema.
var Migration = postgres.Goose("lost_writes", migrations)

// Before returns a migration that comes after Migration, for a package that uses ServerRun.
func Before(next postgres.Migration) postgres.Migration {
	return func(ctx context.Context, db *postgres.DB) error {
		if err := Migration(ctx, db); err != nil {
			return err
		}
		return next(ctx, db)
	}
}

// ServerRun is an SQL expression. Its text changes with every restart, failover and restore
// of the database, and at no other time. It needs no right that a hosted Postgres withholds.
const ServerRun = `concat_ws('/', extract(epoch FROM pg_postmaster_start_time()),
	(SELECT oid FROM pg_database WHERE datname = current_database()), 'lost_writes'::regclass::oid)`

// Kind says what was found.
type Kind string

// The kinds.
const (
	// Period is a span of time whose writes are gone, whether or not they had events.
	Period Kind = "period"
	// Effects are those of consumed events. They have been applied again.
	Effects Kind = "effects"
	// Change is an event that the service published, of a write that is gone.
	Change Kind = "event"
)

// Execer is a pool or a transaction.
type Execer interface {
	Exec(ctx context.Context, sql string, arguments ...any) (pgconn.CommandTag, error)
}

// Note records a loss that is not an event, for an admin to see.
func Note(ctx context.Context, db Execer, kind Kind, writtenAt time.Time, restored bool, detail string) error {
	_, err := db.Exec(ctx, `INSERT INTO lost_writes (id, kind, detail, written_at, restored) VALUES ($1, $2, $3, $4, $5)`,
		uuid.New(), string(kind), detail, writtenAt, restored)
	return err
}

// Open counts the losses that no admin has acknowledged.
func Open(ctx context.Context, db *postgres.DB) (count int64, err error) {
	err = db.QueryRow(ctx, `SELECT count(*) FROM lost_writes WHERE acknowledged_at IS NULL`).Scan(&count)
	return count, err
}

// prune deletes the heartbeats of replicas that are gone, and old acknowledged losses.
func prune(ctx context.Context, db *postgres.DB) error {
	_, err := db.Exec(ctx, `
		DELETE FROM heartbeats WHERE beat_at < now() - interval '30 days';
		DELETE FROM lost_writes WHERE acknowledged_at < now() - interval '1 year'`, pgx.QueryExecModeSimpleProtocol)
	return err
}
