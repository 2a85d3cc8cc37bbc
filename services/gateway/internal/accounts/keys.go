package accounts

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/store"
)

const (
	// secretPrefix tells a key from a JWT, and lets secret scanners find one.
	secretPrefix = "bfk_"
	// shownChars is how much of a secret is kept, for recognising it in a list.
	shownChars = len(secretPrefix) + 6
	// lookupTimeout stands in for the route's deadline, which may be many minutes.
	lookupTimeout = 5 * time.Second
)

// Key is an API key.
type Key struct {
	ID        uuid.UUID  `json:"keyId"`
	TenantID  *uuid.UUID `json:"tenantId,omitempty"`
	Name      string     `json:"name"`
	UserID    string     `json:"userId"`
	Roles     []string   `json:"roles"`
	Scopes    []string   `json:"scopes"`
	Prefix    string     `json:"prefix"`
	CreatedBy string     `json:"createdBy"`
	CreatedAt time.Time  `json:"createdAt"`
	ExpiresAt *time.Time `json:"expiresAt,omitempty"`
	RevokedBy *string    `json:"revokedBy,omitempty"`
	RevokedAt *time.Time `json:"revokedAt,omitempty"`
	// Secret is shown once, when the key is made. Only its hash is kept.
	Secret string `json:"secret,omitempty"`
}

// NewKey describes a key to create.
type NewKey struct {
	TenantID string `json:"tenantId"`
	Name     string `json:"name"`
	// UserID names the holder in audit trails and watermarks, and is what dual
	// control compares: give all of one person's keys the same. It defaults to the
	// key's id.
	UserID    string     `json:"userId"`
	Roles     []string   `json:"roles"`
	Scopes    []string   `json:"scopes"`
	ExpiresAt *time.Time `json:"expiresAt"`
}

// CreateKey makes a key, in the name of the caller.
func (d *Directory) CreateKey(ctx context.Context, request NewKey) (Key, error) {
	id, secret := uuid.Must(uuid.NewV7()), secretPrefix+strings.ToLower(rand.Text()+rand.Text())
	var form input.Form
	params := store.KeyInsertParams{
		ID:         id,
		Name:       form.Line("name", request.Name, maxNameChars),
		UserID:     strings.ToLower(form.Line("userId", cmp.Or(request.UserID, id.String()), maxNameChars)),
		Roles:      input.Strings(input.SetOf(&form, "roles", request.Roles, auth.Roles)),
		Scopes:     input.Strings(input.SetOf(&form, "scopes", request.Scopes, auth.Scopes)),
		Prefix:     secret[:shownChars],
		SecretHash: hashSecret(secret),
		CreatedBy:  auth.FromContext(ctx).Subject,
		CreatedAt:  d.clock.Now(),
		ExpiresAt:  form.Expiry("expiresAt", request.ExpiresAt, d.clock.Now()),
	}
	if request.TenantID != "" {
		params.TenantID = new(form.UUID("tenantId", request.TenantID))
	}
	switch {
	case len(params.Roles) == 0 && len(params.Scopes) == 0:
		form.Fail("scopes", "or roles must be given, or the key could do nothing")
	case len(params.Scopes) > 0 && params.TenantID == nil:
		form.Fail("tenantId", "is required for a key with scopes")
	}
	if err := form.Err(); err != nil {
		return Key{}, err
	}

	row, err := d.queries.KeyInsert(ctx, params)
	if postgres.Violates(err, "api_keys_tenant") {
		return Key{}, apierror.NotFound("tenant")
	}
	key := keyOf(row)
	key.Secret = secret
	return key, err
}

// Keys lists all keys, or one tenant's.
func (d *Directory) Keys(ctx context.Context, tenant *uuid.UUID, page rest.PageRequest[uuid.UUID]) (rest.Page[Key], error) {
	rows, err := d.queries.KeyList(ctx, store.KeyListParams{TenantID: tenant, After: page.After, RowLimit: page.Fetch()})
	return rest.NewPage(page, rows, func(row store.APIKey) (Key, uuid.UUID) { return keyOf(row), row.ID }), err
}

// RevokeKey ends a key for good. Revoking it again changes nothing.
func (d *Directory) RevokeKey(ctx context.Context, id uuid.UUID) (Key, error) {
	row, err := d.queries.KeyRevoke(ctx, store.KeyRevokeParams{ID: id, Now: d.clock.Now(), RevokedBy: auth.FromContext(ctx).Subject})
	if postgres.IsNoRows(err) {
		err = apierror.NotFound("key")
	}
	return keyOf(row), err
}

// holderOf asks Postgres every time, so that a revocation holds at once on every
// replica.
func (d *Directory) holderOf(ctx context.Context, secret string) (*auth.Principal, error) {
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	row, err := d.queries.KeyByHash(ctx, hashSecret(secret))
	key := row.APIKey
	if err := d.refusal(key, row.TenantDisabled, err); err != nil {
		return nil, err
	}
	holder := &auth.Principal{
		Subject: key.UserID,
		KeyID:   key.ID.String(),
		Roles:   input.Convert[auth.Role](key.Roles),
		Scopes:  input.Convert[auth.Scope](key.Scopes),
		Addons:  input.Convert[auth.Addon](row.Addons),
		Plan:    row.Plan,
	}
	if key.TenantID != nil {
		holder.TenantID = *key.TenantID
	}
	if key.ExpiresAt != nil {
		holder.NotAfter = *key.ExpiresAt
	}
	return holder, nil
}

// CheckKey returns an error if the key behind the caller's token no longer works.
func (d *Directory) CheckKey(ctx context.Context) error {
	if id, err := uuid.Parse(auth.FromContext(ctx).KeyID); err == nil {
		row, err := d.queries.KeyByID(ctx, id)
		return d.refusal(row.APIKey, row.TenantDisabled, err)
	}
	return nil
}

func (d *Directory) refusal(key store.APIKey, tenantDisabled bool, lookupErr error) error {
	switch {
	case postgres.IsNoRows(lookupErr):
		return apierror.Unauthorized("the API key is not valid")
	case lookupErr != nil:
		return lookupErr
	case key.RevokedAt != nil:
		return apierror.Unauthorized("the API key has been revoked")
	case key.ExpiresAt != nil && !key.ExpiresAt.After(d.clock.Now()):
		return apierror.Unauthorized("the API key has expired")
	case tenantDisabled:
		return apierror.Forbidden("the key's tenant is disabled")
	}
	return nil
}

// hashSecret needs no salt or stretching: a secret is 260 random bits.
func hashSecret(secret string) []byte {
	hash := sha256.Sum256([]byte(secret))
	return hash[:]
}

func keyOf(row store.APIKey) Key {
	return Key{
		ID: row.ID, TenantID: row.TenantID, Name: row.Name, UserID: row.UserID, Roles: row.Roles, Scopes: row.Scopes, Prefix: row.Prefix,
		CreatedBy: row.CreatedBy, CreatedAt: row.CreatedAt, ExpiresAt: row.ExpiresAt, RevokedBy: row.RevokedBy, RevokedAt: row.RevokedAt,
	}
}
