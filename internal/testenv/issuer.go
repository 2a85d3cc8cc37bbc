package testenv

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/service"
)

// tokenLifetime outlasts any advance of a test's clock.
const tokenLifetime = 50 * 365 * 24 * time.Hour

// issuer plays the outside OIDC provider that can take the gateway's place.
type issuer struct {
	*auth.Issuer
	config auth.Config
}

func newIssuer(t testing.TB, clock clockwork.Clock) *issuer {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	i := &issuer{config: service.DefaultConfig().Auth}
	i.Issuer, err = auth.NewIssuer(i.config, key)
	require.NoError(t, err)
	serviceToken, err := i.Issue(Staff("peer", auth.RoleService), clock.Now(), tokenLifetime)
	require.NoError(t, err)

	mux := http.NewServeMux()
	mux.HandleFunc("GET /jwks", func(w http.ResponseWriter, _ *http.Request) { _ = rest.JSON(w, http.StatusOK, i.KeySet()) })
	mux.HandleFunc("POST /token", func(w http.ResponseWriter, _ *http.Request) {
		_ = rest.JSON(w, http.StatusOK, map[string]string{"access_token": serviceToken, "token_type": "Bearer"})
	})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	i.config.JWKSURL, i.config.TokenURL, i.config.ClientSecret = server.URL+"/jwks", server.URL+"/token", "test"
	return i
}

// Tenant returns a caller from a new tenant, with every scope and add-on.
func Tenant() *auth.Principal {
	id := uuid.New()
	return &auth.Principal{Subject: "key-of-" + id.String(), TenantID: id, Scopes: auth.Scopes, Addons: auth.Addons}
}

// Staff returns a caller that has roles and belongs to no tenant.
func Staff(subject string, roles ...auth.Role) *auth.Principal {
	return &auth.Principal{Subject: subject, Roles: roles}
}

// Token returns a JWT for a caller.
func (e *Env) Token(caller *auth.Principal) string {
	token, err := e.issuer.Issue(caller, e.Clock.Now(), tokenLifetime)
	require.NoError(e.t, err)
	return token
}

// Client returns a client of the service at address, for a caller. With a nil
// caller it sends no credentials.
func (e *Env) Client(address string, caller *auth.Principal) *Client {
	if caller == nil {
		return NewClient(e.t, "http://"+address, "")
	}
	return NewClient(e.t, "http://"+address, e.Token(caller))
}
