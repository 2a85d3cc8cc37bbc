package health

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"time"

	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"
	"github.com/redis/go-redis/v9"

	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/chain"
)

const (
	fleetKey      = "identity:health"
	shareInterval = time.Second
	// staleAfter is when a silent replica is taken for dead.
	staleAfter = 10 * time.Second
)

// Fleet shares this replica's readings through Redis, and reads the others'.
// Only reports use them: each replica's breakers go by its own calls.
type Fleet struct {
	replica string
	chains  *chain.Chains
	redis   *redis.Client
	clock   clockwork.Clock
	log     *slog.Logger
}

// NewFleet returns a Fleet that shares nothing until Share runs.
func NewFleet(chains *chain.Chains, client *redis.Client, clock clockwork.Clock, log *slog.Logger) *Fleet {
	return &Fleet{replica: uuid.NewString(), chains: chains, redis: client, clock: clock, log: log}
}

type bulletin struct {
	At       time.Time
	Readings []chain.Reading
}

// Share publishes this replica's readings until ctx ends, and then withdraws them.
func (f *Fleet) Share(ctx context.Context) error {
	defer f.redis.HDel(context.WithoutCancel(ctx), fleetKey, f.replica)
	for tick := time.Tick(shareInterval); ; {
		encoded, err := json.Marshal(bulletin{At: f.clock.Now(), Readings: f.chains.Readings()})
		if err == nil {
			err = f.redis.HSet(ctx, fleetKey, f.replica, encoded).Err()
		}
		if err != nil {
			return fmt.Errorf("share provider health: %w", err)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-tick:
		}
	}
}

// Report gives the fleet's view or, without Redis, this replica's.
func (f *Fleet) Report(ctx context.Context) Report {
	shared, err := f.redis.HGetAll(ctx, fleetKey).Result()
	if err != nil {
		f.log.WarnContext(ctx, "reporting only this replica's view of the providers", "error", err)
	}
	delete(shared, f.replica)
	readings := f.chains.Readings()
	for replica, encoded := range shared {
		var other bulletin
		if json.Unmarshal([]byte(encoded), &other) != nil || f.clock.Since(other.At) > staleAfter {
			f.redis.HDel(ctx, fleetKey, replica)
			continue
		}
		readings = append(readings, other.Readings...)
	}
	return Summarise(readings, f.clock.Now())
}
