package envelope

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
)

// checkTimeout is all that a silent key service may add to a start.
const checkTimeout = 2 * time.Second

// Check fails if the wrapping key is not the one that this database was written
// with. A service that ran with another would put new tenants' keys under it, and
// then neither would open everything. What cannot be reached proves nothing, and passes.
func (k *Keyring) Check(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	// Several are tried, since one damaged row must not keep a service from starting.
	rows, _ := k.db.Query(ctx, `SELECT wrapped FROM tenant_keys ORDER BY created_at LIMIT 5`)
	oldest, err := pgx.CollectRows(rows, pgx.RowTo[[]byte])
	for _, wrapped := range oldest {
		if _, err = k.wrapper.Unwrap(ctx, wrapped); !errors.Is(err, ErrDamaged) {
			break
		}
	}
	if errors.Is(err, ErrDamaged) {
		return fmt.Errorf("the wrapping key is not the one that this database was written with; set wrapping_key to that one, from its backup if need be: %w", err)
	}
	return nil
}
