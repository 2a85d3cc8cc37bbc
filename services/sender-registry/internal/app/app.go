// Package app holds the registry's use cases, one family to a file. The caller
// comes from the context; routes decide only which roles may try.
package app

import (
	"context"
	"log/slog"
	"net/http"
	"strconv"
	"time"

	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/idempotency"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/dnsproof"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/files"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/otp"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/replica"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/trend"
)

const (
	maxNameChars   = 200
	maxReasonChars = 2000
)

// Policy holds the choices that the register's authority makes.
type Policy struct {
	// Authority is the label in DNS records.
	Authority    string
	GenericWords []string
	// AlphaCharacters limits new registrations only. Look-ups take every character.
	AlphaCharacters senderid.Characters
	Calendar        registration.Calendar
	ReviewDays      int
	ClaimFor        time.Duration
}

// App carries out the use cases.
type App struct {
	Policy      Policy
	PublicURL   string
	DB          *postgres.DB
	Queries     *store.Queries
	Ledger      *ledger.Ledger
	Replica     *replica.Replica
	Files       *files.Cabinet
	Keyring     *envelope.Keyring
	Idempotency *idempotency.Store
	Codes       *otp.Codes
	DNS         *dnsproof.Checker
	Trends      *trend.Source
	Clock       clockwork.Clock
	Log         *slog.Logger
}

// Access is the capacity in which a caller touches a registration.
type Access int

// The capacities.
const (
	// AsOwner reaches only the caller's own tenant's registrations.
	AsOwner Access = iota
	// AsStaff reaches all of them.
	AsStaff
	// AsReviewer is staff granting something, which nobody does for their own tenant.
	AsReviewer
)

// Target names a registration to change.
type Target struct {
	ID uuid.UUID `json:"-"`
	// Version, if given, must be the registration's: the caller acts on what it saw.
	Version *int32 `json:"version"`
}

func find(ctx context.Context, queries *store.Queries, access Access, id uuid.UUID) (registration.Registration, error) {
	row, err := queries.RegistrationGet(ctx, id)
	isOwn := row.TenantID == auth.FromContext(ctx).TenantID
	switch {
	case postgres.IsNoRows(err), err == nil && access == AsOwner && !isOwn:
		err = apierror.NotFound("sender ID")
	case err == nil && access == AsReviewer && isOwn:
		err = apierror.Forbidden("nobody reviews their own tenant's registration")
	}
	return registration.Registration(row), err
}

// transition changes a registration and says what happened. A zero Change means
// that there is nothing to store.
type transition func(w *ledger.Writer, r *registration.Registration) (ledger.Change, error)

// change applies a transition in one write, and returns the record as it left it.
func (a *App) change(ctx context.Context, access Access, target Target, apply transition) (record Record, err error) {
	err = a.Ledger.Write(ctx, func(w *ledger.Writer) error {
		r, err := changeIn(ctx, w, access, target, apply)
		if err != nil {
			return err
		}
		record, err = a.recordOf(ctx, w.Queries, access, r)
		if score, changed := w.ScoreOf(r.ID); changed {
			record.ReputationScore = score
		}
		return err
	})
	return record, err
}

func changeIn(ctx context.Context, w *ledger.Writer, access Access, target Target, apply transition) (registration.Registration, error) {
	before, err := find(ctx, w.Queries, access, target.ID)
	if err != nil {
		return before, err
	}
	if err := checkVersion(&before, target.Version); err != nil {
		return before, err
	}
	after := before
	change, err := apply(w, &after)
	if err != nil || change.Subject == "" {
		return before, err
	}
	err = w.Update(ctx, change, before, &after)
	return after, err
}

// checkVersion refuses a caller that names a version other than the registration's.
func checkVersion(r *registration.Registration, seen *int32) error {
	if seen == nil || *seen == r.Version {
		return nil
	}
	return apierror.New(http.StatusConflict, "SID_VERSION_CONFLICT", "%s has changed since version %d; fetch it again", r.Value, *seen).
		WithDetail("currentVersion", strconv.Itoa(int(r.Version)))
}

func (a *App) reviewDeadline(now time.Time) time.Time {
	return a.Policy.Calendar.After(now, a.Policy.ReviewDays)
}
