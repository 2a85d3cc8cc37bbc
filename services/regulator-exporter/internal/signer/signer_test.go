package signer

import (
	"context"
	"crypto"
	"crypto/sha256"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// tool runs a program, and skips the test where it is not installed.
func tool(t *testing.T, name string, args ...string) string {
	t.Helper()
	if _, err := exec.LookPath(name); err != nil {
		t.Skip(name + " is not installed")
	}
	output, err := exec.CommandContext(t.Context(), name, args...).CombinedOutput()
	require.NoError(t, err, "%s", output)
	return string(output)
}

// signForOpenSSL has OpenSSL check a signature of s, and returns its key's id.
func signForOpenSSL(t *testing.T, s *Signer) string {
	t.Helper()
	content := []byte("an export\n")
	digest := sha256.Sum256(content)
	signature, err := s.Sign(t.Context(), digest[:])
	require.NoError(t, err)
	t.Chdir(t.TempDir())
	for name, bytes := range map[string][]byte{"file": content, "sig": signature.DER, "key": signature.Key.PEM()} {
		require.NoError(t, os.WriteFile(name, bytes, 0o600))
	}
	require.Contains(t, tool(t, "openssl", "dgst", "-sha256", "-verify", "key", "-signature", "sig", "file"), "Verified OK")
	return signature.Key.ID()
}

func TestANewKeyFileIsPrivateAndNeverReplaced(t *testing.T) {
	path := filepath.Join(t.TempDir(), "key.pem")
	public, err := CreateKeyFile(path)
	require.NoError(t, err)
	info, err := os.Stat(path)
	require.NoError(t, err)
	assert.Equal(t, fs.FileMode(0o600), info.Mode().Perm())
	_, err = CreateKeyFile(path)
	require.ErrorIs(t, err, fs.ErrExist)

	s, err := New(Config{KeyPath: path}, "signer")
	require.NoError(t, err)
	assert.Equal(t, public.ID(), signForOpenSSL(t, s))
}

func TestKeysMadeByOpenSSL(t *testing.T) {
	for name, c := range map[string]struct {
		args   []string
		usable bool
	}{
		"SEC 1":   {[]string{"ecparam", "-genkey", "-name", "prime256v1"}, true},
		"PKCS 8":  {[]string{"genpkey", "-algorithm", "EC", "-pkeyopt", "ec_paramgen_curve:P-256"}, true},
		"P-384":   {[]string{"ecparam", "-genkey", "-name", "secp384r1"}, false},
		"Ed25519": {[]string{"genpkey", "-algorithm", "ed25519"}, false},
	} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "key.pem")
			tool(t, "openssl", append(c.args, "-out", path)...)
			s, err := New(Config{KeyPath: path}, "signer")
			if !c.usable {
				require.ErrorContains(t, err, "holds no unencrypted ECDSA P-256 private key")
				return
			}
			require.NoError(t, err)
			signForOpenSSL(t, s)
		})
	}
}

func TestAHungSignerIsLeftBehindAndNotCalledAgain(t *testing.T) {
	entered, release := make(chan struct{}, 2), make(chan struct{})
	defer close(release)
	ctx, cancel := context.WithCancel(t.Context())
	s := &Signer{turn: make(chan struct{}, 1), store: func(func(crypto.Signer) error) error {
		entered <- struct{}{}
		cancel()
		<-release
		return nil
	}}
	for range 2 {
		_, err := s.Sign(ctx, make([]byte, sha256.Size))
		require.ErrorIs(t, err, context.Canceled)
	}
	assert.Len(t, entered, 1)
}
