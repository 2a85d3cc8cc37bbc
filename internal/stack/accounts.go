package stack

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/internal/stackfile"
	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/services/gateway"
)

const (
	secretsFile          = "secrets.json"
	serviceTokenLifetime = 10 * 365 * 24 * time.Hour
)

// secrets is what a stack keeps across restarts, beside the data itself.
type secrets struct {
	stackfile.Accounts
	// PeerKey is the API key with which services call each other.
	PeerKey      string `json:"peerKey"`
	DatabaseSeed string `json:"databaseSeed"`
}

func (s *secrets) databasePassword(service string) config.Secret {
	return config.Secret(fmt.Sprintf("%x", sha256.Sum256([]byte(s.DatabaseSeed+service))))
}

func (s *stack) loadSecrets() (*secrets, error) {
	path := filepath.Join(s.dir, secretsFile)
	kept, err := stackfile.Read[secrets](path)
	if errors.Is(err, fs.ErrNotExist) {
		kept = secrets{Accounts: stackfile.Accounts{TenantID: uuid.NewString(), OtherTenantID: uuid.NewString()}, DatabaseSeed: rand.Text()}
		err = stackfile.Write(path, kept)
	}
	return &kept, err
}

type newTenant struct {
	TenantID string       `json:"tenantId"`
	Name     string       `json:"name"`
	Addons   []auth.Addon `json:"addons"`
}

type newKey struct {
	TenantID string       `json:"tenantId,omitempty"`
	Name     string       `json:"name"`
	UserID   string       `json:"userId"`
	Roles    []auth.Role  `json:"roles,omitempty"`
	Scopes   []auth.Scope `json:"scopes,omitempty"`
}

// ensureAccounts makes whichever starting tenants and keys the gateway does not
// know: all of them on the first run, and later any key that was revoked, or
// that is older than one of the scopes.
func (s *stack) ensureAccounts(ctx context.Context, kept *secrets) error {
	url, keys := urlOf(s.settings.Gateway.Listen), &kept.Keys
	ensure := func(credential *string, create func() (string, error)) error {
		me, err := apiclient.Get[struct{ Scopes []auth.Scope }](ctx, apiclient.Client{URL: url, Key: *credential}, "/v1/me")
		if outdated := len(me.Scopes) > 0 && len(me.Scopes) < len(auth.Scopes); outdated || apiclient.HasCode(err, apierror.CodeUnauthorized) {
			*credential, err = create()
		}
		// A tenant that was disabled stays so.
		if apiclient.HasCode(err, apierror.CodeForbidden) {
			return nil
		}
		return err
	}
	err := errors.Join(
		ensure(&keys.Admin, func() (string, error) { return gateway.CreateAdminKey(ctx, s.settings.Gateway, "admin") }),
		ensure(&keys.Service, func() (string, error) {
			return gateway.IssueServiceToken(ctx, s.settings.Gateway, "local-service", serviceTokenLifetime)
		}),
	)
	if err != nil {
		return err
	}

	admin := apiclient.Client{URL: url, Key: keys.Admin}
	for _, tenant := range []newTenant{{kept.TenantID, "Example tenant", auth.Addons}, {kept.OtherTenantID, "Other tenant", auth.Addons}} {
		if _, err := apiclient.Post[apiclient.None](ctx, admin, "/v1/admin/tenants", tenant); err != nil && !apiclient.HasCode(err, "TENANT_EXISTS") {
			return err
		}
	}
	for credential, key := range map[*string]newKey{
		&keys.Tenant:         {UserID: "tenant", TenantID: kept.TenantID, Scopes: auth.Scopes},
		&keys.OtherTenant:    {UserID: "other-tenant", TenantID: kept.OtherTenantID, Scopes: auth.Scopes},
		&keys.Reviewer:       {UserID: "reviewer", Roles: []auth.Role{auth.RoleReviewer}},
		&keys.SecondReviewer: {UserID: "second-reviewer", Roles: []auth.Role{auth.RoleReviewer}},
		&keys.OnCall:         {UserID: "on-call", Roles: []auth.Role{auth.RoleOperator, auth.RoleCompliance}},
		&kept.PeerKey:        {UserID: "services", Roles: []auth.Role{auth.RoleService}},
	} {
		key.Name = "bonafide up"
		err := ensure(credential, func() (string, error) {
			created, err := apiclient.Post[struct{ Secret string }](ctx, admin, "/v1/admin/keys", key)
			return created.Secret, err
		})
		if err != nil {
			return err
		}
	}
	return stackfile.Write(filepath.Join(s.dir, secretsFile), kept)
}
