package doctor

import (
	"context"
	"fmt"
	"strings"

	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

func (e *exam) checkRoles(ctx context.Context, n *notes) {
	var roles, closed []string
	for _, s := range e.schemas {
		roles = append(roles, s.Name)
		if s.Exists && !s.Readable {
			closed = append(closed, s.Service)
		}
	}
	if len(roles) == 0 {
		n.fail("this database has no schema of Bonafide's", "Check the database in postgres.url, or run `bonafide db provision SERVICE` for each service.")
	}
	for _, s := range e.schemas {
		e.checkRole(ctx, n, s, roles)
	}
	n.otherwise("each of %s has a role and a schema of its own", count(len(roles), "service"))
	if len(closed) > 0 {
		n.skip("this role cannot look into %s; the role that provisioned them can", strings.Join(closed, ", "))
	}
}

func (e *exam) checkRole(ctx context.Context, n *notes, s schema, roles []string) {
	provision := "Run `bonafide db provision " + s.Service + "`, and give the service the URL that it prints."
	var canLogIn, findsSchema bool
	var foreignTables int
	var intruders []string
	err := e.db.QueryRow(ctx, `
		SELECT r.rolcanlogin, coalesce('search_path=' || n.nspname = ANY(r.rolconfig), false),
		       (SELECT count(*) FROM pg_tables WHERE schemaname = n.nspname AND tableowner <> r.rolname),
		       ARRAY(SELECT o.nspowner::regrole::text FROM pg_namespace o
		             WHERE o.nspname = ANY($2) AND o.nspowner <> r.oid AND has_schema_privilege(o.nspowner, n.oid, 'USAGE') ORDER BY 1)
		FROM pg_roles r JOIN pg_namespace n ON n.nspowner = r.oid
		WHERE n.nspname = $1 AND starts_with(r.rolname, n.nspname)`, s.Name, roles).Scan(&canLogIn, &findsSchema, &foreignTables, &intruders)
	switch {
	case postgres.IsNoRows(err):
		n.fail(s.Service+" lacks its role or its schema", provision)
	case !queried(n, "the role of "+s.Service, err):
	case !canLogIn || !findsSchema:
		n.fail("the role "+s.Name+" cannot log in, or does not start in its schema", provision)
	case foreignTables > 0:
		n.fail(fmt.Sprintf("another role owns %s of %s", count(foreignTables, "table"), s.Service), "Restore the dump again, without --no-owner, once the services are provisioned.")
	case len(intruders) > 0:
		n.warn("the schema "+s.Name+" is open to "+strings.Join(intruders, ", "), "Revoke that. No service reads another's tables, and none needs to be a superuser.")
	}
}

func (e *exam) checkMigrations(ctx context.Context, n *notes) {
	for _, s := range e.schemas {
		if s.Exists && len(s.Tables) == 0 {
			n.fail(s.Service+" has no tables", "Start the service, which makes them. If there should be data, restore it first.")
		}
	}
	schemas := e.holding("envelope_migrations")
	for _, s := range schemas {
		for _, table := range s.Tables {
			set, isHistory := strings.CutSuffix(table, "_migrations")
			if !isHistory {
				continue
			}
			var applied int64
			if !queried(n, s.table(table), e.db.QueryRow(ctx, `SELECT coalesce(max(version_id), 0) FROM `+s.table(table)).Scan(&applied)) {
				continue
			}
			latest := postgres.LatestVersion(set)
			detail := fmt.Sprintf("%s is at %s migration %d, and this release at %d", s.Service, set, applied, latest)
			switch {
			case applied < latest:
				n.warn(detail, "Start the service from this release; it migrates as it starts.")
			case applied > latest:
				n.warn(detail, "A later release has run here. Use that one.")
			}
		}
	}
	conclude(n, schemas, "the tables are those of this release")
}
