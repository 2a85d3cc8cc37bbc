package signon

import (
	"slices"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/input"
)

// user is named as the matching API key's holder is under `bonafide up`, so that
// dual control takes the two for one person.
type user struct {
	ID, Name, Duty string

	tenantID string
	roles    []auth.Role
	scopes   []auth.Scope
}

func usersOf(cfg Config) []user {
	all := []user{
		{ID: "tenant", Name: "Tenant", Duty: "Registers and manages sender IDs", tenantID: cfg.TenantID, scopes: auth.Scopes},
		{ID: "other-tenant", Name: "Other tenant", Duty: "The same, for another organisation", tenantID: cfg.OtherTenantID, scopes: auth.Scopes},
		{ID: "reviewer", Name: "Reviewer", Duty: "Reviews registrations", roles: []auth.Role{auth.RoleReviewer}},
		{ID: "second-reviewer", Name: "Second reviewer", Duty: "Co-approves what needs two people", roles: []auth.Role{auth.RoleReviewer}},
		{ID: "admin", Name: "Admin", Duty: "Activates, suspends and exports", roles: []auth.Role{auth.RoleAdmin}},
		{ID: "on-call", Name: "On-call", Duty: "Watches providers, dead letters and pending checks", roles: []auth.Role{auth.RoleOperator, auth.RoleCompliance}},
	}
	return slices.DeleteFunc(all, func(u user) bool { return u.tenantID == "" && len(u.roles) == 0 })
}

func (p *provider) userNamed(typed string) (user, error) {
	ids := make([]string, len(p.users))
	for i, u := range p.users {
		ids[i] = u.ID
	}
	var form input.Form
	id := input.OneOf(&form, "user", typed, ids)
	if err := form.Err(); err != nil {
		return user{}, err
	}
	return p.users[slices.Index(ids, id)], nil
}
