package accounts

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"reflect"
	"strings"
	"sync"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/store"
)

const (
	signingKeyPurpose = "token signing key"
	maxMintedTokens   = 20_000
)

// Issuer returns the issuer that all replicas share, making its key on first use.
func (d *Directory) Issuer(ctx context.Context, cfg auth.Config, keyring *envelope.Keyring) (*auth.Issuer, error) {
	platformKey, err := keyring.Key(ctx, envelope.Platform)
	if err != nil {
		return nil, err
	}
	candidate, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	raw, err := candidate.Bytes()
	if err != nil {
		return nil, err
	}
	sealed, err := platformKey.Seal(signingKeyPurpose, raw)
	if err != nil {
		return nil, err
	}
	if sealed, err = d.queries.SigningKeyEnsure(ctx, store.SigningKeyEnsureParams{Sealed: sealed, CreatedAt: d.clock.Now()}); err != nil {
		return nil, err
	}
	if raw, err = platformKey.Open(signingKeyPurpose, sealed); err != nil {
		return nil, err
	}
	key, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), raw)
	if err != nil {
		return nil, err
	}
	return auth.NewIssuer(cfg, key)
}

// Tokens authenticates callers, and mints the tokens that services trust.
type Tokens struct {
	*auth.Issuer
	directory *Directory
	verifier  *auth.Verifier
	outside   *Outside
	lifetimes Lifetimes

	mu     sync.Mutex
	minted map[string]Token
}

// Token is a JWT that stands for a key, or for a token from outside.
type Token struct {
	JWT       string
	ExpiresAt time.Time
	holder    *auth.Principal
}

// Lifetimes says how long tokens last.
type Lifetimes struct {
	Usual time.Duration
	// Service is for the role platform.service. A new token takes Postgres, and a
	// routing engine must go on asking through an outage of it.
	Service time.Duration
}

// NewTokens returns Tokens. outside may be nil.
func NewTokens(directory *Directory, issuer *auth.Issuer, cfg auth.Config, outside *Outside, lifetimes Lifetimes) *Tokens {
	return &Tokens{
		Issuer: issuer, directory: directory, verifier: auth.NewVerifier(cfg, issuer, directory.clock),
		outside: outside, lifetimes: lifetimes, minted: map[string]Token{},
	}
}

// IsAPIKey tells an API key from a token.
func IsAPIKey(credential string) bool { return strings.HasPrefix(credential, secretPrefix) }

func isJWT(credential string) bool { return strings.Count(credential, ".") == 2 }

// IsOwn reports whether a credential that Authenticate has accepted is one of our
// tokens, which services take as it is.
func (t *Tokens) IsOwn(credential string) bool {
	return isJWT(credential) && !t.outside.isNamedBy(credential)
}

// CallerKey tells callers apart, for what is counted or kept for each. A user's
// name need be unique only within its tenant.
func CallerKey(caller *auth.Principal) string {
	if caller.KeyID != "" {
		return caller.KeyID
	}
	return caller.TenantID.String() + "/" + caller.Subject
}

// Authenticate returns the caller behind an API key, one of our tokens or one of
// the outside issuer's.
func (t *Tokens) Authenticate(ctx context.Context, credential string) (*auth.Principal, error) {
	switch {
	case credential == "":
		return nil, apierror.Unauthorized("credentials are missing; send an API key as Authorization: Bearer … or X-Api-Key")
	case t.IsOwn(credential):
		return t.verifier.Verify(ctx, credential)
	case isJWT(credential):
		return t.outside.holderOf(ctx, credential, t.directory)
	default:
		return t.directory.holderOf(ctx, credential)
	}
}

// For returns a token for a caller that Authenticate returned. One token serves for half
// its life, so that services can remember having checked it.
func (t *Tokens) For(holder *auth.Principal) (Token, error) {
	key, now, lifetime := CallerKey(holder), t.directory.clock.Now(), t.lifetimes.Usual
	if holder.HasRole(auth.RoleService) {
		lifetime = t.lifetimes.Service
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if token, ok := t.minted[key]; ok && token.ExpiresAt.Sub(now) > lifetime/2 && reflect.DeepEqual(token.holder, holder) {
		return token, nil
	}
	signed, err := t.Issue(holder, now, lifetime)
	if err != nil {
		return Token{}, err
	}
	if len(t.minted) >= maxMintedTokens {
		clear(t.minted)
	}
	t.minted[key] = Token{JWT: signed, ExpiresAt: now.Add(lifetime), holder: holder}
	return t.minted[key], nil
}
