// Package app holds the use cases of dead letters: taking them in, showing them,
// and replaying, discarding or expiring them.
package app

import (
	"context"
	"log/slog"
	"time"

	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1/deadletterv1connect"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/letter"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/store"
)

// Policy holds the rules that settings decide.
type Policy struct {
	Retention       time.Duration
	ArrivalWait     time.Duration
	Schedule        letter.Schedule
	SweepInterval   time.Duration
	SweepsPerMinute int
}

// Owner is a service whose requests are kept here, and which runs them again.
type Owner struct {
	// Client is nil when the service's address is not configured.
	Client deadletterv1connect.ReplayServiceClient
	// Reading a request, or running it again, takes the scope that the owner's own
	// routes would ask for.
	ReadScope, ReplayScope auth.Scope
}

// App holds what the use cases need.
type App struct {
	Policy Policy
	// Owners is keyed by service name.
	Owners  map[string]Owner
	DB      *postgres.DB
	Queries *store.Queries
	Keyring *envelope.Keyring
	Bus     *bus.Bus
	Outbox  *outbox.Outbox
	Metrics *Metrics
	Clock   clockwork.Clock
	Log     *slog.Logger
}

// Actor is the capacity in which something is done. It decides what can be seen,
// and goes in the audit trail.
type Actor string

// The actors. A tenant sees only its own requests.
const (
	Tenant   Actor = "tenant"
	Operator Actor = "operator"
	sweeper  Actor = "sweeper"
	consumer Actor = "consumer"
)

// tenant returns the tenant that an actor's lists are confined to: its own, or
// for an operator the one it asked for, if any.
func (as Actor) tenant(ctx context.Context, asked *uuid.UUID) *uuid.UUID {
	if as == Operator {
		return asked
	}
	return new(auth.FromContext(ctx).TenantID)
}

func (as Actor) sees(ctx context.Context, row store.DeadLetter) bool {
	return as == Operator || row.TenantID != nil && *row.TenantID == auth.FromContext(ctx).TenantID
}

func (as Actor) needs(ctx context.Context, scope auth.Scope) error {
	if as == Operator || scope == "" {
		return nil
	}
	return auth.WithScope(scope)(auth.FromContext(ctx))
}

const (
	pollInterval = 50 * time.Millisecond
	// youth is how long after its making an id may still be on its way here. It
	// also allows for the clock of the host that made it.
	youth = time.Minute
)

var errNotFound = apierror.NotFound("dead letter")

// find returns a dead letter that the actor may see. A caller is told an id
// before its event has reached us, so a young one is waited for.
func (a *App) find(ctx context.Context, as Actor, id uuid.UUID) (store.DeadLetter, error) {
	for deadline := time.Now().Add(a.Policy.ArrivalWait); ; {
		row, err := a.Queries.Get(ctx, id)
		switch {
		case err == nil && as.sees(ctx, row):
			return row, nil
		case err != nil && !postgres.IsNoRows(err):
			return store.DeadLetter{}, err
		case err == nil || !isYoung(id):
			return store.DeadLetter{}, errNotFound
		case time.Now().Before(deadline):
			if err := pause(ctx); err != nil {
				return store.DeadLetter{}, err
			}
		case a.Bus.Conn.IsConnected():
			return store.DeadLetter{}, errNotFound
		default:
			return store.DeadLetter{}, apierror.Unavailable("the event stream that brings dead letters", nil)
		}
	}
}

// isYoung goes by the wall clock, as the ids do.
func isYoung(id uuid.UUID) bool {
	return id.Version() == 7 && time.Since(time.Unix(id.Time().UnixTime())).Abs() < youth
}

func pause(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(pollInterval):
		return nil
	}
}

func isPoison(row store.DeadLetter) bool { return row.TenantID == nil }

// hasExpired does not wait for the chore that erases payloads.
func (a *App) hasExpired(row store.DeadLetter) bool {
	return row.State == letter.Expired || !a.Clock.Now().Before(row.ExpiresAt)
}

func (a *App) stateOf(row store.DeadLetter) letter.State {
	if row.State == letter.Pending && a.hasExpired(row) {
		return letter.Expired
	}
	return row.State
}
