package envelope

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// checkTimeout is all that a silent key service may add to a start.
const checkTimeout = 2 * time.Second

// Check fails if the wrapping key is not the one that this database was written
// with. A service that ran with another would put new tenants' keys under it, and
// then neither would open everything. What cannot be reached proves nothing, and passes.
func (k *Keyring) Check(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	var oldest []byte
	err := k.db.QueryRow(ctx, `SELECT wrapped FROM tenant_keys ORDER BY created_at LIMIT 1`).Scan(&oldest)
	if err == nil {
		_, err = k.wrapper.Unwrap(ctx, oldest)
	}
	if errors.Is(err, ErrDamaged) {
		return fmt.Errorf("the wrapping key is not the one that this database was written with; set wrapping_key to that one, from its backup if need be: %w", err)
	}
	return nil
}
