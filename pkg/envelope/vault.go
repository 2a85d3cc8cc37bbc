package envelope

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path"
	"strings"
	"time"

	vaultapi "github.com/hashicorp/vault/api"

	"github.com/bonafide-trust/bonafide/pkg/config"
)

// VaultConfig names a key in Vault's Transit engine.
type VaultConfig struct {
	URL       string        `koanf:"url" help:"Vault's address, to use a Transit key in place of a key file."`
	Token     config.Secret `koanf:"token" help:"A token that may encrypt and decrypt with the key."`
	TokenPath string        `koanf:"token_path" help:"In place of token: a file that Vault Agent keeps current, read at every call."`
	Mount     string        `koanf:"mount" help:"Where the Transit engine is mounted."`
	Key       string        `koanf:"key" help:"The name of the Transit key."`
}

const vaultTimeout = 5 * time.Second

type vault struct {
	cfg    VaultConfig
	client *vaultapi.Client
}

func newVault(cfg VaultConfig) (*vault, error) {
	if cfg.Token == "" && cfg.TokenPath == "" {
		return nil, config.Missing("wrapping_key.vault.token")
	}
	// The defaults bring in VAULT_CACERT and the other TLS variables.
	clientConfig := vaultapi.DefaultConfig()
	clientConfig.Address, clientConfig.AgentAddress = cfg.URL, ""
	clientConfig.Timeout, clientConfig.MaxRetries = vaultTimeout, 0
	client, err := vaultapi.NewClient(clientConfig)
	if err != nil {
		return nil, config.Invalid("wrapping_key.vault.url", "cannot be used: %v", err)
	}
	client.SetToken(cfg.Token.Reveal())
	return &vault{cfg: cfg, client: client}, nil
}

func (v *vault) Wrap(ctx context.Context, plain []byte) ([]byte, error) {
	wrapped, err := v.call(ctx, "encrypt", "plaintext", base64.StdEncoding.EncodeToString(plain), "ciphertext")
	return []byte(wrapped), err
}

func (v *vault) Unwrap(ctx context.Context, wrapped []byte) ([]byte, error) {
	plain, err := v.call(ctx, "decrypt", "ciphertext", string(wrapped), "plaintext")
	if refusal, ok := errors.AsType[*vaultapi.ResponseError](err); ok && refusal.StatusCode == http.StatusBadRequest {
		return nil, fmt.Errorf("%w: %s", ErrDamaged, strings.Join(refusal.Errors, "; "))
	}
	if err != nil {
		return nil, err
	}
	return base64.StdEncoding.DecodeString(plain)
}

func (v *vault) call(ctx context.Context, operation, inputField, input, outputField string) (string, error) {
	if v.cfg.TokenPath != "" {
		token, err := os.ReadFile(v.cfg.TokenPath)
		if err != nil {
			return "", err
		}
		v.client.SetToken(strings.TrimSpace(string(token)))
	}
	reply, err := v.client.Logical().WriteWithContext(ctx, path.Join(v.cfg.Mount, operation, v.cfg.Key), map[string]any{inputField: input})
	if err != nil {
		return "", err
	}
	if reply != nil {
		if output, ok := reply.Data[outputField].(string); ok {
			return output, nil
		}
	}
	return "", fmt.Errorf("vault's reply to %s has no %s", operation, outputField)
}
