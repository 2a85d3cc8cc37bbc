package stack

import (
	"cmp"
	"context"
	"time"

	"github.com/bonafide-trust/bonafide/internal/stackfile"
	"github.com/bonafide-trust/bonafide/services/console"
	"github.com/bonafide-trust/bonafide/services/sandbox"
)

// signInLinkLifetime is short because the link ends up in terminals, logs and browser history.
const signInLinkLifetime = time.Hour

func (s *stack) wireConsole() {
	cfg := s.settings
	cfg.Gateway.Upstreams.Console = urlOf(cfg.Console.Listen)
	cfg.Console.GatewayURL = cmp.Or(cfg.Console.GatewayURL, urlOf(cfg.Gateway.Listen))
	if oidc := &cfg.Console.OIDC; oidc.Issuer == "" && cfg.Gateway.OIDC.Issuer == s.sandbox.OIDCIssuer() {
		oidc.Issuer, oidc.ClientID = s.sandbox.OIDCIssuer(), sandbox.OIDCClientID
	}
}

// signInLink returns a link that offers each of the starting accounts.
func (s *stack) signInLink(ctx context.Context, keys stackfile.Keys) (string, error) {
	return console.CreateSignInLink(ctx, s.settings.Console, signInLinkLifetime, []console.Account{
		{Label: "Tenant", About: "Register a sender ID, prove that it is yours and watch its reputation.", Credential: keys.Tenant},
		{Label: "Reviewer", About: "Work through the queue, read the documents and decide.", Credential: keys.Reviewer},
		{Label: "Admin", About: "Activate, suspend and revoke, and send exports to the regulator.", Credential: keys.Admin},
		{Label: "On-call", About: "See how the providers are doing, and replay what failed.", Credential: keys.OnCall},
		{Label: "Other tenant", About: "Be the aggregator that sends for the first tenant, or the impostor.", Credential: keys.OtherTenant},
		{Label: "Second reviewer", About: "Give the second approval that a notarised proof needs.", Credential: keys.SecondReviewer},
	})
}
