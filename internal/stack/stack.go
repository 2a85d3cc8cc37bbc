// Package stack is `bonafide up`: every service, the servers they need and the
// sandbox, in one process on loopback.
package stack

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/bonafide-trust/bonafide/internal/localinfra"
	"github.com/bonafide-trust/bonafide/internal/ports"
	"github.com/bonafide-trust/bonafide/internal/settings"
	"github.com/bonafide-trust/bonafide/internal/stackfile"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/sandbox"
)

// Options says where and how to run.
type Options struct {
	Dir string
	// Listen is the gateway's address. The default is DefaultListen.
	Listen     string
	ConfigPath string
	// Ready is called once the stack file is written.
	Ready func(stackfile.Stack)
}

// DefaultListen is the gateway's address, unless another is named.
const DefaultListen = "127.0.0.1:8080"

type stack struct {
	dir      string
	settings *settings.Settings
	sandbox  sandbox.Config
	log      *slog.Logger
	ports    ports.Pool
	// fail ends the run, giving its cause.
	fail context.CancelCauseFunc
	// stoppers stop what was started. The last one added goes first.
	stoppers []func() error
}

// Run runs the stack until ctx ends or a part of it fails, and stops all it started.
func Run(ctx context.Context, options Options) (err error) {
	s := &stack{settings: blankSettings()}
	unknown, err := s.settings.Load(options.ConfigPath)
	if err != nil {
		return err
	}
	if s.settings.TLS.CertPath != "" {
		return config.Invalid("tls.cert_path", "is for bonafide serve; up speaks plain HTTP on loopback")
	}
	s.settings.Host = service.Host{Listen: s.ports.Listen}.WithDefaults(s.settings.Log.Level)
	s.log = s.settings.Host.Log
	if s.settings.Config, err = s.settings.WithCerts(); err != nil {
		return err
	}
	if len(unknown) > 0 {
		s.log.WarnContext(ctx, "these variables name no setting", "variables", unknown)
	}
	if s.dir, err = filepath.Abs(options.Dir); err != nil {
		return err
	}

	running, fail := context.WithCancelCause(ctx)
	s.fail = fail
	defer func() {
		fail(nil)
		s.ports.Close()
		for _, stop := range slices.Backward(s.stoppers) {
			err = errors.Join(err, stop())
		}
	}()
	info, err := s.start(running, options.Listen)
	if err == nil {
		options.Ready(info)
		<-running.Done()
	}
	switch {
	case ctx.Err() != nil:
		return nil
	case running.Err() != nil:
		return context.Cause(running)
	}
	return err
}

func (s *stack) start(ctx context.Context, listen string) (info stackfile.Stack, err error) {
	unlock, err := localinfra.LockDir(s.dir)
	if err != nil {
		return info, err
	}
	s.stoppers = append(s.stoppers, unlock)
	// A stack that was killed left its file, and whoever waits for one would believe it.
	if err := s.removeStackFile(); err != nil {
		return info, err
	}
	if err := s.assignAddresses(listen); err != nil {
		return info, err
	}
	if err := s.startServers(ctx); err != nil {
		return info, err
	}
	secrets, err := s.loadSecrets()
	if err != nil {
		return info, err
	}
	if err := s.startServices(ctx, secrets); err != nil {
		return info, err
	}

	info = stackfile.Stack{
		URL:         urlOf(s.settings.Gateway.Listen),
		LookupURL:   urlOf(s.settings.Registry.LookupListen),
		GRPCAddr:    dialable(s.settings.Registry.GRPCListen),
		SandboxURL:  s.sandbox.URL(),
		NATSURL:     s.settings.NATS.URL.Reveal(),
		PostgresURL: s.settings.Postgres.URL.Reveal(),
		RedisURL:    s.settings.Redis.URL.Reveal(),
		Services:    map[string]string{},
		Accounts:    secrets.Accounts,
	}
	for _, member := range s.settings.Services() {
		info.Services[member.Name] = urlOf(*member.Listen)
	}
	if info.SignInURL, err = s.signInLink(ctx, secrets.Keys); err != nil {
		return info, fmt.Errorf("make the console's sign-in link: %w", err)
	}
	s.stoppers = append(s.stoppers, s.removeStackFile)
	return info, stackfile.Write(filepath.Join(s.dir, stackfile.Name), info)
}

// startServices starts the gateway before the rest, which need a key from it.
func (s *stack) startServices(ctx context.Context, secrets *secrets) error {
	s.sandbox.TenantID, s.sandbox.OtherTenantID = secrets.TenantID, secrets.OtherTenantID
	s.launch(ctx, func(ctx context.Context) error { return sandbox.Run(ctx, s.sandbox) })
	if err := awaitReady(ctx, s.sandbox.Listen); err != nil {
		return err
	}
	if err := s.fillInSettings(); err != nil {
		return err
	}
	members := s.settings.Services()
	if err := s.startMembers(ctx, secrets, members[:1]); err != nil {
		return err
	}
	if err := s.ensureAccounts(ctx, secrets); err != nil {
		return fmt.Errorf("make the starting tenants and keys: %w", err)
	}
	return s.startMembers(ctx, secrets, members[1:])
}

func (s *stack) startMembers(ctx context.Context, secrets *secrets, members []settings.Service) error {
	for _, member := range members {
		shared, err := s.sharedSettings(ctx, member.Name, secrets)
		if err != nil {
			return err
		}
		*member.Shared = shared
		s.launch(ctx, member.Run)
	}
	for _, member := range members {
		if err := awaitReady(ctx, *member.Listen); err != nil {
			return err
		}
	}
	return nil
}

// launch runs a service until its turn to stop, so that none loses what it needs
// while it drains.
func (s *stack) launch(ctx context.Context, run func(context.Context) error) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	exited := make(chan struct{})
	go func() {
		defer close(exited)
		if err := run(ctx); err != nil {
			s.fail(err)
		}
	}()
	s.stoppers = append(s.stoppers, func() error {
		cancel()
		<-exited
		return nil
	})
}

func (s *stack) removeStackFile() error {
	if err := os.Remove(filepath.Join(s.dir, stackfile.Name)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func awaitReady(ctx context.Context, address string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, urlOf(address)+"/readyz", nil)
	if err != nil {
		return err
	}
	for {
		if response, err := http.DefaultClient.Do(request); err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK {
			return nil
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(20 * time.Millisecond):
		}
	}
}
