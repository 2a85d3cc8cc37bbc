// Package signer signs exports with a key in a file or in an HSM.
package signer

import (
	"context"
	"crypto"
	"crypto/rand"
	"errors"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/detached"
)

const timeout = 20 * time.Second

var errNoAnswer = errors.New("the signer does not answer")

// Config says where the key is: in a file, or else in an HSM.
type Config struct {
	KeyPath string       `koanf:"key_path" help:"A PEM file with the ECDSA P-256 key that signs exports, as bonafide export create-key writes. Replace the file to change the key."`
	PKCS11  PKCS11Config `koanf:"pkcs11"`
}

// PKCS11Config names a key in an HSM.
type PKCS11Config struct {
	Module string        `koanf:"module" help:"The path of an HSM's PKCS#11 library, to sign there in place of a key file."`
	Token  string        `koanf:"token" help:"The label of the token."`
	PIN    config.Secret `koanf:"pin" help:"The token's user PIN."`
	Key    string        `koanf:"key" help:"The label of the ECDSA P-256 key pair."`
}

// keyStore lends its key for the length of a call. It looks the key up anew each
// time, so a new key or a restarted HSM needs no restart of ours.
type keyStore func(use func(crypto.Signer) error) error

// Signer signs with one key store.
type Signer struct {
	store keyStore
	// turn admits one call at a time, so a hung HSM ties up only one thread.
	turn chan struct{}
}

// New checks the settings, which are named under prefix. It does not reach an HSM.
func New(cfg Config, prefix string) (*Signer, error) {
	s := &Signer{turn: make(chan struct{}, 1)}
	hsm := cfg.PKCS11
	var err error
	switch {
	case cfg.KeyPath == "" && hsm.Module == "":
		return nil, config.Missing(prefix + ".key_path")
	case cfg.KeyPath != "" && hsm.Module != "":
		return nil, config.Invalid(prefix+".key_path", "cannot be set together with %s.pkcs11.module", prefix)
	case cfg.KeyPath != "":
		if s.store, err = openKeyFile(cfg.KeyPath); err != nil {
			return nil, config.Invalid(prefix+".key_path", "cannot be used: %v", err)
		}
	case hsm.Token == "":
		return nil, config.Missing(prefix + ".pkcs11.token")
	case hsm.PIN == "":
		return nil, config.Missing(prefix + ".pkcs11.pin")
	case hsm.Key == "":
		return nil, config.Missing(prefix + ".pkcs11.key")
	default:
		if s.store, err = openHSM(hsm); err != nil {
			return nil, config.Invalid(prefix+".pkcs11.module", "cannot be used: %v", err)
		}
	}
	return s, nil
}

// Signature is a signature in DER, and the key that checks it.
type Signature struct {
	DER []byte
	Key detached.PublicKey
}

// Sign signs a SHA-256 digest.
func (s *Signer) Sign(ctx context.Context, digest []byte) (Signature, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, errNoAnswer)
	defer cancel()
	select {
	case s.turn <- struct{}{}:
	case <-ctx.Done():
		return Signature{}, context.Cause(ctx)
	}
	// A call into a PKCS#11 library cannot be interrupted, only left behind.
	var signature Signature
	done := make(chan error, 1)
	go func() {
		defer func() { <-s.turn }()
		done <- s.store(func(key crypto.Signer) (err error) {
			signature, err = signWith(key, digest)
			return err
		})
	}()
	select {
	case err := <-done:
		return signature, err
	case <-ctx.Done():
		return Signature{}, context.Cause(ctx)
	}
}

func signWith(key crypto.Signer, digest []byte) (Signature, error) {
	public, err := detached.NewPublicKey(key.Public())
	if err != nil {
		return Signature{}, err
	}
	der, err := key.Sign(rand.Reader, digest, crypto.SHA256)
	if err != nil {
		return Signature{}, err
	}
	// An HSM keeps the two halves as separate objects, which need not belong together.
	if !public.VerifyDigest(digest, der) {
		return Signature{}, errors.New("the signature does not match the key's public half")
	}
	return Signature{DER: der, Key: public}, nil
}
