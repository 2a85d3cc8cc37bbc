package gateway

import (
	"context"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/accounts"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/store"
)

// CreateAdminKey writes an administrator's API key straight into the gateway's
// database and returns it. It is how the first key is made, or a lost one
// replaced; the gateway need not be running.
func CreateAdminKey(ctx context.Context, cfg Config, userID string) (secret string, err error) {
	err = offline(ctx, cfg, func(directory *accounts.Directory, _ *service.Runtime) error {
		key, err := directory.CreateKey(auth.NewContext(ctx, &auth.Principal{Subject: "bootstrap"}), accounts.NewKey{
			Name: "bootstrap", UserID: userID, Roles: []string{string(auth.RoleAdmin), string(auth.RoleOperator), string(auth.RoleCompliance)},
		})
		secret = key.Secret
		return err
	})
	return secret, err
}

// IssueServiceToken signs a token for the look-up ports. Nothing can revoke it,
// so it is for development; in production, services use /oauth/token.
func IssueServiceToken(ctx context.Context, cfg Config, subject string, lifetime time.Duration) (token string, err error) {
	err = offline(ctx, cfg, func(directory *accounts.Directory, rt *service.Runtime) error {
		keys := signingKeys(directory, rt, cfg)
		if err := keys.Load(ctx); err != nil {
			return err
		}
		token, err = keys.Issuer().Issue(&auth.Principal{Subject: subject, Roles: []auth.Role{auth.RoleService}}, rt.Clock.Now(), lifetime)
		return err
	})
	return token, err
}

// RotateSigningKey makes a new key for tokens, which running gateways take up by themselves.
// With atOnce, every token that an earlier key signed stops working.
func RotateSigningKey(ctx context.Context, cfg Config, atOnce bool) error {
	return offline(ctx, cfg, func(directory *accounts.Directory, rt *service.Runtime) error {
		return signingKeys(directory, rt, cfg).Rotate(ctx, atOnce)
	})
}

func signingKeys(directory *accounts.Directory, rt *service.Runtime, cfg Config) *accounts.SigningKeys {
	return &accounts.SigningKeys{
		Directory: directory, Keyring: rt.Keyring, Config: cfg.Shared.Auth, LongestToken: max(cfg.TokenLifetime, cfg.ServiceTokenLifetime),
	}
}

func offline(ctx context.Context, cfg Config, task func(*accounts.Directory, *service.Runtime) error) error {
	return service.RunTask(ctx, cfg.Shared, service.Definition{
		Name:         Name,
		Migration:    store.Migration,
		IssuesTokens: true,
		Wire: func(_ context.Context, rt *service.Runtime) error {
			return task(accounts.NewDirectory(rt.DB, rt.Clock, nil), rt)
		},
	})
}
