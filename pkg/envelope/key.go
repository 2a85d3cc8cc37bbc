package envelope

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/google/uuid"
	"github.com/tink-crypto/tink-go/v2/aead"
	"github.com/tink-crypto/tink-go/v2/insecurecleartextkeyset"
	"github.com/tink-crypto/tink-go/v2/keyset"
	"github.com/tink-crypto/tink-go/v2/prf"
	tinkpb "github.com/tink-crypto/tink-go/v2/proto/tink_go_proto"
	"github.com/tink-crypto/tink-go/v2/tink"
)

// ErrDamaged means that data was altered, or sealed for another tenant or purpose.
var ErrDamaged = errors.New("the data does not decrypt")

// Key is one tenant's key. Each method takes a purpose, such as "file <id>",
// which binds the result to its place: it is worthless when copied to another.
type Key struct {
	aead    tink.AEAD
	prf     *prf.Set
	wrapped []byte
}

// Seal encrypts plain.
func (k *Key) Seal(purpose string, plain []byte) ([]byte, error) {
	return k.aead.Encrypt(plain, []byte(purpose))
}

// Open decrypts what Seal returned for the same purpose.
func (k *Key) Open(purpose string, sealed []byte) ([]byte, error) {
	plain, err := k.aead.Decrypt(sealed, []byte(purpose))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", purpose, ErrDamaged)
	}
	return plain, nil
}

// Digest returns a keyed hash, for comparing or finding a value that is short
// enough to guess from a plain one.
func (k *Key) Digest(purpose string, value []byte) ([]byte, error) {
	return k.prf.ComputePrimaryPRF(prefixed([]byte(purpose), value), 32)
}

// SealParcel is Seal for data that another service will open. A parcel carries
// the wrapped key along, so that the wrapping key is all it takes.
func (k *Key) SealParcel(purpose string, plain []byte) ([]byte, error) {
	sealed, err := k.Seal(purpose, plain)
	if err != nil {
		return nil, err
	}
	return prefixed(k.wrapped, sealed), nil
}

// SealJSON encrypts a value's JSON.
func SealJSON[T any](key *Key, purpose string, value T) ([]byte, error) {
	plain, err := json.Marshal(value)
	if err != nil {
		return nil, err
	}
	return key.Seal(purpose, plain)
}

// OpenJSON decrypts what SealJSON returned.
func OpenJSON[T any](key *Key, purpose string, sealed []byte) (value T, err error) {
	plain, err := key.Open(purpose, sealed)
	if err != nil {
		return value, err
	}
	err = json.Unmarshal(plain, &value)
	return value, err
}

func prefixed(head, tail []byte) []byte {
	return append(append(binary.AppendUvarint(nil, uint64(len(head))), head...), tail...)
}

func cutPrefixed(joined []byte) (head, tail []byte, ok bool) {
	size, n := binary.Uvarint(joined)
	if n <= 0 || size > uint64(len(joined[n:])) {
		return nil, nil, false
	}
	return joined[n:][:size], joined[n:][size:], true
}

// material is what the wrapping key protects. It names its tenant, so that one
// tenant's key cannot be put in another's place.
type material struct {
	Tenant uuid.UUID `json:"tenant"`
	AEAD   []byte    `json:"aead"`
	PRF    []byte    `json:"prf"`
}

func newMaterial(tenant uuid.UUID) ([]byte, error) {
	sealing, err := newKeyset(aead.AES256GCMKeyTemplate())
	if err != nil {
		return nil, err
	}
	hashing, err := newKeyset(prf.HMACSHA256PRFKeyTemplate())
	if err != nil {
		return nil, err
	}
	return json.Marshal(material{Tenant: tenant, AEAD: sealing, PRF: hashing})
}

func newKeyset(template *tinkpb.KeyTemplate) ([]byte, error) {
	handle, err := keyset.NewHandle(template)
	if err != nil {
		return nil, err
	}
	var encoded bytes.Buffer
	err = insecurecleartextkeyset.Write(handle, keyset.NewBinaryWriter(&encoded))
	return encoded.Bytes(), err
}

func keyFromMaterial(tenant uuid.UUID, plain, wrapped []byte) (*Key, error) {
	var m material
	if json.Unmarshal(plain, &m) != nil || m.Tenant != tenant {
		return nil, fmt.Errorf("the key of tenant %s: %w", tenant, ErrDamaged)
	}
	sealing, err := insecurecleartextkeyset.Read(keyset.NewBinaryReader(bytes.NewReader(m.AEAD)))
	if err != nil {
		return nil, err
	}
	hashing, err := insecurecleartextkeyset.Read(keyset.NewBinaryReader(bytes.NewReader(m.PRF)))
	if err != nil {
		return nil, err
	}
	key := &Key{wrapped: wrapped}
	if key.aead, err = aead.New(sealing); err != nil {
		return nil, err
	}
	if key.prf, err = prf.NewPRFSet(hashing); err != nil {
		return nil, err
	}
	return key, nil
}
