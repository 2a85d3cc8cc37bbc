package upgrade

import (
	"regexp"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// sharedTable matches the tables that libraries add to a schema, also to that of a service which has no use for them.
var sharedTable = regexp.MustCompile(`\.(river_\w+|outbox|inbox|idempotency_keys)$`)

// assertEveryTableHasRows shows that the areas leave no kind of data out. A migration that
// fails on old rows passes on an empty table.
func (s *stack) assertEveryTableHasRows() {
	s.t.Helper()
	db := s.database()
	defer func() { require.NoError(s.t, db.Close(s.t.Context())) }()
	for _, table := range s.tables(db, "%") {
		if !sharedTable.MatchString(table) {
			assert.NotZero(s.t, s.count(db, table), "no area's before step puts a row in %s", table)
		}
	}
}

func (s *stack) database() *pgx.Conn {
	db, err := pgx.Connect(s.t.Context(), s.PostgresURL)
	require.NoError(s.t, err)
	return db
}

// tables returns the full names of the services' tables whose own name is like a pattern.
func (s *stack) tables(db *pgx.Conn, pattern string) []string {
	const query = `SELECT format('%I.%I', schemaname, tablename) FROM pg_tables
		WHERE schemaname NOT IN ('pg_catalog', 'information_schema') AND tablename LIKE $1 ORDER BY 1`
	rows, err := db.Query(s.t.Context(), query, pattern)
	require.NoError(s.t, err)
	names, err := pgx.CollectRows(rows, pgx.RowTo[string])
	require.NoError(s.t, err)
	require.NotEmpty(s.t, names)
	return names
}

func (s *stack) count(db *pgx.Conn, from string) (rows uint64) {
	require.NoError(s.t, db.QueryRow(s.t.Context(), "SELECT count(*) FROM "+from).Scan(&rows))
	return rows
}
