package app

import (
	"context"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/audit"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
)

// Delegation names a tenant that may send as the owner's sender ID.
type Delegation struct {
	Target
	TenantID  string     `json:"-"`
	ExpiresAt *time.Time `json:"expiresAt"`
}

// Delegate grants a delegation, or changes its expiry.
func (a *App) Delegate(ctx context.Context, delegation Delegation) (Record, error) {
	delegate, err := delegation.delegate(a.Clock.Now())
	if err != nil {
		return Record{}, err
	}
	return a.change(ctx, AsOwner, delegation.Target, func(w *ledger.Writer, r *registration.Registration) (ledger.Change, error) {
		return ledger.Change{Subject: events.SenderDelegateGranted, Details: audit.Snapshot(delegate)}, r.Delegate(delegate, w.Now)
	})
}

// Withdraw ends a delegation, if there is one.
func (a *App) Withdraw(ctx context.Context, delegation Delegation) (Record, error) {
	delegate, err := delegation.delegate(a.Clock.Now())
	if err != nil {
		return Record{}, err
	}
	return a.change(ctx, AsOwner, delegation.Target, func(_ *ledger.Writer, r *registration.Registration) (ledger.Change, error) {
		if !r.Withdraw(delegate.TenantID) {
			return ledger.Change{}, nil
		}
		return ledger.Change{Subject: events.SenderDelegateWithdrawn, Details: audit.Snapshot(delegate)}, nil
	})
}

func (d Delegation) delegate(now time.Time) (registration.Delegate, error) {
	var form input.Form
	delegate := registration.Delegate{TenantID: form.UUID("tenantId", d.TenantID), ExpiresAt: form.Expiry("expiresAt", d.ExpiresAt, now)}
	return delegate, form.Err()
}
