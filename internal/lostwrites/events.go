package lostwrites

import (
	"context"
	"encoding/json"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

const entitiesPerRestore = 200

// Event is one that a stream holds, although the database has lost the write behind it.
type Event struct {
	ID       uuid.UUID
	Subject  string
	Sequence uint64
	StoredAt time.Time
	Payload  []byte
	// Entity is the value of the Restorer's EntityField. It is set for Restore.
	Entity string
}

// Restorer puts back what a service can of its lost changes. The zero Restorer restores nothing.
type Restorer struct {
	// EntityField is the JSON field that names what an event is about.
	EntityField string
	// Restore is given all the lost events of one entity, oldest first. It returns the
	// ids of those whose effect it has put back.
	Restore func(ctx context.Context, tx *postgres.Tx, lost []Event) (restored []uuid.UUID, err error)
}

// Record stores lost events. It can be repeated.
func (r Restorer) Record(ctx context.Context, db Execer, lost []Event) error {
	var (
		ids                          []uuid.UUID
		subjects, entities, payloads []string
		sequences                    []uint64
		times                        []time.Time
	)
	for _, event := range lost {
		ids, subjects, entities = append(ids, event.ID), append(subjects, event.Subject), append(entities, r.entityOf(event))
		payloads, sequences, times = append(payloads, string(event.Payload)), append(sequences, event.Sequence), append(times, event.StoredAt)
	}
	_, err := db.Exec(ctx, `
		INSERT INTO lost_writes (id, detail, entity, event, stream_sequence, written_at, kind, restored)
		SELECT *, 'event', CASE WHEN entity = '' THEN false END
		FROM unnest($1::uuid[], $2::text[], $3::text[], $4::text[], $5::bigint[], $6::timestamptz[]) AS lost (id, subject, entity)
		ON CONFLICT DO NOTHING`, ids, subjects, entities, payloads, sequences, times)
	return err
}

// entityOf returns "" for an event that there is no way to restore.
func (r Restorer) entityOf(event Event) (entity string) {
	var fields map[string]json.RawMessage
	if r.Restore != nil && json.Unmarshal(event.Payload, &fields) == nil {
		_ = json.Unmarshal(fields[r.EntityField], &entity)
	}
	return entity
}

// RestoreSome offers the recorded events of some entities to Restore, and reports whether
// there were any. Call it only once all of a loss is recorded, since a later event may undo
// an earlier one.
func (r Restorer) RestoreSome(ctx context.Context, tx *postgres.Tx) (found bool, err error) {
	rows, _ := tx.Query(ctx, `
		SELECT entity, id, detail, stream_sequence, written_at, event FROM lost_writes
		WHERE restored IS NULL AND entity = ANY(ARRAY(SELECT DISTINCT entity FROM lost_writes WHERE restored IS NULL ORDER BY entity LIMIT $1))
		ORDER BY entity, written_at, stream_sequence FOR UPDATE`, entitiesPerRestore)
	var (
		event            Event
		offered, putBack []uuid.UUID
		byEntity         = map[string][]Event{}
	)
	_, err = pgx.ForEachRow(rows, []any{&event.Entity, &event.ID, &event.Subject, &event.Sequence, &event.StoredAt, &event.Payload}, func() error {
		byEntity[event.Entity], offered = append(byEntity[event.Entity], event), append(offered, event.ID)
		return nil
	})
	if err != nil || len(offered) == 0 {
		return false, err
	}
	for _, lost := range byEntity {
		if r.Restore == nil {
			break
		}
		restored, err := r.Restore(ctx, tx, lost)
		if err != nil {
			return false, err
		}
		putBack = append(putBack, restored...)
	}
	_, err = tx.Exec(ctx, `UPDATE lost_writes SET restored = coalesce(id = ANY($2), false) WHERE id = ANY($1)`, offered, putBack)
	return true, err
}
