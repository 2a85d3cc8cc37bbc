// Package envelope encrypts each tenant's data with a key of its own. That key
// rests only under the wrapping key, which is a local file or Vault Transit.
package envelope

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

//go:embed migrations
var migrations embed.FS

// Migration creates the table of wrapped keys in a service's schema.
var Migration = postgres.Goose("envelope", migrations)

// Platform stands for a tenant where data belongs to none.
var Platform = uuid.Nil

// Config names the wrapping key. Services that exchange parcels share one.
type Config struct {
	Path  string      `koanf:"path" help:"The key file that bonafide wrapping-key create makes."`
	Vault VaultConfig `koanf:"vault"`
}

// Wrapper is a wrapping key. Unwrap returns ErrDamaged for what it refuses, and
// any other error when it cannot be reached.
type Wrapper interface {
	Wrap(ctx context.Context, plain []byte) ([]byte, error)
	Unwrap(ctx context.Context, wrapped []byte) ([]byte, error)
}

// NewWrapper returns the wrapping key that cfg names.
func NewWrapper(cfg Config) (Wrapper, error) {
	switch {
	case cfg.Path != "" && cfg.Vault.URL != "":
		return nil, config.Invalid("wrapping_key.path", "and wrapping_key.vault.url are both set; choose one")
	case cfg.Vault.URL != "":
		return newVault(cfg.Vault)
	case cfg.Path == "":
		return nil, fmt.Errorf("%w, unless wrapping_key.vault.url is set", config.Missing("wrapping_key.path"))
	}
	if _, err := keyFile(cfg.Path).primitive(); err != nil {
		return nil, config.Invalid("wrapping_key.path", "cannot be used: %v", err)
	}
	return keyFile(cfg.Path), nil
}

// Keyring holds one service's keys for all tenants.
type Keyring struct {
	db       *postgres.DB
	wrapper  Wrapper
	clock    clockwork.Clock
	cacheFor time.Duration

	mu     sync.Mutex
	cached map[uuid.UUID]cachedKey
}

type cachedKey struct {
	key   *Key
	until time.Time
}

// NewKeyring returns a Keyring that keeps an unwrapped key in memory for
// cacheFor. With 0, every use asks the wrapping key.
func NewKeyring(db *postgres.DB, wrapper Wrapper, clock clockwork.Clock, cacheFor time.Duration) *Keyring {
	return &Keyring{db: db, wrapper: wrapper, clock: clock, cacheFor: cacheFor, cached: map[uuid.UUID]cachedKey{}}
}

// Key returns a tenant's key, making it on first use. It takes a connection from
// the pool, so call it before opening a transaction, not inside one.
func (k *Keyring) Key(ctx context.Context, tenant uuid.UUID) (*Key, error) {
	return k.cachedOr(ctx, tenant, func() (wrapped []byte, err error) {
		err = k.db.QueryRow(ctx, selectWrapped, tenant).Scan(&wrapped)
		if postgres.IsNoRows(err) {
			return k.create(ctx, tenant)
		}
		return wrapped, err
	})
}

// ExistingKey is Key for use inside a transaction: it takes no second connection, and
// makes no key. A key that is missing counts as damaged.
func (k *Keyring) ExistingKey(ctx context.Context, tx *postgres.Tx, tenant uuid.UUID) (*Key, error) {
	return k.cachedOr(ctx, tenant, func() (wrapped []byte, err error) {
		err = tx.QueryRow(ctx, selectWrapped, tenant).Scan(&wrapped)
		if postgres.IsNoRows(err) {
			return nil, fmt.Errorf("tenant %s has no key: %w", tenant, ErrDamaged)
		}
		return wrapped, err
	})
}

const selectWrapped = `SELECT wrapped FROM tenant_keys WHERE tenant_id = $1`

func (k *Keyring) cachedOr(ctx context.Context, tenant uuid.UUID, load func() (wrapped []byte, err error)) (*Key, error) {
	k.mu.Lock()
	cached, ok := k.cached[tenant]
	k.mu.Unlock()
	if ok && k.clock.Now().Before(cached.until) {
		return cached.key, nil
	}

	wrapped, err := load()
	if err != nil {
		return nil, err
	}
	key, err := k.open(ctx, tenant, wrapped)
	if err == nil && k.cacheFor > 0 {
		k.mu.Lock()
		k.cached[tenant] = cachedKey{key: key, until: k.clock.Now().Add(k.cacheFor)}
		k.mu.Unlock()
	}
	return key, err
}

// OpenParcel decrypts what any service's SealParcel returned for this tenant
// and purpose. It does not use the database.
func (k *Keyring) OpenParcel(ctx context.Context, tenant uuid.UUID, purpose string, parcel []byte) ([]byte, error) {
	wrapped, sealed, ok := cutPrefixed(parcel)
	if !ok {
		return nil, fmt.Errorf("%s: %w", purpose, ErrDamaged)
	}
	key, err := k.open(ctx, tenant, wrapped)
	if err != nil {
		return nil, err
	}
	return key.Open(purpose, sealed)
}

func (k *Keyring) create(ctx context.Context, tenant uuid.UUID) ([]byte, error) {
	plain, err := newMaterial(tenant)
	if err != nil {
		return nil, err
	}
	wrapped, err := wrap(ctx, k.wrapper, plain)
	if err != nil {
		return nil, err
	}
	// The idle update makes the loser of a race read back the winner's key.
	err = k.db.QueryRow(ctx, `
		INSERT INTO tenant_keys (tenant_id, wrapped, created_at) VALUES ($1, $2, $3)
		ON CONFLICT (tenant_id) DO UPDATE SET tenant_id = EXCLUDED.tenant_id RETURNING wrapped`,
		tenant, wrapped, k.clock.Now()).Scan(&wrapped)
	return wrapped, err
}

func (k *Keyring) open(ctx context.Context, tenant uuid.UUID, wrapped []byte) (*Key, error) {
	plain, err := unwrap(ctx, k.wrapper, tenant, wrapped)
	if err != nil {
		return nil, err
	}
	return keyFromMaterial(tenant, plain, wrapped)
}

func wrap(ctx context.Context, wrapper Wrapper, plain []byte) ([]byte, error) {
	wrapped, err := wrapper.Wrap(ctx, plain)
	if err != nil {
		return nil, apierror.Unavailable("the key service", err)
	}
	return wrapped, nil
}

func unwrap(ctx context.Context, wrapper Wrapper, tenant uuid.UUID, wrapped []byte) ([]byte, error) {
	plain, err := wrapper.Unwrap(ctx, wrapped)
	switch {
	case errors.Is(err, ErrDamaged):
		return nil, fmt.Errorf("the wrapping key is not the one that wrapped the key of tenant %s: %w", tenant, err)
	case err != nil:
		return nil, apierror.Unavailable("the key service", err)
	}
	return plain, nil
}
