package idempotency

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

// Search picks stored replies by their content.
type Search[Reply any] struct {
	Tenant    uuid.UUID
	TenantKey *envelope.Key
	// Replies are encrypted, so each must be opened to be matched. Only those are opened whose
	// key was taken at one of the times AnsweredAt, or up to LongestWork before it.
	AnsweredAt  []time.Time
	LongestWork time.Duration
	Matches     func(Reply) bool
}

// Forget deletes the replies that a search finds, with their keys. A repeat of such a
// request is then a new request. The time of a key is taken from the service's clock.
func Forget[Reply any](ctx context.Context, tx *postgres.Tx, search Search[Reply]) error {
	// A key expires a fixed time after it was taken, and that column has an index. The second allows for rounding.
	rows, _ := tx.Query(ctx, `
		SELECT DISTINCT ON (key_digest) key_digest, sealed_reply
		FROM unnest($2::timestamptz[]) AS answered (at)
		JOIN idempotency_keys ON expires_at BETWEEN at + make_interval(secs => $3) AND at + make_interval(secs => $4)
		WHERE tenant_id = $1 AND sealed_reply IS NOT NULL`,
		search.Tenant, search.AnsweredAt, (Retention - search.LongestWork).Seconds(), (Retention + time.Second).Seconds())
	var key, sealed []byte
	var found [][]byte
	_, err := pgx.ForEachRow(rows, []any{&key, &sealed}, func() error {
		reply, err := envelope.OpenJSON[Reply](search.TenantKey, replyPurpose, sealed)
		// Another request's damaged reply must not stop an erasure.
		if errors.Is(err, envelope.ErrDamaged) {
			return nil
		}
		if err == nil && search.Matches(reply) {
			found = append(found, key)
		}
		return err
	})
	if err != nil || len(found) == 0 {
		return err
	}
	_, err = tx.Exec(ctx, `DELETE FROM idempotency_keys WHERE tenant_id = $1 AND key_digest = ANY($2)`, search.Tenant, found)
	return err
}
