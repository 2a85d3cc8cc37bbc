package accounts

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

// maxSubjectChars is what OpenID Connect allows a sub.
const maxSubjectChars = 255

// Outside is an OpenID Connect provider whose tokens are accepted beside API keys.
type Outside struct {
	Issuer   string
	Verifier *auth.Verifier
	// Roles has, for each role, the values of the roles claim that grant it.
	Roles map[auth.Role][]string
	// Scopes are those that its tokens may carry.
	Scopes []auth.Scope
}

// isNamedBy reads a token's iss unchecked, only to choose who will check it.
func (o *Outside) isNamedBy(token string) bool {
	if o == nil {
		return false
	}
	var said struct {
		Issuer string `json:"iss"`
	}
	payload, err := base64.RawURLEncoding.DecodeString(strings.Split(token, ".")[1])
	return err == nil && json.Unmarshal(payload, &said) == nil && said.Issuer == o.Issuer
}

// holderOf builds the caller afresh, so that nothing a token says is kept unless
// the operator has allowed it.
func (o *Outside) holderOf(ctx context.Context, token string, directory *Directory) (*auth.Principal, error) {
	claimed, err := o.Verifier.Verify(ctx, token)
	if err != nil {
		return nil, err
	}
	// Spelled as a key's userId is, so that dual control knows one person by both.
	var form input.Form
	holder := &auth.Principal{Subject: strings.ToLower(form.Line("user", claimed.Subject, maxSubjectChars)), TenantID: claimed.TenantID}
	if err := form.Err(); err != nil {
		return nil, apierror.Unauthorized("the token's %s", apierror.From(err).Message)
	}
	for _, role := range auth.Roles {
		if claimed.HasRole(input.Convert[auth.Role](o.Roles[role])...) {
			holder.Roles = append(holder.Roles, role)
		}
	}
	for _, scope := range o.Scopes {
		if holder.TenantID != uuid.Nil && slices.Contains(claimed.Scopes, scope) {
			holder.Scopes = append(holder.Scopes, scope)
		}
	}
	if len(holder.Roles) == 0 && len(holder.Scopes) == 0 {
		return nil, apierror.Forbidden("the token has neither a role nor a tenant with a scope that this gateway accepts")
	}
	if holder.TenantID != uuid.Nil {
		if err := directory.addTenant(ctx, holder); err != nil {
			return nil, err
		}
	}
	return holder, nil
}

// addTenant asks Postgres every time, as for a key.
func (d *Directory) addTenant(ctx context.Context, holder *auth.Principal) error {
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	tenant, err := d.queries.TenantGet(ctx, holder.TenantID)
	switch {
	case postgres.IsNoRows(err):
		return apierror.Forbidden("the token's tenant %s is not known here", holder.TenantID)
	case err != nil:
		return err
	case tenant.Disabled:
		return apierror.Forbidden("the token's tenant is disabled")
	}
	holder.Plan, holder.Addons = tenant.Plan, input.Convert[auth.Addon](tenant.Addons)
	return nil
}
