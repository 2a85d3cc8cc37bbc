// Package accounts keeps tenants and their API keys, and swaps a key for a token.
package accounts

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/store"
)

// DefaultPlan is the plan of a tenant that was given none.
const DefaultPlan = "standard"

const maxNameChars = 200

// Directory is the record of tenants and keys.
type Directory struct {
	// Announcer tells the registry which tenants are disabled. Only ChangeTenant needs it.
	Announcer *Announcer

	db      *postgres.DB
	queries *store.Queries
	clock   clockwork.Clock
	plans   []string
}

// NewDirectory returns a Directory whose tenants can be on the given plans.
func NewDirectory(db *postgres.DB, clock clockwork.Clock, plans []string) *Directory {
	return &Directory{db: db, queries: store.New(db), clock: clock, plans: plans}
}

// Tenant is an organisation that uses the platform.
type Tenant struct {
	ID     uuid.UUID `json:"tenantId"`
	Name   string    `json:"name"`
	Plan   string    `json:"plan"`
	Addons []string  `json:"addons"`
	// Disabled shuts out all the tenant's keys, and stops its messages.
	Disabled  bool      `json:"disabled"`
	CreatedAt time.Time `json:"createdAt"`
}

// NewTenant describes a tenant to create.
type NewTenant struct {
	// ID is for a tenant that already has one, as in an imported register.
	ID     string   `json:"tenantId"`
	Name   string   `json:"name"`
	Plan   string   `json:"plan"`
	Addons []string `json:"addons"`
}

// TenantChange holds the fields to change; the rest are nil.
type TenantChange struct {
	Name     *string  `json:"name"`
	Plan     *string  `json:"plan"`
	Addons   []string `json:"addons"`
	Disabled *bool    `json:"disabled"`
}

// CreateTenant adds a tenant.
func (d *Directory) CreateTenant(ctx context.Context, request NewTenant) (Tenant, error) {
	var form input.Form
	params := store.TenantInsertParams{
		ID:        form.UUID("tenantId", cmp.Or(request.ID, uuid.Must(uuid.NewV7()).String())),
		Name:      form.Line("name", request.Name, maxNameChars),
		Plan:      input.OneOfOr(&form, "plan", request.Plan, d.plans, DefaultPlan),
		Addons:    input.Strings(input.SetOf(&form, "addons", request.Addons, auth.Addons)),
		CreatedAt: d.clock.Now(),
	}
	if err := form.Err(); err != nil {
		return Tenant{}, err
	}
	row, err := d.queries.TenantInsert(ctx, params)
	if postgres.Violates(err, "tenants_pkey") {
		return Tenant{}, apierror.New(http.StatusConflict, "TENANT_EXISTS", "there is already a tenant %s", params.ID)
	}
	return tenantOf(row), err
}

// Tenant returns one tenant.
func (d *Directory) Tenant(ctx context.Context, id uuid.UUID) (Tenant, error) {
	return tenantOrNotFound(d.queries.TenantGet(ctx, id))
}

// Tenants lists the tenants.
func (d *Directory) Tenants(ctx context.Context, page rest.PageRequest[uuid.UUID]) (rest.Page[Tenant], error) {
	rows, err := d.queries.TenantList(ctx, store.TenantListParams{After: page.After, RowLimit: page.Fetch()})
	return rest.NewPage(page, rows, func(row store.Tenant) (Tenant, uuid.UUID) { return tenantOf(row), row.ID }), err
}

// ChangeTenant updates a tenant. Its keys feel the change at their next request.
func (d *Directory) ChangeTenant(ctx context.Context, id uuid.UUID, change TenantChange) (Tenant, error) {
	var form input.Form
	params := store.TenantUpdateParams{ID: id, Disabled: change.Disabled}
	if change.Name != nil {
		params.Name = new(form.Line("name", *change.Name, maxNameChars))
	}
	if change.Plan != nil {
		params.Plan = new(input.OneOf(&form, "plan", *change.Plan, d.plans))
	}
	if change.Addons != nil {
		params.Addons = input.Strings(input.SetOf(&form, "addons", change.Addons, auth.Addons))
	}
	if err := form.Err(); err != nil {
		return Tenant{}, err
	}
	var row store.Tenant
	err := d.db.InTx(ctx, func(tx *postgres.Tx) (err error) {
		if row, err = store.New(tx).TenantUpdate(ctx, params); err != nil || change.Disabled == nil {
			return err
		}
		return d.Announcer.announce(ctx, tx)
	})
	return tenantOrNotFound(row, err)
}

func tenantOf(row store.Tenant) Tenant {
	return Tenant{ID: row.ID, Name: row.Name, Plan: row.Plan, Addons: row.Addons, Disabled: row.Disabled, CreatedAt: row.CreatedAt}
}

func tenantOrNotFound(row store.Tenant, err error) (Tenant, error) {
	if postgres.IsNoRows(err) {
		err = apierror.NotFound("tenant")
	}
	return tenantOf(row), err
}
