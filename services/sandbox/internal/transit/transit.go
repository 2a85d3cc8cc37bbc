// Package transit stands in for Vault's Transit engine: encrypt, decrypt and rotate.
package transit

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"sync"

	"github.com/bonafide-trust/bonafide/internal/durable"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/switchboard"
)

// Token is the one token that the stand-in accepts.
const Token = "sandbox"

type engine struct {
	path string

	mu sync.Mutex
	// keys holds each named key's versions, oldest first.
	keys map[string][][]byte
}

type data struct {
	Plaintext  []byte `json:"plaintext,omitempty"`
	Ciphertext string `json:"ciphertext,omitempty"`
	KeyVersion int    `json:"key_version,omitempty"`
}

// Register adds the engine, mounted at transit. Its keys are kept in the file at path.
func Register(router *rest.Router, slot *switchboard.Slot, path string) error {
	e := &engine{path: path, keys: map[string][][]byte{}}
	stored, err := os.ReadFile(path) //nolint:gosec // The path is within the sandbox's folder.
	if err == nil {
		err = json.Unmarshal(stored, &e.keys)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s: %w", path, err)
	}
	for pattern, operation := range map[string]func(string, data) (data, error){
		"/v1/transit/encrypt/{key}":     e.encrypt,
		"/v1/transit/decrypt/{key}":     e.decrypt,
		"/v1/transit/keys/{key}/rotate": e.rotate,
	} {
		router.HandlePublic(pattern, slot.Guard(`{"errors":["Vault is sealed"]}`, e.serve(operation)))
	}
	return nil
}

func (e *engine) serve(operation func(string, data) (data, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("X-Vault-Token") != Token {
			_ = rest.JSON(w, http.StatusForbidden, map[string][]string{"errors": {"permission denied"}})
			return
		}
		body, err := rest.Decode[data](r)
		if err == nil {
			e.mu.Lock()
			body, err = operation(r.PathValue("key"), body)
			e.mu.Unlock()
		}
		if err != nil {
			_ = rest.JSON(w, http.StatusBadRequest, map[string][]string{"errors": {err.Error()}})
			return
		}
		_ = rest.JSON(w, http.StatusOK, map[string]data{"data": body})
	}
}

func (e *engine) rotate(name string, _ data) (data, error) {
	key := make([]byte, 32)
	_, _ = rand.Read(key)
	e.keys[name] = append(e.keys[name], key)
	encoded, err := json.Marshal(e.keys)
	if err != nil {
		return data{}, err
	}
	return data{KeyVersion: len(e.keys[name])}, durable.WriteFile(e.path, encoded)
}

// encrypt makes the key on first use, as Vault does for a token that may create it.
func (e *engine) encrypt(name string, request data) (data, error) {
	if len(e.keys[name]) == 0 {
		if _, err := e.rotate(name, data{}); err != nil {
			return data{}, err
		}
	}
	version := len(e.keys[name])
	aead, err := e.version(name, version)
	if err != nil {
		return data{}, err
	}
	sealed := aead.Seal(nil, nil, request.Plaintext, nil) //nolint:gosec // This AEAD draws its own nonce.
	return data{KeyVersion: version, Ciphertext: fmt.Sprintf("vault:v%d:%s", version, base64.StdEncoding.EncodeToString(sealed))}, nil
}

func (e *engine) decrypt(name string, request data) (data, error) {
	var version int
	var encoded string
	if _, err := fmt.Sscanf(request.Ciphertext, "vault:v%d:%s", &version, &encoded); err != nil {
		return data{}, errors.New("invalid ciphertext: no prefix")
	}
	sealed, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil {
		return data{}, errors.New("invalid ciphertext: could not decode base64")
	}
	aead, err := e.version(name, version)
	if err != nil {
		return data{}, err
	}
	plain, err := aead.Open(nil, nil, sealed, nil)
	return data{Plaintext: plain}, err
}

func (e *engine) version(name string, version int) (cipher.AEAD, error) {
	if version < 1 || version > len(e.keys[name]) {
		return nil, errors.New("encryption key not found")
	}
	block, err := aes.NewCipher(e.keys[name][version-1])
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}
