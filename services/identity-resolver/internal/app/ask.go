package app

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/chain"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
)

// finding is what the providers, or the cache, had to say.
type finding struct {
	chain.Result
	cached bool
}

// ask answers a query. A tenant's identical look-ups share one run of the chain,
// and a record that was found is cached. Faces are judged afresh each time.
// awaited is empty but for a sweep, which is to ask those providers alone.
func (a *App) ask(ctx context.Context, t tenant, query provider.Query, awaited []string) (finding, error) {
	if query.Topic.IsBiometric() {
		return a.askProviders(ctx, t, query, awaited), nil
	}
	digest, err := t.key.Digest("cached record", []byte(strings.Join([]string{query.Route().Name(), query.BankCode, query.Value}, " ")))
	if err != nil {
		return finding{}, err
	}
	place := "identity:record:" + t.id.String() + ":" + hex.EncodeToString(digest)
	shared, _, _ := a.lookups.Do(fmt.Sprintf("%s %q %q", place, query.Surname, awaited), func() (any, error) {
		// The others who wait must not inherit this caller's deadline.
		ctx, cancel := a.detach(ctx, 0)
		defer cancel()
		if found, ok := a.readCache(ctx, t, place); ok {
			return found, nil
		}
		found := a.askProviders(ctx, t, query, awaited)
		if found.Outcome == provider.Found {
			a.writeCache(ctx, t, place, found)
		}
		return found, nil
	})
	return shared.(finding), nil
}

func (a *App) askProviders(ctx context.Context, t tenant, query provider.Query, awaited []string) (found finding) {
	if len(awaited) == 0 {
		found.Result = a.Chains.Ask(ctx, query)
	} else {
		found.Result = a.Chains.Resume(ctx, query, awaited)
	}
	a.bill(ctx, t, query, found.Billed)
	return found
}

type cachedRecord struct {
	Profile   provider.Profile
	Provider  string
	FetchedAt time.Time
}

func (a *App) readCache(ctx context.Context, t tenant, place string) (finding, bool) {
	if a.CacheFor == 0 {
		return finding{}, false
	}
	var record cachedRecord
	sealed, err := a.Redis.Get(ctx, place).Bytes()
	if err == nil {
		record, err = envelope.OpenJSON[cachedRecord](t.key, place, sealed)
	}
	switch {
	case err != nil && !errors.Is(err, redis.Nil):
		a.Metrics.cache.WithLabelValues("error").Inc()
	case err != nil || a.Clock.Since(record.FetchedAt) >= a.CacheFor:
		a.Metrics.cache.WithLabelValues("miss").Inc()
	default:
		a.Metrics.cache.WithLabelValues("hit").Inc()
		answer := provider.Answer{Outcome: provider.Found, Profile: record.Profile}
		return finding{Result: chain.Result{Answer: answer, Provider: record.Provider}, cached: true}, true
	}
	return finding{}, false
}

func (a *App) writeCache(ctx context.Context, t tenant, place string, found finding) {
	if a.CacheFor == 0 {
		return
	}
	sealed, err := envelope.SealJSON(t.key, place, cachedRecord{Profile: found.Profile, Provider: found.Provider, FetchedAt: a.now()})
	if err == nil {
		err = a.Redis.Set(ctx, place, sealed, a.CacheFor).Err()
	}
	if err != nil {
		a.Log.WarnContext(ctx, "a record was not cached", "error", err)
	}
}
