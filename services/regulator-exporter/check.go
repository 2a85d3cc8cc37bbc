package regulatorexporter

import (
	"context"
	"crypto/sha256"

	"github.com/bonafide-trust/bonafide/pkg/detached"
)

// CheckSigner has the configured signer sign a text that is no export, and returns its key.
func CheckSigner(ctx context.Context, cfg Config) (detached.PublicKey, error) {
	configured, err := cfg.signer()
	if err != nil {
		return detached.PublicKey{}, err
	}
	digest := sha256.Sum256([]byte("bonafide doctor"))
	signature, err := configured.Sign(ctx, digest[:])
	return signature.Key, err
}
