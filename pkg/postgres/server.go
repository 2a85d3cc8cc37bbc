package postgres

import (
	"context"
	"net/http"
	"strconv"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
)

// ErrReadOnly means that the address leads to a server that takes no writes. Such a
// server may also be behind, so it is not read either.
var ErrReadOnly = apierror.New(http.StatusServiceUnavailable, apierror.CodeDependencyUnavailable, "the database is a standby or is read-only")

const (
	isReadOnly = `pg_is_in_recovery() OR current_setting('default_transaction_read_only') = 'on'`
	// readOnlyTransaction is the SQLSTATE of a write that a standby has refused.
	readOnlyTransaction = "25006"
)

// server is what a pool has learnt of the server behind its address.
type server struct {
	// chosen means that the URL's target_session_attrs says which servers to take, and
	// accept is pgx's check of that. It may be nil.
	chosen bool
	accept pgconn.ValidateConnectFunc
	// probed is set by the first connection that works.
	probed, pooled atomic.Bool
}

// validate refuses a connection to a standby. pgx then tries the URL's next host.
func (s *server) validate(ctx context.Context, conn *pgconn.PgConn) error {
	if s.accept != nil {
		if err := s.accept(ctx, conn); err != nil {
			return err
		}
	}
	results, err := conn.Exec(ctx, `SELECT `+isReadOnly+`, pg_backend_pid()`).ReadAll()
	if err != nil {
		return err
	}
	row := results[0].Rows[0]
	if string(row[0]) == "t" && !s.chosen {
		return ErrReadOnly
	}
	// A pooler gives its clients process ids of its own.
	s.pooled.Store(string(row[1]) != strconv.FormatUint(uint64(conn.PID()), 10))
	s.probed.Store(true)
	return nil
}

// chooseQueryMode avoids named statements behind a pooler, where the next transaction
// may run on a server connection that lacks them. The mode must be set before pgx
// connects, so the pool's first connection is preceded by one that only looks.
func (s *server) chooseQueryMode(ctx context.Context, conn *pgx.ConnConfig) error {
	if !s.probed.Load() {
		probe, err := pgconn.ConnectConfig(ctx, &conn.Config)
		if err != nil {
			return err
		}
		_ = probe.Close(ctx)
	}
	if s.pooled.Load() {
		conn.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	}
	return nil
}

// CheckPrimary returns ErrReadOnly if the transaction is on a standby. Behind a pooler
// that can happen to a connection that was sound when it was opened.
func (tx *Tx) CheckPrimary(ctx context.Context) error {
	return checkWritable(tx.QueryRow(ctx, `SELECT pg_is_in_recovery()`))
}

// CheckPrimary returns ErrReadOnly on a standby.
func (db *DB) CheckPrimary(ctx context.Context) error {
	return checkWritable(db.QueryRow(ctx, `SELECT pg_is_in_recovery()`))
}

// CheckWritable also returns ErrReadOnly on a primary that has been made read-only.
func (db *DB) CheckWritable(ctx context.Context) error {
	return checkWritable(db.QueryRow(ctx, `SELECT `+isReadOnly))
}

func checkWritable(row pgx.Row) error {
	var readOnly bool
	if err := row.Scan(&readOnly); err != nil || !readOnly {
		return err
	}
	return ErrReadOnly
}
