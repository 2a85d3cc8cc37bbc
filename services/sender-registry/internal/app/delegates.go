package app

import (
	"context"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/audit"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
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
		return changeOf(events.SenderDelegateGranted, delegate), r.Delegate(delegate, w.Now)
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
		return changeOf(events.SenderDelegateWithdrawn, delegate), nil
	})
}

// expiriesPerWrite keeps other writers from waiting long.
const expiriesPerWrite = 100

// ExpireDelegations removes the delegations whose time is up, each with an event. Verify
// does not wait for this.
func (a *App) ExpireDelegations(ctx context.Context) error {
	due, err := a.Queries.RegistrationsWithExpiredDelegates(ctx, a.Clock.Now())
	if err != nil {
		return err
	}
	for ids := range slices.Chunk(due, expiriesPerWrite) {
		if err := a.Ledger.Write(ctx, func(w *ledger.Writer) error { return expireDelegations(ctx, w, ids) }); err != nil {
			return err
		}
	}
	return nil
}

func expireDelegations(ctx context.Context, w *ledger.Writer, ids []uuid.UUID) error {
	rows, err := w.RegistrationsByID(ctx, ids)
	if err != nil {
		return err
	}
	for _, row := range rows {
		r := registration.Registration(row)
		for _, delegate := range row.Delegates {
			if before := r; delegate.HasExpired(w.Now) && r.Withdraw(delegate.TenantID) {
				if err := w.Update(ctx, changeOf(events.SenderDelegateExpired, delegate), before, &r); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func changeOf(subject string, delegate registration.Delegate) ledger.Change {
	return ledger.Change{Subject: subject, Delegate: delegate.TenantID, Details: audit.Snapshot(delegate)}
}

// Delegated is another tenant's sender ID, as its delegate sees it.
type Delegated struct {
	ID        uuid.UUID          `json:"senderIdInternalId"`
	Value     string             `json:"value"`
	Type      senderid.Type      `json:"type"`
	OwnerID   uuid.UUID          `json:"ownerTenantId"`
	OrgName   string             `json:"registrantOrgName"`
	State     registration.State `json:"state"`
	ExpiresAt *time.Time         `json:"expiresAt,omitempty"`
	// Allowed means that it is active, and that its owner is not disabled.
	Allowed bool `json:"allowed"`
}

// Delegations lists the delegations that the caller's tenant holds, oldest registration first.
func (a *App) Delegations(ctx context.Context, page rest.PageRequest[uuid.UUID]) (none rest.Page[Delegated], _ error) {
	tenant := auth.FromContext(ctx).TenantID
	rows, err := a.Queries.RegistrationsDelegatedTo(ctx, store.RegistrationsDelegatedToParams{
		TenantID: tenant, Now: a.Clock.Now(), After: page.After, RowLimit: page.Fetch(),
	})
	if err != nil {
		return none, err
	}
	owners := make([]uuid.UUID, len(rows))
	for i, row := range rows {
		owners[i] = row.TenantID
	}
	disabled, err := a.Queries.TenantsDisabled(ctx, owners)
	return rest.NewPage(page, rows, func(row store.SenderID) (Delegated, uuid.UUID) {
		own := slices.IndexFunc(row.Delegates, func(d registration.Delegate) bool { return d.TenantID == tenant })
		return Delegated{
			ID: row.ID, Value: row.Value, Type: row.Type, OwnerID: row.TenantID, OrgName: row.OrgName, State: row.State,
			ExpiresAt: row.Delegates[own].ExpiresAt, Allowed: row.State == registration.Active && !slices.Contains(disabled, row.TenantID),
		}, row.ID
	}), err
}

func (d Delegation) delegate(now time.Time) (registration.Delegate, error) {
	var form input.Form
	delegate := registration.Delegate{TenantID: form.UUID("tenantId", d.TenantID), ExpiresAt: form.Expiry("expiresAt", d.ExpiresAt, now)}
	return delegate, form.Err()
}
