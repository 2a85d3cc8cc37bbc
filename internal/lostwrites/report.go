package lostwrites

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

// Loss is one finding, as an admin sees it.
type Loss struct {
	ID        uuid.UUID `json:"id"`
	Schema    string    `json:"schema"`
	Kind      Kind      `json:"kind"`
	WrittenAt time.Time `json:"writtenAt"`
	// Detail is an event's subject, or a sentence.
	Detail   string          `json:"detail"`
	Restored bool            `json:"restored"`
	Event    json.RawMessage `json:"event,omitempty"`
}

// List returns the losses that nobody has acknowledged, oldest first, from every schema
// that the connection's role may read. It also names the schemas that it may not.
func List(ctx context.Context, db *postgres.DB) (losses []Loss, unreadable []string, err error) {
	rows, _ := db.Query(ctx, `
		SELECT schemaname::text, has_schema_privilege(schemaname, 'USAGE') FROM pg_tables WHERE tablename = 'lost_writes' ORDER BY 1`)
	schemas, err := pgx.CollectRows(rows, pgx.RowToStructByPos[struct {
		Name     string
		Readable bool
	}])
	if err != nil {
		return nil, nil, err
	}
	if len(schemas) == 0 {
		return nil, nil, errors.New("this database has no schema of Bonafide's")
	}
	for _, schema := range schemas {
		if !schema.Readable {
			unreadable = append(unreadable, schema.Name)
			continue
		}
		rows, _ := db.Query(ctx, `
			SELECT id, $1::text, kind, written_at, detail, coalesce(restored, false), nullif(event, '')::json
			FROM `+tableOf(schema.Name)+` WHERE acknowledged_at IS NULL ORDER BY written_at, stream_sequence`, schema.Name)
		if losses, err = pgx.AppendRows(losses, rows, pgx.RowToStructByPos[Loss]); err != nil {
			return nil, nil, err
		}
	}
	slices.SortStableFunc(losses, func(a, b Loss) int { return a.WrittenAt.Compare(b.WrittenAt) })
	return losses, unreadable, nil
}

// Acknowledge marks losses that List returned as dealt with.
func Acknowledge(ctx context.Context, db *postgres.DB, losses []Loss) error {
	bySchema := map[string][]uuid.UUID{}
	for _, loss := range losses {
		bySchema[loss.Schema] = append(bySchema[loss.Schema], loss.ID)
	}
	return db.InTx(ctx, func(tx *postgres.Tx) error {
		for schema, ids := range bySchema {
			if _, err := tx.Exec(ctx, `UPDATE `+tableOf(schema)+` SET acknowledged_at = now() WHERE id = ANY($1)`, ids); err != nil {
				return err
			}
		}
		return nil
	})
}

func tableOf(schema string) string { return pgx.Identifier{schema, "lost_writes"}.Sanitize() }
