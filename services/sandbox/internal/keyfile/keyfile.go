// Package keyfile keeps the stand-ins' private keys, so that a client that has
// pinned one goes on working after a restart.
package keyfile

import (
	"crypto"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/bonafide-trust/bonafide/internal/durable"
)

// Ensure returns the key at path, which it generates if there is none.
func Ensure[Key crypto.Signer](path string, generate func() (Key, error)) (key Key, err error) {
	text, err := os.ReadFile(path) //nolint:gosec // The path is in the sandbox's own folder.
	if errors.Is(err, fs.ErrNotExist) {
		return Replace(path, generate)
	}
	if err != nil {
		return key, err
	}
	if block, _ := pem.Decode(text); block != nil {
		parsed, _ := x509.ParsePKCS8PrivateKey(block.Bytes)
		if key, ok := parsed.(Key); ok {
			return key, nil
		}
	}
	return key, fmt.Errorf("%s does not hold the right kind of key; delete it to get a new one", path)
}

// Replace generates a key and writes it to path.
func Replace[Key crypto.Signer](path string, generate func() (Key, error)) (key Key, err error) {
	if key, err = generate(); err != nil {
		return key, err
	}
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return key, err
	}
	return key, durable.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}))
}
