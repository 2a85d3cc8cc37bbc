// Package auth says who is calling and what they may do. Services trust only a
// JWT from the configured issuer, never a bare header.
package auth

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
)

// Role is a duty on the platform. A tenant's own keys have none.
type Role string

// The roles. Only the rules that name RoleAdmin admit it.
const (
	RoleAdmin      Role = "platform.sid.admin"
	RoleReviewer   Role = "platform.sid.reviewer"
	RoleOperator   Role = "platform.operator"
	RoleCompliance Role = "platform.compliance"
	RoleRegulator  Role = "platform.regulator"
	RoleService    Role = "platform.service"
)

// Roles lists every role.
var Roles = []Role{RoleAdmin, RoleReviewer, RoleOperator, RoleCompliance, RoleRegulator, RoleService}

// Scope is something that a caller may do within its own tenant.
type Scope string

// The scopes.
const (
	ScopeSenderRead     Scope = "sender:read"
	ScopeSenderWrite    Scope = "sender:write"
	ScopeSenderVerify   Scope = "sender:verify"
	ScopeIdentityRead   Scope = "identity:read"
	ScopeIdentityVerify Scope = "identity:verify"
	ScopeKYCRead        Scope = "kyc:read"
	ScopeKYCWrite       Scope = "kyc:write"
	ScopeWebhooksManage Scope = "webhooks:manage"
)

// Scopes lists every scope.
var Scopes = []Scope{
	ScopeSenderRead, ScopeSenderWrite, ScopeSenderVerify, ScopeIdentityRead, ScopeIdentityVerify, ScopeKYCRead, ScopeKYCWrite,
	ScopeWebhooksManage,
}

// Addon is something that a tenant has bought beside its plan.
type Addon string

// AddonDetectionPack opens provider health.
const AddonDetectionPack Addon = "detection_pack"

// Addons lists every add-on.
var Addons = []Addon{AddonDetectionPack}

// Principal is an authenticated caller. It is shared, so treat it as read-only.
type Principal struct {
	// Subject names the person or program. Dual control compares it.
	Subject string
	// TenantID is uuid.Nil for staff and services that belong to no tenant.
	TenantID uuid.UUID
	Roles    []Role
	Scopes   []Scope
	Addons   []Addon
	// Plan is the tenant's plan, and KeyID the API key that the caller presented.
	// An issuer other than the gateway may leave them out.
	Plan  string
	KeyID string
	// NotAfter is when that key expires. Only the gateway knows it.
	NotAfter time.Time
}

// HasRole reports whether the caller has any of the roles.
func (p *Principal) HasRole(roles ...Role) bool {
	return slices.ContainsFunc(roles, func(role Role) bool { return slices.Contains(p.Roles, role) })
}

// Rule returns nil if a caller may go ahead, and otherwise says why not.
type Rule func(*Principal) error

// Anyone admits every authenticated caller.
func Anyone(*Principal) error { return nil }

// WithRole admits a caller that has any of the roles.
func WithRole(roles ...Role) Rule {
	names := make([]string, len(roles))
	for i, role := range roles {
		names[i] = string(role)
	}
	denied := apierror.Forbidden("this needs the role %s", strings.Join(names, " or "))
	return func(p *Principal) error {
		if !p.HasRole(roles...) {
			return denied
		}
		return nil
	}
}

// WithScope admits a caller that belongs to a tenant and has the scope.
func WithScope(scope Scope) Rule {
	return func(p *Principal) error {
		switch {
		case p.TenantID == uuid.Nil:
			return apierror.Forbidden("this needs a key that belongs to a tenant")
		case !slices.Contains(p.Scopes, scope):
			return apierror.Forbidden("this needs the scope %s", scope)
		}
		return nil
	}
}

// Or admits whom either rule admits, and refuses the rest in the words of r.
func (r Rule) Or(other Rule) Rule {
	return func(p *Principal) error {
		if other(p) == nil {
			return nil
		}
		return r(p)
	}
}

// WithAddon narrows the rule to tenants that have the add-on. The rest get 402,
// with a code such as DETECTION_PACK_REQUIRED.
func (r Rule) WithAddon(addon Addon) Rule {
	return func(p *Principal) error {
		if err := r(p); err != nil {
			return err
		}
		if !slices.Contains(p.Addons, addon) {
			return apierror.New(http.StatusPaymentRequired, strings.ToUpper(string(addon))+"_REQUIRED", "this needs the %s add-on", addon)
		}
		return nil
	}
}

type principalKey struct{}

// NewContext returns a context that carries the caller.
func NewContext(ctx context.Context, p *Principal) context.Context {
	return context.WithValue(ctx, principalKey{}, p)
}

// FromContext returns the caller. Where there is none, as on a public route, it
// returns one that has no rights.
func FromContext(ctx context.Context) *Principal {
	if p, ok := ctx.Value(principalKey{}).(*Principal); ok {
		return p
	}
	return &Principal{}
}
