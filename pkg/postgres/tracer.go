package postgres

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// tracer is how pgx tells a pool that an attempt to connect, or a query, has ended.
type tracer struct {
	turns turnstile
	pool  atomic.Pointer[pgxpool.Pool]
}

func (t *tracer) TraceConnectEnd(_ context.Context, end pgx.TraceConnectEndData) {
	t.turns.leave(end.Err)
}

// TraceQueryEnd drops every connection once a server refuses to write. New ones look the
// name up again, and find the server that has taken over.
func (t *tracer) TraceQueryEnd(_ context.Context, _ *pgx.Conn, end pgx.TraceQueryEndData) {
	if refusal, ok := errors.AsType[*pgconn.PgError](end.Err); ok && refusal.Code == readOnlyTransaction {
		t.pool.Load().Reset()
	}
}

func (*tracer) TraceConnectStart(ctx context.Context, _ pgx.TraceConnectStartData) context.Context {
	return ctx
}

func (*tracer) TraceQueryStart(ctx context.Context, _ *pgx.Conn, _ pgx.TraceQueryStartData) context.Context {
	return ctx
}
