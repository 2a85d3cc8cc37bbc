package doctor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/bonafide-trust/bonafide/internal/minversion"
	"github.com/bonafide-trust/bonafide/internal/settings"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

const (
	// maxClockSkew is well within the minute that tokens and replicas allow.
	maxClockSkew = 10 * time.Second
	// An outbox is empty within a second while all is well.
	outboxSlow, outboxStuck = 30 * time.Second, 5 * time.Minute

	pointAtPrimary = "Point postgres.url at the primary, or promote this server."
)

// schema is what the catalogue, which any role can read, says of one service.
type schema struct {
	Service, Name string
	Exists        bool
	// Readable means that our role may look inside.
	Readable bool
	Tables   []string
}

func (s schema) table(name string) string { return pgx.Identifier{s.Name, name}.Sanitize() }

func (e *exam) openDatabase(ctx context.Context) (*postgres.DB, error) {
	ctx, cancel := context.WithTimeout(ctx, e.Timeout)
	defer cancel()
	db, err := postgres.Open(ctx, e.Settings.Postgres)
	if err != nil {
		return nil, err
	}
	for _, service := range settings.ServiceNames() {
		s := schema{Service: service, Name: postgres.SchemaOf(service)}
		err := db.QueryRow(ctx, `
			SELECT true, has_schema_privilege(oid, 'USAGE'), ARRAY(SELECT tablename::text FROM pg_tables WHERE schemaname = nspname ORDER BY 1)
			FROM pg_namespace WHERE nspname = $1`, s.Name).Scan(&s.Exists, &s.Readable, &s.Tables)
		if err != nil && !postgres.IsNoRows(err) {
			db.Close()
			return nil, err
		}
		// A deployment need not run every service.
		if s.Exists || len(e.Services[service]) > 0 {
			e.schemas = append(e.schemas, s)
		}
	}
	return db, nil
}

// holding returns the schemas in which we can read a table.
func (e *exam) holding(table string) []schema {
	return slices.DeleteFunc(slices.Clone(e.schemas), func(s schema) bool { return !s.Readable || !slices.Contains(s.Tables, table) })
}

// queried reports whether a query worked, and notes it if it did not.
func queried(n *notes, what string, err error) bool {
	if err != nil {
		n.fail("cannot read "+what+": "+err.Error(), "See the findings on roles and migrations. If Postgres is only slow, raise --timeout.")
	}
	return err == nil
}

func (e *exam) checkPostgres(ctx context.Context, n *notes) {
	if e.db == nil {
		fix := "Check postgres.url, and that the server is running and reachable from here."
		if refusal, refused := errors.AsType[*pgconn.PgError](e.dbErr); refused && strings.HasPrefix(refusal.Code, "28") {
			fix = "Check the role and password in postgres.url. `bonafide db provision SERVICE` gives a service a new password."
		}
		if errors.Is(e.dbErr, postgres.ErrReadOnly) {
			fix = pointAtPrimary
		}
		n.fail(e.dbErr.Error(), fix)
		return
	}
	if err := e.db.CheckWritable(ctx); errors.Is(err, postgres.ErrReadOnly) {
		n.fail(err.Error(), pointAtPrimary)
	}
	conn, err := e.db.Acquire(ctx)
	if !queried(n, "the server's settings", err) {
		return
	}
	defer conn.Release()
	var version, role, database string
	var synchronous, durable bool
	var standbys, used, allowed int
	var now time.Time
	asked := time.Now()
	err = conn.QueryRow(ctx, `
		SELECT split_part(current_setting('server_version'), ' ', 1), current_user, current_database(),
		       (SELECT count(*) FROM pg_stat_replication),
		       current_setting('synchronous_standby_names') <> '' AND current_setting('synchronous_commit') NOT IN ('off', 'local'),
		       current_setting('fsync') = 'on' AND current_setting('synchronous_commit') <> 'off',
		       (SELECT sum(numbackends) FROM pg_stat_database), current_setting('max_connections')::int, clock_timestamp()`).
		Scan(&version, &role, &database, &standbys, &synchronous, &durable, &used, &allowed, &now)
	if !queried(n, "the server's settings", err) {
		return
	}
	n.ok("Postgres %s answers, in the database %s as the role %s", version, database, role)
	judgeConnection(n, "Postgres", conn.Conn().PgConn().Conn(), "Add sslmode=verify-full to postgres.url.")
	if err := minversion.Postgres.Check(version); err != nil {
		n.fail(err.Error(), "Upgrade it.")
	}
	if standbys > 0 && !synchronous {
		n.warn("replication is asynchronous, so a failover can lose writes that were acknowledged",
			"Set synchronous_standby_names, unless this standby is never promoted.")
	}
	if !durable {
		n.warn("a crash can lose writes that were acknowledged", "Turn fsync and synchronous_commit on.")
	}
	if used*10 >= allowed*9 {
		n.warn(fmt.Sprintf("%d of %d connections are in use", used, allowed), "Raise max_connections, or lower postgres.max_conns.")
	}
	if skew := max(asked.Sub(now), time.Until(now)); skew > maxClockSkew {
		n.warn("the server's clock and this machine's differ by "+span(skew), "Run NTP on both.")
	}
}

func (e *exam) checkOutboxes(ctx context.Context, n *notes) {
	schemas := e.holding("outbox")
	for _, s := range schemas {
		e.checkRefusedEvents(ctx, n, s)
		var waiting int
		var age time.Duration
		err := e.db.QueryRow(ctx, `SELECT count(*), coalesce(now() - min(created_at), '0') FROM `+s.table("outbox")+` WHERE published_at IS NULL`).Scan(&waiting, &age)
		if !queried(n, "the outbox of "+s.Service, err) || age < outboxSlow {
			continue
		}
		status := Warning
		if age > outboxStuck {
			status = Failed
		}
		n.add(status, fmt.Sprintf("%s has %s to publish, the oldest for %s", s.Service, count(waiting, "event"), span(age)),
			"Nothing is lost. Check that the service runs and reaches NATS; its log says why not. Old events also wait while a stream is refilled.")
	}
	conclude(n, schemas, "no event has waited for "+span(outboxSlow))
}

func (e *exam) checkRefusedEvents(ctx context.Context, n *notes, s schema) {
	// One or two refusals may be a change of leader. The columns come with the table.
	if !slices.Contains(s.Tables, "outbox_searches") {
		return
	}
	var refused int
	var example string
	err := e.db.QueryRow(ctx, `
		SELECT count(*), coalesce(min(subject || ': ' || failure), '') FROM `+s.table("outbox")+`
		WHERE published_at IS NULL AND retry_at IS NOT NULL AND failures > 2`).Scan(&refused, &example)
	if queried(n, "the outbox of "+s.Service, err) && refused > 0 {
		n.fail("NATS refuses "+count(refused, "event")+" of "+s.Service+", such as "+example,
			"Raise max_payload or the stream's limits, or mend the service's permissions. They are tried again each minute.")
	}
}

func (e *exam) checkJobs(ctx context.Context, n *notes) {
	schemas := e.holding("river_job")
	for _, s := range schemas {
		// One failure is what retries are for. A job's error may quote anything, so it stays in the log.
		var failing []string
		err := e.db.QueryRow(ctx, `
			SELECT ARRAY(SELECT DISTINCT CASE kind WHEN 'chore' THEN args->>'name' ELSE kind END FROM `+s.table("river_job")+`
			WHERE state = 'retryable' AND attempt >= 3 OR state = 'discarded' AND finalized_at > now() - interval '1 hour' ORDER BY 1)`).Scan(&failing)
		if queried(n, "the jobs of "+s.Service, err) && len(failing) > 0 {
			n.warn(s.Service+" has jobs that fail: "+strings.Join(failing, ", "), "The service's log has each failure's cause.")
		}
	}
	conclude(n, schemas, "no job keeps failing")
}

// conclude says how far a clean result reaches.
func conclude(n *notes, seen []schema, result string) {
	if len(seen) == 0 {
		n.skip("this role can read no schema that has any")
	} else {
		n.otherwise("%s, in %s", result, count(len(seen), "service"))
	}
}
