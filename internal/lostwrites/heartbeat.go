package lostwrites

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/google/uuid"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

const (
	// beatInterval is the shortest loss that is sure to be noticed by a write without an event.
	beatInterval = 2 * time.Second
	beatTimeout  = 5 * time.Second
)

// Heartbeat is one replica's regular write. It shows that the database takes writes, and
// that it still has the ones that it took before.
type Heartbeat struct {
	db       *postgres.DB
	log      *slog.Logger
	writable prometheus.Gauge

	replica uuid.UUID
	// beats and the two times are those of the beats that the database has acknowledged.
	beats           int64
	firstAt, lastAt time.Time
}

// NewHeartbeat returns a Heartbeat that has not yet beaten.
func NewHeartbeat(db *postgres.DB, log *slog.Logger, metrics promauto.Factory) *Heartbeat {
	return &Heartbeat{db: db, log: log, replica: uuid.New(), writable: metrics.NewGauge(prometheus.GaugeOpts{
		Name: "bonafide_postgres_writable", Help: "1 while the database takes this replica's writes.",
	})}
}

// Run beats until ctx ends or a beat fails. It can be called again.
func (h *Heartbeat) Run(ctx context.Context) error {
	if h.beats == 0 {
		if err := prune(ctx, h.db); err != nil {
			return err
		}
	}
	for tick := time.Tick(beatInterval); ; {
		if err := h.beat(ctx); err != nil {
			h.writable.Set(0)
			return err
		}
		h.writable.Set(1)
		select {
		case <-ctx.Done():
			return nil
		case <-tick:
		}
	}
}

func (h *Heartbeat) beat(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, beatTimeout)
	defer cancel()
	return h.db.InTx(ctx, func(tx *postgres.Tx) error {
		var stored int64
		storedAt := h.firstAt
		err := tx.QueryRow(ctx, `SELECT beats, beat_at FROM heartbeats WHERE replica = $1`, h.replica).Scan(&stored, &storedAt)
		if err != nil && !postgres.IsNoRows(err) {
			return err
		}
		if stored < h.beats {
			if err := h.reportLoss(ctx, tx, storedAt); err != nil {
				return err
			}
		}
		var now time.Time
		err = tx.QueryRow(ctx, `
			INSERT INTO heartbeats VALUES ($1, $2, now()) ON CONFLICT (replica) DO UPDATE SET beats = $2, beat_at = now()
			RETURNING beat_at`, h.replica, h.beats+1).Scan(&now)
		tx.AfterCommit(func() {
			if h.beats++; h.beats == 1 {
				h.firstAt = now
			}
			h.lastAt = now
		})
		return err
	})
}

func (h *Heartbeat) reportLoss(ctx context.Context, tx *postgres.Tx, from time.Time) error {
	to := h.lastAt.Add(beatInterval)
	tx.AfterCommit(func() {
		h.log.ErrorContext(ctx, "the database has lost writes that it had acknowledged", "from", from, "to", to)
	})
	detail := fmt.Sprintf("writes from about %s to %s are gone", from.Format(time.RFC3339), to.Format(time.RFC3339))
	return Note(ctx, tx, Period, from, false, detail)
}
