// Package signon stands in for an OpenID Connect provider. It asks for no
// password: whoever reaches it picks a user, so it answers only on loopback.
package signon

import (
	"net/http"
	"sync"

	"github.com/go-jose/go-jose/v4"
	"github.com/jonboulle/clockwork"

	"github.com/bonafide-trust/bonafide/internal/loopback"
	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/switchboard"
)

// The provider's place in the sandbox, its one client and its access tokens' audience.
const (
	Path     = "/oidc"
	ClientID = "bonafide-console"
	Audience = "bonafide"
)

// Config is what the provider needs.
type Config struct {
	Issuer string
	// Each of these that is set gets a user.
	TenantID, OtherTenantID string
	KeyPath                 string
	Slot                    *switchboard.Slot
	Clock                   clockwork.Clock
}

type provider struct {
	cfg   Config
	users []user

	mu sync.Mutex
	// keys are those that are published. The first one signs.
	keys   []jose.JSONWebKey
	grants map[string]grant
}

// Register adds the provider and its control routes.
func Register(router *rest.Router, cfg Config) {
	p := &provider{cfg: cfg, users: usersOf(cfg), grants: map[string]grant{}}
	standIn := func(handler rest.Handler) rest.Handler {
		return cfg.Slot.Guard(`{"error":"temporarily_unavailable"}`, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if err := handler(w, r); err != nil {
				rest.WriteError(w, r, err)
			}
		}))
	}
	for pattern, handler := range map[string]rest.Handler{
		"GET " + Path + "/.well-known/openid-configuration": standIn(p.describe),
		"GET " + Path + "/jwks":                             standIn(p.publishKeys),
		"GET " + Path + "/authorize":                        standIn(p.offerUsers),
		"POST " + Path + "/authorize":                       standIn(p.authorize),
		"POST " + Path + "/token":                           standIn(p.redeem),
		"POST /control/oidc/token":                          rest.WithBody(http.StatusOK, p.mint),
		"POST /control/oidc/rotate":                         rest.WithBody(http.StatusOK, p.rotate),
	} {
		router.HandlePublic(pattern, loopbackOnly(handler))
	}
}

// loopbackOnly looks at the Host header too, which gives away a web page whose
// own name has been pointed at 127.0.0.1.
func loopbackOnly(next rest.Handler) rest.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if !rest.OriginOf(r.Context()).IP.IsLoopback() || !loopback.IsHost(r.Host) {
			return apierror.Forbidden("the sandbox signs people in only on loopback")
		}
		return next(w, r)
	}
}

type metadata struct {
	Issuer           string   `json:"issuer"`
	AuthorizationURL string   `json:"authorization_endpoint"`
	TokenURL         string   `json:"token_endpoint"`
	JWKSURL          string   `json:"jwks_uri"`
	ResponseTypes    []string `json:"response_types_supported"`
	GrantTypes       []string `json:"grant_types_supported"`
	SubjectTypes     []string `json:"subject_types_supported"`
	Algorithms       []string `json:"id_token_signing_alg_values_supported"`
	ChallengeMethods []string `json:"code_challenge_methods_supported"`
	ClientAuth       []string `json:"token_endpoint_auth_methods_supported"`
}

func (p *provider) describe(w http.ResponseWriter, _ *http.Request) error {
	issuer := p.cfg.Issuer
	return rest.JSON(w, http.StatusOK, metadata{
		Issuer: issuer, AuthorizationURL: issuer + "/authorize", TokenURL: issuer + "/token", JWKSURL: issuer + "/jwks",
		ResponseTypes: []string{"code"}, GrantTypes: []string{codeGrant}, SubjectTypes: []string{"public"},
		Algorithms: []string{string(algorithm)}, ChallengeMethods: []string{challengeMethod}, ClientAuth: []string{"none"},
	})
}
