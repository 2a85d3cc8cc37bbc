package signon

import (
	"net/http"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	"golang.org/x/oauth2"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

const (
	codeGrant     = "authorization_code"
	tokenLifetime = 8 * time.Hour
)

type claims struct {
	jwt.Claims
	Name     string      `json:"name"`
	Nonce    string      `json:"nonce,omitempty"`
	TenantID string      `json:"tenant_id,omitempty"`
	Roles    []auth.Role `json:"roles,omitempty"`
	Scope    string      `json:"scope,omitempty"`
}

type tokens struct {
	AccessToken string `json:"access_token"`
	IDToken     string `json:"id_token"`
	TokenType   string `json:"token_type"`
	ExpiresIn   int    `json:"expires_in"`
}

type refusal struct {
	Error       string `json:"error"`
	Description string `json:"error_description"`
}

// redeem swaps a code for tokens. A wrong attempt uses the code up.
func (p *provider) redeem(w http.ResponseWriter, r *http.Request) error {
	refuse := func(code, description string) error {
		return rest.JSON(w, http.StatusBadRequest, refusal{Error: code, Description: description})
	}
	client, _, inHeader := r.BasicAuth()
	if !inHeader {
		client = r.PostFormValue("client_id")
	}
	code := r.PostFormValue("code")
	p.mu.Lock()
	granted, known := p.grants[code]
	delete(p.grants, code)
	p.mu.Unlock()

	switch {
	case r.PostFormValue("grant_type") != codeGrant:
		return refuse("unsupported_grant_type", "the grant_type must be "+codeGrant)
	case client != ClientID:
		return refuse("invalid_client", "the client must be "+ClientID)
	case !known || !p.cfg.Clock.Now().Before(granted.expires):
		return refuse("invalid_grant", "the code is unknown, used or expired")
	case r.PostFormValue("redirect_uri") != granted.redirectURI:
		return refuse("invalid_grant", "the redirect_uri is not the one that got the code")
	case oauth2.S256ChallengeFromVerifier(r.PostFormValue("code_verifier")) != granted.challenge:
		return refuse("invalid_grant", "the code_verifier does not match the code_challenge")
	}
	issued, err := p.issue(granted.user, granted.nonce)
	if err != nil {
		return err
	}
	return rest.JSON(w, http.StatusOK, issued)
}

type mintRequest struct {
	User string `json:"user"`
}

// mint signs a user in without a browser.
func (p *provider) mint(_ *http.Request, request mintRequest) (tokens, error) {
	chosen, err := p.userNamed(request.User)
	if err != nil {
		return tokens{}, err
	}
	return p.issue(chosen, "")
}

func (p *provider) issue(u user, nonce string) (tokens, error) {
	issued := tokens{TokenType: "Bearer", ExpiresIn: int(tokenLifetime.Seconds())}
	keys, err := p.currentKeys()
	if err != nil {
		return issued, err
	}
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: algorithm, Key: keys[0]}, new(jose.SignerOptions).WithType("JWT"))
	if err != nil {
		return issued, err
	}
	now := p.cfg.Clock.Now()
	addressedTo := func(audience string) jwt.Claims {
		return jwt.Claims{
			Issuer: p.cfg.Issuer, Subject: u.ID, Audience: jwt.Audience{audience},
			IssuedAt: jwt.NewNumericDate(now), Expiry: jwt.NewNumericDate(now.Add(tokenLifetime)),
		}
	}
	if issued.IDToken, err = jwt.Signed(signer).Claims(claims{Claims: addressedTo(ClientID), Name: u.Name, Nonce: nonce}).Serialize(); err != nil {
		return issued, err
	}
	issued.AccessToken, err = jwt.Signed(signer).Claims(claims{
		Claims: addressedTo(Audience), Name: u.Name, TenantID: u.tenantID, Roles: u.roles, Scope: strings.Join(input.Strings(u.scopes), " "),
	}).Serialize()
	return issued, err
}
