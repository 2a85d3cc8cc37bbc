package app

import (
	"context"
	"encoding/hex"
	"errors"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/chain"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
)

// cacheVersion must rise when an adapter starts to read something that decides a
// verification. A record that was cached without it would still verify.
const cacheVersion = "2"

// identifierDigest is a keyed hash of what a query looks up, and nil for a face.
func (t tenant) identifierDigest(query provider.Query) ([]byte, error) {
	if query.Topic.IsBiometric() {
		return nil, nil
	}
	return t.key.Digest("cached record", []byte(strings.Join([]string{query.Route().Name(), query.BankCode, query.Value}, " ")))
}

func (t tenant) cachePrefix() string { return "identity:record:" + t.id.String() + ":" }

func (t tenant) cacheKey(identifier []byte) string {
	return t.cachePrefix() + cacheVersion + ":" + hex.EncodeToString(identifier)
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

// uncache removes the records of some identifiers. It includes those under the keys
// without a version, which the first release writes.
func (a *App) uncache(ctx context.Context, t tenant, identifiers ...[]byte) error {
	var keys []string
	for _, identifier := range identifiers {
		if identifier != nil {
			keys = append(keys, t.cacheKey(identifier), t.cachePrefix()+hex.EncodeToString(identifier))
		}
	}
	return a.RedisKeys.Delete(ctx, keys)
}

// uncacheAll removes every record of a tenant's.
func (a *App) uncacheAll(ctx context.Context, t tenant) error {
	return a.RedisKeys.DeleteMatching(ctx, t.cachePrefix()+"*")
}
