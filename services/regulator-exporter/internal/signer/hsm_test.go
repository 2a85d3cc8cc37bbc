//go:build cgo

package signer

import (
	"crypto/elliptic"
	"crypto/sha256"
	"os"
	"path/filepath"
	"testing"

	"github.com/ThalesGroup/crypto11"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// softHSM makes a token with one key pair, and returns the folder that holds it.
func softHSM(t *testing.T) (cfg PKCS11Config, tokens string) {
	for _, prefix := range []string{"/usr/lib", "/usr/lib64", "/usr/local/lib", "/opt/homebrew/lib"} {
		if _, err := os.Stat(prefix + "/softhsm/libsofthsm2.so"); err == nil {
			cfg = PKCS11Config{Module: prefix + "/softhsm/libsofthsm2.so", Token: "bonafide", PIN: "123456", Key: "exports"}
		}
	}
	if cfg.Module == "" {
		t.Skip("SoftHSM is not installed")
	}
	dir := t.TempDir()
	tokens, settings := filepath.Join(dir, "tokens"), filepath.Join(dir, "softhsm2.conf")
	require.NoError(t, os.Mkdir(tokens, 0o700))
	require.NoError(t, os.WriteFile(settings, []byte("directories.tokendir = "+tokens+"\n"), 0o600))
	t.Setenv("SOFTHSM2_CONF", settings)
	tool(t, "softhsm2-util", "--init-token", "--free", "--label", cfg.Token, "--pin", cfg.PIN.Reveal(), "--so-pin", "654321")

	token, err := crypto11.Configure(&crypto11.Config{Path: cfg.Module, TokenLabel: cfg.Token, Pin: cfg.PIN.Reveal()})
	require.NoError(t, err)
	_, err = token.GenerateECDSAKeyPairWithLabel([]byte{1}, []byte(cfg.Key), elliptic.P256())
	require.NoError(t, err)
	require.NoError(t, token.Close())
	return cfg, tokens
}

func TestHSM(t *testing.T) {
	cfg, tokens := softHSM(t)
	open := func(t *testing.T, cfg PKCS11Config) *Signer {
		s, err := New(Config{PKCS11: cfg}, "signer")
		require.NoError(t, err)
		return s
	}
	try := func(s *Signer) error {
		_, err := s.Sign(t.Context(), make([]byte, sha256.Size))
		return err
	}
	takeAway := func(t *testing.T) (putBack func()) {
		require.NoError(t, os.Rename(tokens, tokens+".away"))
		return func() { require.NoError(t, os.Rename(tokens+".away", tokens)) }
	}

	t.Run("signs again after an outage", func(t *testing.T) {
		s := open(t, cfg)
		before := signForOpenSSL(t, s)
		putBack := takeAway(t)
		assert.ErrorContains(t, try(s), `open the token "bonafide"`)
		putBack()
		assert.Equal(t, before, signForOpenSSL(t, s))
	})
	t.Run("names a key that is missing", func(t *testing.T) {
		mistyped := cfg
		mistyped.Key = "exprots"
		assert.ErrorContains(t, try(open(t, mistyped)), `0 key pairs labelled "exprots"`)
	})
	t.Run("tries a wrong PIN only once", func(t *testing.T) {
		mistyped := cfg
		mistyped.PIN = "123465"
		s := open(t, mistyped)
		assert.ErrorContains(t, try(s), "refused the PIN")
		defer takeAway(t)()
		assert.ErrorContains(t, try(s), "refused the PIN", "it would have noticed the outage")
	})
}
