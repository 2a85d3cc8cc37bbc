package auth

import (
	"crypto"
	"crypto/ecdsa"
	"encoding/base64"
	"fmt"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	"github.com/google/uuid"
)

// claims is what our own tokens say.
type claims struct {
	jwt.Claims
	TenantID string  `json:"tenant_id,omitempty"`
	Roles    []Role  `json:"roles,omitempty"`
	Scope    string  `json:"scope,omitempty"`
	Addons   []Addon `json:"addons,omitempty"`
	Plan     string  `json:"plan,omitempty"`
	KeyID    string  `json:"key_id,omitempty"`
}

// Issuer signs the tokens that a Verifier accepts.
type Issuer struct {
	cfg    Config
	signer jose.Signer
	public jose.JSONWebKey
}

// NewIssuer returns an Issuer that signs with a P-256 key, under the issuer and
// audience of cfg.
func NewIssuer(cfg Config, key *ecdsa.PrivateKey) (*Issuer, error) {
	private := jose.JSONWebKey{Key: key, Algorithm: string(jose.ES256), Use: "sig"}
	thumbprint, err := private.Thumbprint(crypto.SHA256)
	if err != nil {
		return nil, fmt.Errorf("signing key: %w", err)
	}
	private.KeyID = base64.RawURLEncoding.EncodeToString(thumbprint)
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: private}, new(jose.SignerOptions).WithType("JWT"))
	if err != nil {
		return nil, fmt.Errorf("signing key: %w", err)
	}
	return &Issuer{cfg: cfg, signer: signer, public: private.Public()}, nil
}

// KeySet returns the public key, as a JWKS document.
func (i *Issuer) KeySet() jose.JSONWebKeySet {
	return jose.JSONWebKeySet{Keys: []jose.JSONWebKey{i.public}}
}

// Issue returns a token that stands for p until it expires.
func (i *Issuer) Issue(p *Principal, now time.Time, lifetime time.Duration) (string, error) {
	scopes := make([]string, len(p.Scopes))
	for n, scope := range p.Scopes {
		scopes[n] = string(scope)
	}
	said := claims{
		Claims: jwt.Claims{
			Issuer:   i.cfg.Issuer,
			Audience: jwt.Audience{i.cfg.Audience},
			Subject:  p.Subject,
			IssuedAt: jwt.NewNumericDate(now),
			Expiry:   jwt.NewNumericDate(now.Add(lifetime)),
		},
		Roles:  p.Roles,
		Scope:  strings.Join(scopes, " "),
		Addons: p.Addons,
		Plan:   p.Plan,
		KeyID:  p.KeyID,
	}
	if p.TenantID != uuid.Nil {
		said.TenantID = p.TenantID.String()
	}
	return jwt.Signed(i.signer).Claims(said).Serialize()
}
