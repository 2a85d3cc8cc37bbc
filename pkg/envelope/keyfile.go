package envelope

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/tink-crypto/tink-go/v2/aead"
	"github.com/tink-crypto/tink-go/v2/insecurecleartextkeyset"
	"github.com/tink-crypto/tink-go/v2/keyset"
	"github.com/tink-crypto/tink-go/v2/tink"

	"github.com/bonafide-trust/bonafide/internal/durable"
)

// keyFile is the path of a Tink keyset in JSON. It is read at every use, so a
// rotation reaches running services without a restart.
type keyFile string

// CreateKeyFile writes a new wrapping key. It never replaces one: the error is
// then fs.ErrExist.
func CreateKeyFile(path string) error {
	if err := keyFile(path).checkAbsent(); err != nil {
		return err
	}
	return keyFile(path).addPrimary(keyset.NewManager())
}

// RotateKeyFile adds a new wrapping key. The older ones stay in the file, to
// unwrap what they wrapped.
func RotateKeyFile(path string) error {
	handle, err := keyFile(path).read()
	if err != nil {
		return err
	}
	return keyFile(path).addPrimary(keyset.NewManagerFromHandle(handle))
}

// RetireKeyFile writes to newPath a key file that holds only the newest key of the
// one at path. That one is left alone, since older backups still need it. It never
// replaces a file: the error is then fs.ErrExist.
func RetireKeyFile(path, newPath string) error {
	handle, err := keyFile(path).read()
	if err != nil {
		return err
	}
	if err := keyFile(newPath).checkAbsent(); err != nil {
		return err
	}
	manager, keys := keyset.NewManagerFromHandle(handle), handle.KeysetInfo()
	for _, key := range keys.GetKeyInfo() {
		if key.GetKeyId() == keys.GetPrimaryKeyId() {
			continue
		}
		if err := manager.Delete(key.GetKeyId()); err != nil {
			return err
		}
	}
	return keyFile(newPath).write(manager)
}

func (f keyFile) Wrap(_ context.Context, plain []byte) ([]byte, error) {
	primitive, err := f.primitive()
	if err != nil {
		return nil, err
	}
	return primitive.Encrypt(plain, nil)
}

func (f keyFile) Unwrap(_ context.Context, wrapped []byte) ([]byte, error) {
	primitive, err := f.primitive()
	if err != nil {
		return nil, err
	}
	plain, err := primitive.Decrypt(wrapped, nil)
	if err != nil {
		return nil, ErrDamaged
	}
	return plain, nil
}

func (f keyFile) primitive() (tink.AEAD, error) {
	handle, err := f.read()
	if err != nil {
		return nil, err
	}
	return aead.New(handle)
}

func (f keyFile) read() (*keyset.Handle, error) {
	content, err := os.ReadFile(string(f))
	if err != nil {
		return nil, err
	}
	handle, err := insecurecleartextkeyset.Read(keyset.NewJSONReader(bytes.NewReader(content)))
	if err != nil {
		return nil, fmt.Errorf("%s is not a wrapping key file", f)
	}
	return handle, nil
}

func (f keyFile) checkAbsent() error {
	if _, err := os.Lstat(string(f)); !errors.Is(err, fs.ErrNotExist) {
		return errors.Join(fmt.Errorf("%s: %w", f, fs.ErrExist), err)
	}
	return nil
}

func (f keyFile) addPrimary(manager *keyset.Manager) error {
	id, err := manager.Add(aead.AES256GCMKeyTemplate())
	if err != nil {
		return err
	}
	if err := manager.SetPrimary(id); err != nil {
		return err
	}
	return f.write(manager)
}

func (f keyFile) write(manager *keyset.Manager) error {
	handle, err := manager.Handle()
	if err != nil {
		return err
	}
	var encoded bytes.Buffer
	if err := insecurecleartextkeyset.Write(handle, keyset.NewJSONWriter(&encoded)); err != nil {
		return err
	}
	return durable.WriteFile(string(f), encoded.Bytes())
}
