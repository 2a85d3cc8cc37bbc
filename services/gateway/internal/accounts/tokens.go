package accounts

import (
	"context"
	"reflect"
	"strings"
	"sync"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
)

const maxMintedTokens = 20_000

// Tokens authenticates callers, and mints the tokens that services trust.
type Tokens struct {
	*SigningKeys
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
	signer    string
}

// Lifetimes says how long tokens last.
type Lifetimes struct {
	Usual time.Duration
	// Service is for the role platform.service. A new token takes Postgres, and a
	// routing engine must go on asking through an outage of it.
	Service time.Duration
}

// NewTokens returns Tokens. outside may be nil.
func NewTokens(directory *Directory, keys *SigningKeys, outside *Outside, lifetimes Lifetimes) *Tokens {
	return &Tokens{
		SigningKeys: keys, directory: directory, verifier: auth.NewVerifier(keys.Config, keys, directory.clock),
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
	if !holder.NotAfter.IsZero() {
		lifetime = min(lifetime, holder.NotAfter.Sub(now))
	}
	issuer := t.Issuer()
	signer := issuer.KeySet().Keys[0].KeyID
	t.mu.Lock()
	defer t.mu.Unlock()
	if token := t.minted[key]; token.signer == signer && token.ExpiresAt.Sub(now) > lifetime/2 && reflect.DeepEqual(token.holder, holder) {
		return token, nil
	}
	signed, err := issuer.Issue(holder, now, lifetime)
	if err != nil {
		return Token{}, err
	}
	if len(t.minted) >= maxMintedTokens {
		clear(t.minted)
	}
	t.minted[key] = Token{JWT: signed, ExpiresAt: now.Add(lifetime), holder: holder, signer: signer}
	return t.minted[key], nil
}
