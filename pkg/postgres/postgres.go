// Package postgres connects a service to its own schema, migrates it and runs
// its transactions.
package postgres

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/bonafide-trust/bonafide/pkg/certs"
	"github.com/bonafide-trust/bonafide/pkg/config"
)

// Config holds the settings of the database.
type Config struct {
	URL      config.Secret `koanf:"url" help:"The database, as the service's own role. For bonafide up, as a role that may create roles. Add sslmode=verify-full for TLS."`
	MaxConns int32         `koanf:"max_conns" help:"The most connections that one replica opens."`

	Certs *certs.Store `koanf:"-"`
}

const connectTimeout = 3 * time.Second

// DB is a pool of connections whose role sees one schema.
type DB struct{ *pgxpool.Pool }

// Open returns a pool that connects on first use, and only to a server that takes writes.
func Open(ctx context.Context, cfg Config) (*DB, error) {
	if cfg.URL == "" {
		return nil, config.Missing("postgres.url")
	}
	// Migrating takes two connections, and a relay holds one while it publishes.
	if cfg.MaxConns < 4 {
		return nil, config.Invalid("postgres.max_conns", "must be at least 4")
	}
	poolConfig, err := pgxpool.ParseConfig(cfg.URL.Reveal())
	if err != nil {
		return nil, config.Invalid("postgres.url", "is not a connection string: %v", err)
	}
	poolConfig.MaxConns = cfg.MaxConns
	poolConfig.PingTimeout = connectTimeout
	if poolConfig.ConnConfig.ConnectTimeout == 0 {
		poolConfig.ConnConfig.ConnectTimeout = connectTimeout
	}
	watcher := &tracer{}
	remote := &server{chosen: strings.Contains(cfg.URL.Reveal(), "target_session_attrs"), accept: poolConfig.ConnConfig.ValidateConnect}
	modeIsChosen := strings.Contains(cfg.URL.Reveal(), "default_query_exec_mode")
	poolConfig.ConnConfig.Tracer, poolConfig.ConnConfig.ValidateConnect = watcher, remote.validate
	poolConfig.BeforeConnect = func(ctx context.Context, conn *pgx.ConnConfig) error {
		cfg.secure(&conn.Config)
		if err := watcher.turns.enter(ctx); err != nil || modeIsChosen {
			return err
		}
		err := remote.chooseQueryMode(ctx, conn)
		if err != nil {
			watcher.turns.leave(err)
		}
		return err
	}
	poolConfig.AfterConnect = func(_ context.Context, conn *pgx.Conn) error {
		registerTypes(conn.TypeMap())
		return nil
	}
	pool, err := pgxpool.NewWithConfig(ctx, poolConfig)
	if err != nil {
		return nil, err
	}
	watcher.pool.Store(pool)
	return &DB{pool}, nil
}

// Tx is a transaction that can put work off until it has committed.
type Tx struct {
	pgx.Tx
	afterCommit []func()
}

// AfterCommit runs fn once the transaction has committed, and never otherwise.
func (tx *Tx) AfterCommit(fn func()) { tx.afterCommit = append(tx.afterCommit, fn) }

// InTx runs fn in a transaction, and commits it if fn returns nil.
func (db *DB) InTx(ctx context.Context, fn func(*Tx) error) error {
	return db.inTx(ctx, pgx.TxOptions{}, fn)
}

// InSnapshot runs fn in a read-only transaction that sees one moment.
func (db *DB) InSnapshot(ctx context.Context, fn func(*Tx) error) error {
	return db.inTx(ctx, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly}, fn)
}

func (db *DB) inTx(ctx context.Context, options pgx.TxOptions, fn func(*Tx) error) error {
	var tx Tx
	err := pgx.BeginTxFunc(ctx, db.Pool, options, func(inner pgx.Tx) error {
		tx.Tx = inner
		return fn(&tx)
	})
	if err != nil {
		return err
	}
	for _, fn := range tx.afterCommit {
		fn()
	}
	return nil
}

// DeleteInBatches repeats a DELETE that carries its own LIMIT until it deletes
// nothing, so that pruning a large table holds no long transaction.
func (db *DB) DeleteInBatches(ctx context.Context, statement string, before time.Time) error {
	for {
		deleted, err := db.Exec(ctx, statement, before)
		if err != nil || deleted.RowsAffected() == 0 {
			return err
		}
	}
}

// IsNoRows reports whether a query that wanted one row found none.
func IsNoRows(err error) bool { return errors.Is(err, pgx.ErrNoRows) }

// Violates reports whether err is a violation of the named constraint.
func Violates(err error, constraint string) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.ConstraintName == constraint
}
