// Package replica keeps the whole registry in memory, follows Postgres, and knows
// how far its copy can be trusted.
package replica

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
)

// slowSync is how long past its time a sync may run before answers are stale.
const slowSync = 3 * time.Second

// Config is what a Replica needs.
type Config struct {
	DB      *postgres.DB
	Bus     *bus.Bus
	Clock   clockwork.Clock
	Log     *slog.Logger
	Metrics promauto.Factory

	GenericWords []string
	// PollInterval bounds how long a lost wake-up delays a change.
	PollInterval time.Duration
	// StaleFor is how long the replica answers without Postgres while it hears of
	// suspensions through NATS, and IsolatedFor how long when it hears nothing.
	StaleFor, IsolatedFor time.Duration
}

// Replica is one process's copy of the registry.
type Replica struct {
	cfg   Config
	index atomic.Pointer[senderindex.Index]
	// synced is the latest successful sync; it is never nil after Sync has succeeded.
	synced atomic.Pointer[checkpoint]
	cutOff atomic.Bool
	// hearsSenders and hearsTenants are set while each listener is up to date.
	hearsSenders, hearsTenants atomic.Bool

	aheadMu sync.Mutex
	ahead   unconfirmed

	wake  chan struct{}
	hints chan []byte
	// syncing is a lock that a caller can give up waiting for.
	syncing chan struct{}
	// lossSeenAt is set while a sync waits for lost writes to be restored. syncing guards it.
	lossSeenAt time.Time
}

// unconfirmed is what went into the index ahead of a sync. The next one checks that
// the database has it.
type unconfirmed struct {
	// writes are this process's own, and those of a sync that broke off. news is what
	// it heard through NATS.
	writes []store.HeadGetRow
	news   []senderindex.Entry
}

// checkpoint says that the index held everything up to head at a certain time.
type checkpoint struct {
	head store.HeadGetRow
	at   time.Time
	// wallTime is at by the real clock, which is the one that NATS goes by.
	wallTime time.Time
}

// New returns an empty Replica. Call Sync before serving from it.
func New(cfg Config) *Replica {
	r := &Replica{cfg: cfg, wake: make(chan struct{}, 1), hints: make(chan []byte, 256), syncing: make(chan struct{}, 1)}
	r.index.Store(senderindex.NewWithGenericWords(cfg.GenericWords))
	cfg.Metrics.NewGaugeFunc(prometheus.GaugeOpts{Name: "sid_replica_entries", Help: "Values held in memory."},
		func() float64 { return float64(r.Index().Len()) })
	cfg.Metrics.NewGaugeFunc(prometheus.GaugeOpts{Name: "sid_replica_staleness_seconds", Help: "Time since the replica last caught up with Postgres."},
		func() float64 {
			if synced := r.synced.Load(); synced != nil {
				return cfg.Clock.Since(synced.at).Seconds()
			}
			return 0
		})
	cfg.Metrics.NewGaugeFunc(
		prometheus.GaugeOpts{Name: "sid_replica_listening", Help: "1 while the replica hears of suspensions and disabled tenants."},
		func() float64 {
			if r.hearsEvents() {
				return 1
			}
			return 0
		})
	return r
}

// Index returns the copy. Do not keep it: a restored database replaces it.
func (r *Replica) Index() *senderindex.Index { return r.index.Load() }

// Revision returns a number that changes whenever the copy does.
func (r *Replica) Revision() int64 {
	// In this order, a write that a sync confirms meanwhile is seen in one or the other.
	var revision int64
	for _, written := range r.unconfirmed().writes {
		revision = max(revision, written.Revision)
	}
	return max(revision, r.synced.Load().head.Revision)
}

func (r *Replica) noteAhead(head store.HeadGetRow) {
	r.aheadMu.Lock()
	defer r.aheadMu.Unlock()
	r.ahead.writes = append(r.ahead.writes, head)
}

func (r *Replica) unconfirmed() unconfirmed {
	r.aheadMu.Lock()
	defer r.aheadMu.Unlock()
	return r.ahead
}

// Freshness says how far the copy can be trusted at now.
func (r *Replica) Freshness(now time.Time) senderindex.Freshness {
	synced := r.synced.Load()
	if synced == nil {
		return senderindex.Expired
	}
	switch age := now.Sub(synced.at); {
	case age > r.cfg.StaleFor, age > r.cfg.IsolatedFor && !r.hearsEvents():
		return senderindex.Expired
	case age > r.cfg.PollInterval+slowSync || r.cutOff.Load():
		return senderindex.Stale
	default:
		return senderindex.Fresh
	}
}

// Lease returns how long a copy of this copy may be used from now without further
// news. Its holder hears nothing while it is cut off, so that is never longer than
// this replica would allow itself in the same case.
func (r *Replica) Lease(now time.Time) time.Duration {
	age := now.Sub(r.synced.Load().at)
	if r.hearsEvents() {
		return min(r.cfg.StaleFor-age, r.cfg.IsolatedFor)
	}
	return r.cfg.IsolatedFor - age
}

func (r *Replica) hearsEvents() bool {
	return r.hearsSenders.Load() && r.hearsTenants.Load() && r.cfg.Bus.Connected()
}

// Committed makes this process's own write visible before it returns, and wakes
// the other replicas. They also poll, so the wake-up may be lost.
func (r *Replica) Committed(ctx context.Context, commit ledger.Commit) {
	index := r.Index()
	for i := range commit.Registrations {
		index.Put(entryOf(&commit.Registrations[i]))
	}
	for _, score := range commit.Scores {
		index.SetReputation(score.Of.Key(), score.Of.ID, senderindex.Reputation{
			Revision: commit.Head.Revision, Score: score.Score, ComputedAt: senderindex.InstantOf(&score.ComputedAt),
		})
	}
	r.noteAhead(commit.Head)
	r.wakeUp()

	hint := &senderv1.CacheInvalidated{Revision: commit.Head.Revision}
	if len(commit.Registrations) == 1 {
		hint.Value, hint.Type = commit.Registrations[0].Value, string(commit.Registrations[0].Type)
	}
	if payload, err := events.Encode(ctx, hint, uuid.New(), r.cfg.Clock.Now()); err == nil {
		select {
		case r.hints <- payload:
		default:
		}
	}
}

// Announce sends the wake-ups until ctx ends, so that no write waits on NATS.
func (r *Replica) Announce(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case hint := <-r.hints:
			_ = r.cfg.Bus.Conn.Publish(events.SenderCacheInvalidate, hint)
		}
	}
}

func (r *Replica) wakeUp() {
	select {
	case r.wake <- struct{}{}:
	default:
	}
}
