package postgres

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"sync"

	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
)

// Migration brings one set of tables up to date. A shared package that keeps
// tables in its user's schema has a Migration of its own.
type Migration func(context.Context, *DB) error

// gooseSets holds the files that Goose was given, by name.
var gooseSets sync.Map

// LatestVersion returns the newest of this program's goose migrations of a name, or 0.
func LatestVersion(name string) (latest int64) {
	files, known := gooseSets.Load(name)
	if !known {
		return 0
	}
	paths, _ := fs.Glob(files.(fs.FS), "migrations/*.sql") // Only a malformed pattern fails.
	for _, path := range paths {
		version, _ := goose.NumericComponent(path)
		latest = max(latest, version)
	}
	return latest
}

// Goose returns the Migration made of the goose files in the "migrations"
// folder of files. Its history is kept in the table <name>_migrations.
func Goose(name string, files fs.FS) Migration {
	gooseSets.Store(name, files)
	return func(ctx context.Context, db *DB) error {
		folder, err := fs.Sub(files, "migrations")
		if err != nil {
			return err
		}
		provider, err := goose.NewProvider(goose.DialectPostgres, stdlib.OpenDBFromPool(db.Pool), folder,
			goose.WithTableName(name+"_migrations"), goose.WithDisableGlobalRegistry(true))
		if err != nil {
			return fmt.Errorf("%s migrations: %w", name, err)
		}
		_, err = provider.Up(ctx)
		if err = errors.Join(err, provider.Close()); err != nil {
			return fmt.Errorf("%s migrations: %w", name, err)
		}
		return nil
	}
}

// Migrate applies migrations in order, one replica at a time. It refuses a
// connection whose default schema is not the expected one.
func (db *DB) Migrate(ctx context.Context, schema string, migrations ...Migration) error {
	// The lock belongs to a transaction, which a pooler keeps on one connection.
	return db.InTx(ctx, func(lock *Tx) error {
		var role, current string
		if err := lock.QueryRow(ctx, `SELECT current_user, coalesce(current_schema(), '')`).Scan(&role, &current); err != nil {
			return err
		}
		if current != schema {
			return fmt.Errorf("the database role %q works in the schema %q, not %q: connect as the role that `bonafide db provision` makes for this service", role, current, schema)
		}
		const takeTurn = `SELECT set_config('idle_in_transaction_session_timeout', '0', true), pg_advisory_xact_lock(hashtext(current_schema() || '.migrations'))`
		if _, err := lock.Exec(ctx, takeTurn); err != nil {
			return err
		}
		for _, migrate := range migrations {
			if err := migrate(ctx, db); err != nil {
				return err
			}
		}
		return nil
	})
}
