package envelope

import (
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

// Rewrapped counts the tenant keys of one service that Rewrap has dealt with.
type Rewrapped struct {
	Schema string `json:"schema"`
	Keys   int    `json:"keys"`
}

// Rewrap wraps every tenant key again, with the wrapping key's newest version. It
// covers each schema that db's role may use: a service's own, or all of them for
// the role that provisioned them. The tenant keys stay the same, so services can
// run meanwhile, and it can be interrupted and repeated.
//
// A key that does not unwrap is left as it is and reported, after the others are
// done. Parcels keep the version that they were sealed with.
func Rewrap(ctx context.Context, db *postgres.DB, wrapper Wrapper) ([]Rewrapped, error) {
	rows, _ := db.Query(ctx, `
		SELECT schemaname FROM pg_tables
		WHERE tablename = 'tenant_keys' AND has_schema_privilege(schemaname, 'USAGE') ORDER BY schemaname`)
	schemas, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return nil, err
	}
	if len(schemas) == 0 {
		return nil, errors.New("this database role can see no tenant keys: connect as a service's role, or as the one that provisioned them")
	}
	var (
		done    []Rewrapped
		damaged []error
	)
	for _, schema := range schemas {
		table := pgx.Identifier{schema, "tenant_keys"}.Sanitize()
		rows, _ := db.Query(ctx, `SELECT tenant_id, wrapped FROM `+table+` ORDER BY tenant_id`)
		stored, err := pgx.CollectRows(rows, pgx.RowToStructByPos[storedKey])
		if err != nil {
			return done, err
		}
		count := Rewrapped{Schema: schema}
		for _, key := range stored {
			switch err := key.rewrap(ctx, db, table, wrapper); {
			case errors.Is(err, ErrDamaged):
				damaged = append(damaged, fmt.Errorf("%s: %w", schema, err))
			case err != nil:
				return append(done, count), fmt.Errorf("%s: %w", schema, err)
			default:
				count.Keys++
			}
		}
		done = append(done, count)
	}
	if len(damaged) > 0 {
		return done, fmt.Errorf("keys that could not be rewrapped: %d; the first is in %w", len(damaged), damaged[0])
	}
	return done, nil
}

type storedKey struct {
	Tenant  uuid.UUID
	Wrapped []byte
}

func (s storedKey) rewrap(ctx context.Context, db *postgres.DB, table string, wrapper Wrapper) error {
	plain, err := unwrap(ctx, wrapper, s.Tenant, s.Wrapped)
	if err != nil {
		return err
	}
	wrapped, err := wrap(ctx, wrapper, plain)
	if err != nil {
		return err
	}
	// The row holds the only copy, so the new one must be seen to open.
	if _, err := unwrap(ctx, wrapper, s.Tenant, wrapped); err != nil {
		return err
	}
	_, err = db.Exec(ctx, `UPDATE `+table+` SET wrapped = $3 WHERE tenant_id = $1 AND wrapped = $2`, s.Tenant, s.Wrapped, wrapped)
	return err
}
