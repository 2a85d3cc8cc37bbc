package sandbox

import (
	"path/filepath"

	"github.com/bonafide-trust/bonafide/services/sandbox/internal/signon"
)

// What a client of the OIDC provider needs to know, beside its issuer.
const (
	// OIDCClientID names the one client, which is public: it has no secret.
	OIDCClientID = signon.ClientID
	// OIDCAudience is the aud claim of access tokens.
	OIDCAudience = signon.Audience
)

// OIDCIssuer is the OIDC provider's issuer URL.
func (c Config) OIDCIssuer() string { return c.URL() + signon.Path }

func (w *world) wireOIDC() {
	signon.Register(w.router, signon.Config{
		Issuer: w.cfg.OIDCIssuer(), TenantID: w.cfg.TenantID, OtherTenantID: w.cfg.OtherTenantID,
		KeyPath: filepath.Join(w.cfg.Dir, "oidc-key.pem"), Slot: w.board.Slot("oidc"), Clock: w.cfg.Host.Clock,
	})
}
