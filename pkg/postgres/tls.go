package postgres

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// Connect opens one connection, outside any pool.
func (c Config) Connect(ctx context.Context) (*pgx.Conn, error) {
	conn, err := pgx.ParseConfig(c.URL.Reveal())
	if err != nil {
		return nil, err
	}
	c.secure(&conn.Config)
	return pgx.ConnectConfig(ctx, conn)
}

// secure prepares one connection. The URL's sslmode decides whether it uses TLS
// and what it checks, and files that the URL names win over those of c.Certs.
func (c Config) secure(conn *pgconn.Config) {
	if conn.TLSConfig == nil && len(conn.Fallbacks) == 0 {
		return
	}
	// Parsing reads the URL's files, which may have been replaced. While they are
	// half written, those that were read at the start serve.
	fresh, err := pgconn.ParseConfig(c.URL.Reveal())
	if err != nil {
		fresh = conn
	}
	conn.TLSConfig, conn.Fallbacks = fresh.TLSConfig, fresh.Fallbacks
	if conn.TLSConfig != nil {
		c.Certs.Complete(conn.TLSConfig)
	}
	for _, fallback := range conn.Fallbacks {
		if fallback.TLSConfig != nil {
			c.Certs.Complete(fallback.TLSConfig)
		}
	}
}
