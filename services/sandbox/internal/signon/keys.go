package signon

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"net/http"

	"github.com/go-jose/go-jose/v4"

	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/keyfile"
)

// algorithm is the one that OpenID Connect requires of every provider.
const algorithm = jose.RS256

func generateKey() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 2048) }

func webKey(private *rsa.PrivateKey, err error) (jose.JSONWebKey, error) {
	key := jose.JSONWebKey{Key: private, Algorithm: string(algorithm), Use: "sig"}
	if err != nil {
		return key, err
	}
	thumbprint, err := key.Thumbprint(crypto.SHA256)
	key.KeyID = base64.RawURLEncoding.EncodeToString(thumbprint)
	return key, err
}

// currentKeys waits for a first use to load the key, since generating one is slow
// and most runs of the sandbox sign nobody in.
func (p *provider) currentKeys() ([]jose.JSONWebKey, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.keys == nil {
		key, err := webKey(keyfile.Ensure(p.cfg.KeyPath, generateKey))
		if err != nil {
			return nil, err
		}
		p.keys = []jose.JSONWebKey{key}
	}
	return p.keys, nil
}

func (p *provider) publishKeys(w http.ResponseWriter, _ *http.Request) error {
	keys, err := p.currentKeys()
	if err != nil {
		return err
	}
	var set jose.JSONWebKeySet
	for _, key := range keys {
		set.Keys = append(set.Keys, key.Public())
	}
	return rest.JSON(w, http.StatusOK, set)
}

type rotation struct {
	// WithdrawPrevious stops publishing the key that signed until now.
	WithdrawPrevious bool `json:"withdrawPrevious"`
}

type rotated struct {
	KeyID string `json:"keyId"`
}

func (p *provider) rotate(_ *http.Request, request rotation) (rotated, error) {
	previous, err := p.currentKeys()
	if err != nil {
		return rotated{}, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	key, err := webKey(keyfile.Replace(p.cfg.KeyPath, generateKey))
	if err != nil {
		return rotated{}, err
	}
	p.keys = []jose.JSONWebKey{key}
	if !request.WithdrawPrevious {
		p.keys = append(p.keys, previous[0])
	}
	return rotated{KeyID: key.KeyID}, nil
}
