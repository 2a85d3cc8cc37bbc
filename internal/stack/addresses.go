package stack

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"strconv"

	"github.com/bonafide-trust/bonafide/services/sandbox"
)

const anyLoopbackPort = "127.0.0.1:0"

// assignAddresses opens every port before anything starts. Those that people type
// follow the gateway's, where they are free.
func (s *stack) assignAddresses(listen string) (err error) {
	cfg := s.settings
	listen = cmp.Or(listen, cfg.Gateway.Listen, DefaultListen)
	if cfg.Gateway.Listen, err = s.ports.Reserve(listen); err != nil {
		return fmt.Errorf("%w; choose another address with --listen", err)
	}
	_, portText, _ := net.SplitHostPort(listen)
	basePort, _ := strconv.Atoi(portText)

	// reserve takes an address from the settings, or else picks one.
	reserve := func(address string, offset int) string {
		if address == "" && basePort != 0 && offset != 0 {
			if beside, err := s.ports.Reserve("127.0.0.1:" + strconv.Itoa(basePort+offset)); err == nil {
				return beside
			}
		}
		reserved, reserveErr := s.ports.Reserve(cmp.Or(address, anyLoopbackPort))
		err = errors.Join(err, reserveErr)
		return reserved
	}
	cfg.Registry.LookupListen = reserve(cfg.Registry.LookupListen, 2)
	cfg.Registry.GRPCListen = reserve(cfg.Registry.GRPCListen, 3)
	s.sandbox = sandbox.NewConfig(cfg.Host, filepath.Join(s.dir, "sandbox"), reserve("", 9), func() string { return reserve("", 0) })
	for _, member := range cfg.Services()[1:] {
		*member.Listen = reserve(*member.Listen, 0)
	}
	return err
}

// dialable turns the address of a listener on all interfaces into one to call.
func dialable(address string) string {
	host, port, _ := net.SplitHostPort(address)
	if net.ParseIP(host).IsUnspecified() {
		return net.JoinHostPort("127.0.0.1", port)
	}
	return address
}

func urlOf(address string) string { return "http://" + dialable(address) }
