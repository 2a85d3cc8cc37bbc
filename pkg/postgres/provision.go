package postgres

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/bonafide-trust/bonafide/pkg/config"
)

// SchemaOf returns the name of a service's schema, which is also its role's.
func SchemaOf(service string) string { return strings.ReplaceAll(service, "-", "_") }

// Provision gives a service a role with the given password and a schema that no
// other service's role can use, and returns the URL it connects with. It can be
// repeated. adminURL names a role that may create roles and schemas.
func Provision(ctx context.Context, adminURL config.Secret, service string, password config.Secret) (config.Secret, error) {
	return Config{URL: adminURL}.Provision(ctx, service, password)
}

// Provision is the function of that name, as the role of c.URL and with c.Certs.
func (c Config) Provision(ctx context.Context, service string, password config.Secret) (config.Secret, error) {
	serviceURL, err := url.Parse(c.URL.Reveal())
	if err != nil || serviceURL.Host == "" {
		return "", errors.New("the administrator's connection must be a URL such as postgres://user:password@host/database")
	}
	conn, err := c.Connect(ctx)
	if err != nil {
		return "", err
	}
	defer func() { _ = conn.Close(ctx) }()

	name := SchemaOf(service)
	err = pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error {
		// DDL takes no parameters, so the server quotes them from these settings.
		if _, err := tx.Exec(ctx, `SELECT set_config('bonafide.role', $1, true), set_config('bonafide.password', $2, true)`, name, password.Reveal()); err != nil {
			return err
		}
		_, err := tx.Exec(ctx, provisionRole)
		return err
	})
	if err != nil {
		return "", fmt.Errorf("provision %s: %w", name, err)
	}
	serviceURL.User = url.UserPassword(name, password.Reveal())
	return config.Secret(serviceURL.String()), nil
}

// The timeouts free the locks of a replica that vanished in mid-transaction. The
// idle one alone would miss a COPY, which counts as active while it waits for data.
const provisionRole = `
DO $$
DECLARE
    role text := current_setting('bonafide.role');
BEGIN
    IF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = role) THEN
        EXECUTE format('CREATE ROLE %I', role);
        EXECUTE format('GRANT %I TO CURRENT_USER', role);
    END IF;
    EXECUTE format('ALTER ROLE %I LOGIN PASSWORD %L', role, current_setting('bonafide.password'));
    EXECUTE format('ALTER ROLE %1$I SET search_path = %1$I', role);
    EXECUTE format('ALTER ROLE %I SET idle_in_transaction_session_timeout = ''20s''', role);
    EXECUTE format('ALTER ROLE %I SET tcp_keepalives_idle = 5', role);
    EXECUTE format('ALTER ROLE %I SET tcp_keepalives_interval = 2', role);
    EXECUTE format('ALTER ROLE %I SET tcp_keepalives_count = 3', role);
    EXECUTE format('CREATE SCHEMA IF NOT EXISTS %1$I AUTHORIZATION %1$I', role);
    EXECUTE format('REVOKE ALL ON SCHEMA %I FROM PUBLIC', role);
END
$$`
