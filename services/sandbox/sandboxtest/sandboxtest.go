// Package sandboxtest runs the sandbox within a test.
package sandboxtest

import (
	"context"
	"net/http"
	"path/filepath"

	"golang.org/x/oauth2"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/services/sandbox"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/switchboard"
)

// Sandbox is a running sandbox.
type Sandbox struct {
	sandbox.Config
	// Control calls its control routes.
	Control *testenv.Client
}

// Start runs a sandbox until the test ends.
func Start(env *testenv.Env) *Sandbox {
	cfg := sandbox.NewConfig(env.Host(), filepath.Join(env.Dir, "sandbox"), env.Address(), env.Address)
	env.Start(cfg.Listen, func(ctx context.Context) error { return sandbox.Run(ctx, cfg) })
	return &Sandbox{Config: cfg, Control: env.Client(cfg.Listen, nil)}
}

// SetMode puts a slot in a mode, such as ok, down or hang.
func (s *Sandbox) SetMode(slot, mode string) {
	s.Control.Send(http.MethodPut, "/control/providers/"+slot, switchboard.Status{Mode: switchboard.Mode(mode)}).Expect(http.StatusOK)
}

// AccessToken signs one of the OIDC provider's users in.
func (s *Sandbox) AccessToken(user string) string {
	return testenv.Decode[oauth2.Token](s.Control.Post("/control/oidc/token", map[string]string{"user": user}).Expect(http.StatusOK)).AccessToken
}

// Calls returns how many calls a slot has had.
func (s *Sandbox) Calls(slot string) int {
	return testenv.Decode[switchboard.Status](s.Control.Get("/control/providers/" + slot).Expect(http.StatusOK)).Calls
}
