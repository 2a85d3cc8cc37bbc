package signer

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/bonafide-trust/bonafide/internal/durable"
	"github.com/bonafide-trust/bonafide/pkg/detached"
)

// CreateKeyFile writes a new key. It never replaces one: the error is then
// fs.ErrExist.
func CreateKeyFile(path string) (detached.PublicKey, error) {
	if _, err := os.Lstat(path); err == nil {
		return detached.PublicKey{}, fmt.Errorf("%s: %w", path, fs.ErrExist)
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return detached.PublicKey{}, err
	}
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return detached.PublicKey{}, err
	}
	if err := durable.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})); err != nil {
		return detached.PublicKey{}, err
	}
	return detached.NewPublicKey(key.Public())
}

func openKeyFile(path string) (keyStore, error) {
	_, err := readKeyFile(path)
	return func(use func(crypto.Signer) error) error {
		key, err := readKeyFile(path)
		if err != nil {
			return err
		}
		return use(key)
	}, err
}

func readKeyFile(path string) (*ecdsa.PrivateKey, error) {
	text, err := os.ReadFile(path) //nolint:gosec // The operator chooses the path.
	if err != nil {
		return nil, err
	}
	// `openssl ecparam -genkey` writes the curve in a block of its own, first.
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if key, err := parseKey(block.Bytes); err == nil && key.Curve == elliptic.P256() {
			return key, nil
		}
	}
	return nil, fmt.Errorf("%s holds no unencrypted ECDSA P-256 private key in PEM", path)
}

// parseKey reads PKCS #8 or SEC 1.
func parseKey(der []byte) (*ecdsa.PrivateKey, error) {
	parsed, err := x509.ParsePKCS8PrivateKey(der)
	if err != nil {
		return x509.ParseECPrivateKey(der)
	}
	key, ok := parsed.(*ecdsa.PrivateKey)
	if !ok {
		return nil, errors.New("not an ECDSA key")
	}
	return key, nil
}
