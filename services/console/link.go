package console

import (
	"context"
	"strings"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/console/internal/session"
	"github.com/bonafide-trust/bonafide/services/console/internal/web"
)

// Account is someone that a sign-in link lets its holder be.
type Account = session.Account

// CreateSignInLink returns a URL whose holder can sign in as any of the accounts,
// for a while. Their keys stay in the console's database; the URL holds only a ticket.
func CreateSignInLink(ctx context.Context, cfg Config, lifetime time.Duration, accounts []Account) (link string, err error) {
	err = service.RunTask(ctx, cfg.Shared, service.Definition{
		Name:      Name,
		Migration: session.Migration,
		Wire: func(ctx context.Context, rt *service.Runtime) error {
			offer := session.Session{Accounts: accounts, ExpiresAt: rt.Clock.Now().Add(lifetime)}
			ticket, err := session.NewStore(rt.DB, rt.Keyring, rt.Clock).Create(ctx, session.Link, offer)
			link = strings.TrimSuffix(cfg.Shared.PublicURL, "/") + web.WelcomePath + "?ticket=" + ticket
			return err
		},
	})
	return link, err
}
