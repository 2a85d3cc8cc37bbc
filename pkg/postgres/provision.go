package postgres

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"net/url"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/bonafide-trust/bonafide/pkg/config"
)

// SchemaOf returns the name of a service's schema. It is also the name of the service's
// role, in the first database of a server that is provisioned.
func SchemaOf(service string) string { return strings.ReplaceAll(service, "-", "_") }

// Provision gives a service a role with the given password and a schema that no
// other service's role can use, and returns the URL it connects with. It can be
// repeated. adminURL names a role that may create roles and schemas.
//
// Roles belong to the whole server. It never changes the password of one that another
// database uses: unless the password is the same, this database gets a role of its own.
func Provision(ctx context.Context, adminURL config.Secret, service string, password config.Secret) (config.Secret, error) {
	return Config{URL: adminURL}.Provision(ctx, service, password)
}

// Provision is the function of that name, as the role of c.URL and with c.Certs.
func (c Config) Provision(ctx context.Context, service string, password config.Secret) (config.Secret, error) {
	return c.ProvisionAs(ctx, service, "", password)
}

// ProvisionAs is Provision with the role's name given, as a dump that is to be restored needs.
// An empty name leaves the choice to it.
func (c Config) ProvisionAs(ctx context.Context, service, wantedRole string, password config.Secret) (config.Secret, error) {
	adminURL, err := url.Parse(c.URL.Reveal())
	if err != nil || adminURL.Host == "" {
		return "", errors.New("the administrator's connection must be a URL such as postgres://user:password@host/database")
	}
	conn, err := c.Connect(ctx)
	if err != nil {
		return "", err
	}
	defer func() { _ = conn.Close(ctx) }()

	p := provisioning{admin: c, adminURL: *adminURL, schema: SchemaOf(service), wantedRole: wantedRole, password: password}
	if wantedRole != "" && !regexp.MustCompile(`^`+regexp.QuoteMeta(p.schema)+`(_[0-9a-f]{8})?$`).MatchString(wantedRole) {
		return "", fmt.Errorf("%q is no role of %s, which are named as %s or %[3]s_5d1f0a3c", wantedRole, service, p.schema)
	}
	var role string
	err = pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) (err error) {
		role, err = p.run(ctx, tx)
		return err
	})
	if err != nil {
		return "", fmt.Errorf("provision %s: %w", p.schema, err)
	}
	return p.urlOf(role), nil
}

type provisioning struct {
	admin      Config
	adminURL   url.URL
	schema     string
	wantedRole string
	password   config.Secret
}

func (p provisioning) urlOf(role string) config.Secret {
	serviceURL := p.adminURL
	serviceURL.User = url.UserPassword(role, p.password.Reveal())
	return config.Secret(serviceURL.String())
}

// run returns the role. Its queries use no named statements, so that they work through a pooler.
func (p provisioning) run(ctx context.Context, tx pgx.Tx) (role string, err error) {
	var database, others string
	var exists bool
	if err := tx.QueryRow(ctx, findRole, pgx.QueryExecModeExec, p.schema, cmp.Or(p.wantedRole, p.schema)).Scan(&database, &role, &exists, &others); err != nil {
		return "", err
	}
	if p.wantedRole != "" && role != p.wantedRole {
		return "", fmt.Errorf("the schema already belongs to the role %s", role)
	}
	keepPassword := false
	if others != "" {
		if keepPassword, err = p.canLogIn(ctx, role); err != nil {
			return "", err
		}
	}
	switch own := fmt.Sprintf("%s_%08x", p.schema, crc32.ChecksumIEEE([]byte(database))); {
	case others == "" || keepPassword:
	case !exists && p.wantedRole == "":
		role = own
	default:
		return "", fmt.Errorf("the role %s is also used in the database %s, where a new password would lock the service out; "+
			"keep the present password, or change it with ALTER ROLE and give it to the services of both databases", role, others)
	}
	// DDL takes no parameters, so the server quotes them from these settings.
	_, err = tx.Exec(ctx, `
		SELECT set_config('bonafide.role', $1, true), set_config('bonafide.schema', $2, true),
		       set_config('bonafide.password', $3, true), set_config('bonafide.keep_password', $4, true)`,
		pgx.QueryExecModeExec, role, p.schema, p.password.Reveal(), fmt.Sprint(keepPassword))
	if err == nil {
		_, err = tx.Exec(ctx, provisionRole)
	}
	return role, err
}

func (p provisioning) canLogIn(ctx context.Context, role string) (bool, error) {
	conn, err := Config{URL: p.urlOf(role), Certs: p.admin.Certs}.Connect(ctx)
	if _, refused := errors.AsType[*pgconn.PgError](err); refused {
		return false, nil
	} else if err != nil {
		return false, err
	}
	return true, conn.Close(ctx)
}

// findRole takes a schema, and a role for it if it has none. It returns this database, the schema's role, whether the schema
// exists, and the other databases in which that role owns a schema.
const findRole = `
WITH owned AS (
    SELECT rolname FROM pg_namespace JOIN pg_roles ON pg_roles.oid = nspowner
    WHERE nspname = $1::text AND rolname ~ ('^' || $1::text || '(_[0-9a-f]{8})?$')
), chosen AS (
    SELECT coalesce((SELECT rolname::text FROM owned), $2::text) AS role
)
SELECT current_database(), role, EXISTS (SELECT FROM owned), coalesce((
    SELECT string_agg(DISTINCT datname, ', ') FROM pg_shdepend
    JOIN pg_database ON pg_database.oid = dbid JOIN pg_roles ON pg_roles.oid = refobjid
    WHERE rolname = role AND classid = 'pg_namespace'::regclass AND deptype = 'o' AND datname <> current_database()), '')
FROM chosen`

// The timeouts free the locks of a replica that vanished in mid-transaction. The
// idle one alone would miss a COPY, which counts as active while it waits for data.
const provisionRole = `
DO $$
DECLARE
    role text := current_setting('bonafide.role');
    schema text := current_setting('bonafide.schema');
BEGIN
    IF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = role) THEN
        EXECUTE format('CREATE ROLE %I', role);
        EXECUTE format('GRANT %I TO CURRENT_USER', role);
    END IF;
    IF NOT current_setting('bonafide.keep_password')::boolean THEN
        EXECUTE format('ALTER ROLE %I LOGIN PASSWORD %L', role, current_setting('bonafide.password'));
    END IF;
    EXECUTE format('ALTER ROLE %I SET search_path = %I', role, schema);
    EXECUTE format('ALTER ROLE %I SET idle_in_transaction_session_timeout = ''20s''', role);
    EXECUTE format('ALTER ROLE %I SET tcp_keepalives_idle = 5', role);
    EXECUTE format('ALTER ROLE %I SET tcp_keepalives_interval = 2', role);
    EXECUTE format('ALTER ROLE %I SET tcp_keepalives_count = 3', role);
    EXECUTE format('CREATE SCHEMA IF NOT EXISTS %I AUTHORIZATION %I', schema, role);
    EXECUTE format('REVOKE ALL ON SCHEMA %I FROM PUBLIC', schema);
END
$$`
