// Package app keeps each sender's score.
//
// A score is a function of the stored signals, the registry's events and the
// time, so the order in which those arrive cannot change it. To spare a busy
// sender from being summed again for every batch, each score carries its tally:
// new signals are added to it, and those that have left the window are taken
// off. A registry event that changes which signals count, and every recompute,
// sums them afresh.
package app

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jonboulle/clockwork"
	"github.com/riverqueue/river"

	"github.com/bonafide-trust/bonafide/internal/scores"
	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/formula"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/store"
)

const (
	day = 24 * time.Hour
	// Window is how long a signal counts. The inbox remembers event ids for longer,
	// so a repeat that it has forgotten is too old to count again.
	Window = scores.Window
	// BatchSize is the most events, or senders of a recompute, in one transaction.
	BatchSize = 1000
)

// Trigger is what led to a score.
type Trigger string

// The triggers.
const (
	FraudEvent      Trigger = "FRAUD_EVENT"
	ComplianceBlock Trigger = "COMPLIANCE_BLOCK"
	Complaint       Trigger = "COMPLAINT"
	DeliveryReport  Trigger = "DELIVERY_REPORT"
	RegistryChange  Trigger = "REGISTRY_CHANGE"
	Reactivation    Trigger = "REACTIVATION"
	DailyCron       Trigger = "DAILY_CRON"
	Manual          Trigger = "MANUAL_RECOMPUTE"
	SuspensionCheck Trigger = "SUSPENSION_CHECK"
)

// App holds the worker's use cases.
type App struct {
	Weights      formula.Weights
	SuspendBelow int32
	// UnknownWait is how long a signal waits for its sender's registration.
	UnknownWait time.Duration
	// Exonerating are the consumers whose events can raise a score.
	Exonerating []inbox.Durable

	DB      *postgres.DB
	Bus     *bus.Bus
	Outbox  *outbox.Outbox
	Jobs    *river.Client[pgx.Tx]
	Clock   clockwork.Clock
	Metrics *Metrics

	// corrected is set once correctOldScores has run. Nobody is suspended before that.
	corrected atomic.Bool
}

// now is as precise as Postgres, so that a time compares the same on both sides.
func (a *App) now() time.Time { return a.Clock.Now().UTC().Truncate(time.Microsecond) }

// begin readies a transaction for a batch. hold is one of the locks on senders.
func begin(ctx context.Context, tx *postgres.Tx, hold func(*store.Queries, context.Context) error) (*store.Queries, error) {
	queries := store.New(tx)
	if err := queries.PreferIndexes(ctx); err != nil {
		return nil, err
	}
	return queries, hold(queries, ctx)
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func earlier(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}
