// Package detached checks the signatures that come beside regulator exports:
// ECDSA on P-256 over the file's SHA-256, in DER, as `openssl dgst` makes them.
package detached

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"io"
)

const pemType = "PUBLIC KEY"

// PublicKey is a key that exports are checked against.
type PublicKey struct {
	key *ecdsa.PublicKey
	der []byte
}

// NewPublicKey refuses any key but ECDSA on P-256.
func NewPublicKey(key crypto.PublicKey) (PublicKey, error) {
	onCurve, ok := key.(*ecdsa.PublicKey)
	if !ok || onCurve.Curve != elliptic.P256() {
		return PublicKey{}, errors.New("the key is not an ECDSA key on P-256")
	}
	der, err := x509.MarshalPKIXPublicKey(onCurve)
	return PublicKey{onCurve, der}, err
}

// ParsePublicKey reads a key in PEM.
func ParsePublicKey(text []byte) (PublicKey, error) {
	block, _ := pem.Decode(text)
	if block == nil || block.Type != pemType {
		return PublicKey{}, errors.New("not a public key in PEM, which starts with -----BEGIN PUBLIC KEY-----")
	}
	key, err := x509.ParsePKIXPublicKey(block.Bytes)
	if err != nil {
		return PublicKey{}, err
	}
	return NewPublicKey(key)
}

// ID is the first 16 hex digits of the SHA-256 of the key's DER.
func (k PublicKey) ID() string {
	digest := sha256.Sum256(k.der)
	return hex.EncodeToString(digest[:8])
}

// PEM returns the key as OpenSSL reads it.
func (k PublicKey) PEM() []byte { return pem.EncodeToMemory(&pem.Block{Type: pemType, Bytes: k.der}) }

// Verify reports whether this key made signature for content.
func (k PublicKey) Verify(content io.Reader, signature []byte) (bool, error) {
	digest := sha256.New()
	if _, err := io.Copy(digest, content); err != nil {
		return false, err
	}
	return k.VerifyDigest(digest.Sum(nil), signature), nil
}

// VerifyDigest is Verify for content whose SHA-256 is known.
func (k PublicKey) VerifyDigest(digest, signature []byte) bool {
	return ecdsa.VerifyASN1(k.key, digest, signature)
}
