package store_test

import (
	"io/fs"
	"os"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// firstMigrations installs the schema as it was before patterns had exceptions.
func firstMigrations(t *testing.T) postgres.Migration {
	paths, err := fs.Glob(os.DirFS("."), "migrations/0000[1-4]_*.sql")
	require.NoError(t, err)
	files := fstest.MapFS{}
	for _, path := range paths {
		content, err := os.ReadFile(path)
		require.NoError(t, err)
		files[path] = &fstest.MapFile{Data: content}
	}
	return postgres.Goose("registry", files)
}

func TestOnlyUntouchedPatternsAreMigrated(t *testing.T) {
	const banks = ` WHERE id = '00000000-0000-4000-8000-000000000001'`
	for _, change := range []string{
		`UPDATE restricted_patterns SET pattern = '\bBANK\b'`,
		`UPDATE restricted_patterns SET description = 'Our banks'`,
		`UPDATE restricted_patterns SET category = 'OTHER'`,
		`UPDATE restricted_patterns SET required_level = 'DOCUMENT'`,
		`UPDATE restricted_patterns SET required_doc_types = '{}'`,
		`UPDATE restricted_patterns SET requires_signatory = true`,
		`UPDATE restricted_patterns SET active = false`,
		`DELETE FROM restricted_patterns`,
	} {
		t.Run(change, func(t *testing.T) {
			ctx, schema := t.Context(), postgres.SchemaOf("sender-registry")
			db := testenv.New(t).DB("sender-registry")
			banksRow := func() (row string) {
				const query = `SELECT coalesce((SELECT (to_jsonb(p) - 'exceptions')::text FROM restricted_patterns AS p` + banks + `), '')`
				require.NoError(t, db.QueryRow(ctx, query).Scan(&row))
				return row
			}
			require.NoError(t, db.Migrate(ctx, schema, firstMigrations(t)))
			_, err := db.Exec(ctx, change+banks)
			require.NoError(t, err)
			before := banksRow()

			require.NoError(t, db.Migrate(ctx, schema, store.Migration))
			assert.Equal(t, before, banksRow())
			var migrated string
			const query = `SELECT string_agg(right(id::text, 1), '' ORDER BY id) FROM restricted_patterns WHERE exceptions <> '{}'`
			require.NoError(t, db.QueryRow(ctx, query).Scan(&migrated))
			assert.Equal(t, "234678", migrated, "the other patterns of words are")
		})
	}
}
