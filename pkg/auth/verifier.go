package auth

import (
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	"github.com/jonboulle/clockwork"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
)

const (
	clockLeeway     = 30 * time.Second
	maxTokenBytes   = 8 << 10
	maxCachedTokens = 20_000
)

var signatureAlgorithms = []jose.SignatureAlgorithm{
	jose.ES256, jose.ES384, jose.ES512, jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512, jose.EdDSA,
}

// KeySource finds the public key that a token names. It returns nil for a key
// that the issuer does not have, and an error when it cannot tell.
type KeySource interface {
	Key(ctx context.Context, id string) (*jose.JSONWebKey, error)
}

// Key makes an Issuer the KeySource for its own tokens.
func (i *Issuer) Key(_ context.Context, id string) (*jose.JSONWebKey, error) {
	if id != i.public.KeyID {
		return nil, nil
	}
	return &i.public, nil
}

// Verifier turns tokens into principals. A signature costs far more than the
// look-up it guards, so each token is checked once and then remembered.
type Verifier struct {
	cfg   Config
	keys  KeySource
	clock clockwork.Clock

	mu       sync.RWMutex
	verified map[string]verifiedToken
}

type verifiedToken struct {
	principal *Principal
	until     time.Time
}

// NewVerifier returns a Verifier of the tokens that keys signed.
func NewVerifier(cfg Config, keys KeySource, clock clockwork.Clock) *Verifier {
	return &Verifier{cfg: cfg, keys: keys, clock: clock, verified: map[string]verifiedToken{}}
}

// Bearer returns the credential in an Authorization header, or "".
func Bearer(authorization string) string {
	scheme, credential, _ := strings.Cut(authorization, " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(credential)
}

// Verify returns the caller that a token stands for.
func (v *Verifier) Verify(ctx context.Context, token string) (*Principal, error) {
	now := v.clock.Now()
	v.mu.RLock()
	known, ok := v.verified[token]
	v.mu.RUnlock()
	if ok && now.Before(known.until) {
		return known.principal, nil
	}

	known, err := v.check(ctx, token, now)
	if err != nil {
		return nil, err
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	if len(v.verified) >= maxCachedTokens {
		clear(v.verified)
	}
	v.verified[token] = known
	return known.principal, nil
}

func (v *Verifier) check(ctx context.Context, token string, now time.Time) (verifiedToken, error) {
	if token == "" {
		return verifiedToken{}, apierror.Unauthorized("credentials are missing; send Authorization: Bearer …")
	}
	if len(token) > maxTokenBytes {
		return verifiedToken{}, apierror.Unauthorized("the token is too long")
	}
	parsed, err := jwt.ParseSigned(token, signatureAlgorithms)
	if err != nil {
		return verifiedToken{}, apierror.Unauthorized("the credential is not a signed JWT")
	}
	key, err := v.keys.Key(ctx, parsed.Headers[0].KeyID)
	if err != nil {
		return verifiedToken{}, apierror.Unavailable("the token issuer", err)
	}
	var said jwt.Claims
	var rest claimSet
	if key == nil || parsed.Claims(key, &said, &rest) != nil {
		return verifiedToken{}, apierror.Unauthorized("the token was not signed by the issuer")
	}

	err = said.ValidateWithLeeway(jwt.Expected{Issuer: v.cfg.Issuer, AnyAudience: jwt.Audience{v.cfg.Audience}, Time: now}, clockLeeway)
	switch {
	case errors.Is(err, jwt.ErrExpired):
		return verifiedToken{}, apierror.Unauthorized("the token has expired")
	case err != nil:
		return verifiedToken{}, apierror.Unauthorized("the token is for another issuer, audience or time").WithCause(err)
	case said.Expiry == nil:
		return verifiedToken{}, apierror.Unauthorized("the token lacks exp")
	}
	principal, err := rest.principal(v.cfg.Claims)
	if err != nil {
		return verifiedToken{}, apierror.Unauthorized("the token's %v", err)
	}

	// Checking again now and then notices that the issuer has dropped the key.
	until := now.Add(v.cfg.refresh())
	if expiry := said.Expiry.Time(); expiry.Before(until) {
		until = expiry
	}
	return verifiedToken{principal: principal, until: until}, nil
}
