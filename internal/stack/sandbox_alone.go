package stack

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"os"
	"path/filepath"
	"strconv"

	"golang.org/x/sync/errgroup"

	"github.com/bonafide-trust/bonafide/internal/durable"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/sandbox"
)

// DefaultSandboxListen is the address of a sandbox that runs alone, unless another is named.
const DefaultSandboxListen = "127.0.0.1:8100"

// The files in a lone sandbox's folder that point services at it.
const (
	SandboxYAML = "settings.yaml"
	SandboxEnv  = "settings.env"
)

// SandboxOptions says where to run a sandbox alone.
type SandboxOptions struct {
	Dir string
	// Listen is for HTTP. The resolvers and SFTP take the next three ports, or free ones after port 0.
	Listen string
	// Advertise is the host by which services reach the sandbox. The default is Listen's.
	Advertise string
	// Ready is called with the advertised addresses, once the settings are written.
	Ready func(sandbox.Config)
}

// RunSandbox runs the sandbox alone until ctx ends.
func RunSandbox(ctx context.Context, options SandboxOptions) (err error) {
	s := &stack{settings: blankSettings()}
	defer s.ports.Close()
	if s.dir, err = filepath.Abs(options.Dir); err != nil {
		return err
	}
	listening, advertised, err := s.reserveSandbox(options)
	if err != nil {
		return err
	}
	s.sandbox = advertised

	group, running := errgroup.WithContext(ctx)
	group.Go(func() error { return sandbox.Run(running, listening) })
	group.Go(func() error {
		if err := awaitReady(running, listening.Listen); err != nil {
			return err
		}
		if err := s.writeSandboxSettings(); err != nil {
			return err
		}
		options.Ready(advertised)
		return nil
	})
	if err := group.Wait(); ctx.Err() == nil {
		return err
	}
	return nil
}

// reserveSandbox opens the sandbox's ports, and returns them as it and as others see them.
func (s *stack) reserveSandbox(options SandboxOptions) (listening, advertised sandbox.Config, err error) {
	host, portText, _ := net.SplitHostPort(options.Listen)
	port, err := strconv.Atoi(portText)
	if err != nil || port < 0 || port > math.MaxUint16 {
		return listening, advertised, fmt.Errorf("--listen must be HOST:PORT, such as %s", DefaultSandboxListen)
	}
	var opened []string
	reserve := func() string {
		address, reserveErr := s.ports.Reserve(net.JoinHostPort(host, strconv.Itoa(port)))
		if port != 0 {
			port++
		}
		opened, err = append(opened, address), errors.Join(err, reserveErr)
		return address
	}
	advertise := func() string {
		address := dialable(opened[0])
		opened = opened[1:]
		if _, port, _ := net.SplitHostPort(address); options.Advertise != "" {
			return net.JoinHostPort(options.Advertise, port)
		}
		return address
	}
	listening = sandbox.NewConfig(service.Host{Listen: s.ports.Listen}, s.dir, reserve(), reserve)
	advertised = sandbox.NewConfig(service.Host{}, s.dir, advertise(), advertise)
	return listening, advertised, err
}

// writeSandboxSettings wires the services as `up` does, and keeps what concerns third parties.
func (s *stack) writeSandboxSettings() error {
	cfg := s.settings
	cfg.Exporter.Signer.KeyPath = os.DevNull // The signing key is the deployment's own, so none is made here.
	s.wireRegistry()
	if err := errors.Join(s.wireExporter(), s.wireIdentity(), s.wireEIDV()); err != nil {
		return err
	}
	values := changedSettings(blankSettings(), cfg, "registry.sms", "registry.dns", "exporter.targets", "identity.providers", "eidv.onfido", "eidv.sources")
	asYAML, err := values.yaml()
	if err != nil {
		return err
	}
	yamlPath, envPath := filepath.Join(s.dir, SandboxYAML), filepath.Join(s.dir, SandboxEnv)
	err = errors.Join(durable.WriteFile(yamlPath, asYAML), durable.WriteFile(envPath, values.environment()))
	for _, path := range []string{yamlPath, envPath, s.sandbox.DNSCAPath()} {
		err = errors.Join(err, os.Chmod(path, 0o644)) //nolint:gosec // They hold nothing secret, and a container reads them as another user.
	}
	return err
}
