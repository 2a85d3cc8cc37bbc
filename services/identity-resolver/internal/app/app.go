// Package app holds the resolver's use cases. REST and Connect both call them.
package app

import (
	"context"
	"log/slog"
	"time"

	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"
	"github.com/redis/go-redis/v9"
	"golang.org/x/sync/singleflight"

	"github.com/bonafide-trust/bonafide/internal/picture"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/fetch"
	"github.com/bonafide-trust/bonafide/pkg/idempotency"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/chain"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/store"
)

// Policy is what the operator has chosen.
type Policy struct {
	RequireConsent     bool
	CacheFor           time.Duration
	KeepImagesFor      time.Duration
	FaceMatchThreshold float64
	// These two are 0 where personal data is kept until its tenant erases it.
	KeepVerificationsFor, KeepLookupsFor time.Duration
	// ChainBudget is the longest that any country's chain can take.
	ChainBudget time.Duration
}

// App is the resolver.
type App struct {
	Policy
	// Service is the name under which it publishes.
	Service     string
	Chains      *chain.Chains
	DB          *postgres.DB
	Queries     *store.Queries
	Keyring     *envelope.Keyring
	Outbox      *outbox.Outbox
	Idempotency *idempotency.Store
	Redis       *redis.Client
	RedisKeys   service.RedisKeys
	Fetcher     *fetch.Fetcher
	Pictures    *picture.Converter
	Clock       clockwork.Clock
	Log         *slog.Logger
	Metrics     Metrics

	lookups, replays singleflight.Group
}

const (
	// storageBudget is the time for all the work around the providers' own.
	storageBudget = 10 * time.Second
	fetchBudget   = 20 * time.Second
)

// Patience is the longest that a use case runs.
func (a *App) Patience() time.Duration { return a.ChainBudget + storageBudget + fetchBudget }

// detach lets work outlive a caller who hangs up. What a provider has charged
// for is then stored, and a retry finds it.
func (a *App) detach(ctx context.Context, extra time.Duration) (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.WithoutCancel(ctx), a.ChainBudget+storageBudget+extra)
}

// tenant is whom work is done for.
type tenant struct {
	id  uuid.UUID
	key *envelope.Key
}

func (a *App) tenant(ctx context.Context, id uuid.UUID) (tenant, error) {
	key, err := a.Keyring.Key(ctx, id)
	return tenant{id: id, key: key}, err
}

func (a *App) callersTenant(ctx context.Context) (tenant, error) {
	return a.tenant(ctx, auth.FromContext(ctx).TenantID)
}

// now has the precision of Postgres, so that a reply reads the same later.
func (a *App) now() time.Time { return a.Clock.Now().UTC().Truncate(time.Microsecond) }
