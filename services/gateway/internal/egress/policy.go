// Package egress calls URLs that tenants supply, at no address but those that
// the operator allows.
package egress

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// Public stands for the whole public Internet in a list of networks.
const Public = "public"

// ErrNotAllowed never names the address: what a name resolves to in our network
// is not the tenant's to learn.
var ErrNotAllowed = errors.New("is not at an address that this platform may call")

var (
	loopback = prefixes("127.0.0.0/8", "::1/128")
	// globalIPv6 leaves out the local ranges, and NAT64, which can lead to any IPv4 address.
	globalIPv6 = netip.MustParsePrefix("2000::/3")
	reserved   = prefixes(
		"0.0.0.0/8", "127.0.0.0/8", "169.254.0.0/16", // This host and this link, where clouds serve credentials.
		"10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "100.64.0.0/10", // Private and carrier networks.
		"168.63.129.16/32",                                            // Azure's host agent.
		"192.0.0.0/24", "198.18.0.0/15", "224.0.0.0/4", "240.0.0.0/4", // Protocols, benchmarks, multicast and unassigned.
		"192.0.2.0/24", "198.51.100.0/24", "203.0.113.0/24", "2001:db8::/32", "3fff::/20", // Documentation.
		"192.88.99.0/24", "2001::/23", "2002::/16", // Tunnels, which can lead to any IPv4 address.
	)
)

func prefixes(texts ...string) []netip.Prefix {
	parsed := make([]netip.Prefix, len(texts))
	for i, text := range texts {
		parsed[i] = netip.MustParsePrefix(text)
	}
	return parsed
}

func within(networks []netip.Prefix, address netip.Addr) bool {
	return slices.ContainsFunc(networks, func(network netip.Prefix) bool { return network.Contains(address) })
}

// Policy says what may be called. Its zero value allows nothing.
type Policy struct {
	Public bool
	Allow  []netip.Prefix
	// Deny wins over both.
	Deny []netip.Prefix
	// HTTP allows URLs without TLS.
	HTTP bool
}

// Admit adds a network, a single address or Public to what the policy allows.
func (p *Policy) Admit(network string) error {
	if strings.EqualFold(network, Public) {
		p.Public = true
		return nil
	}
	prefix, err := netip.ParsePrefix(network)
	if address, addressErr := netip.ParseAddr(network); addressErr == nil {
		prefix, err = address.Prefix(address.BitLen())
	}
	if err != nil {
		return fmt.Errorf("%q is neither %s nor a network such as 10.1.0.0/16", network, Public)
	}
	p.Allow = append(p.Allow, prefix)
	return nil
}

// Allows reports whether an address may be dialled.
func (p Policy) Allows(address netip.Addr) bool {
	address = address.Unmap()
	isPublic := (address.Is4() || globalIPv6.Contains(address)) && !within(reserved, address)
	return !within(p.Deny, address) && (within(p.Allow, address) || p.Public && isPublic)
}

// Check finds the faults that show without resolving a name. Its error completes
// a sentence about the URL, which it does not quote.
func (p Policy) Check(rawURL string) error {
	parsed, err := url.Parse(rawURL)
	if err != nil || parsed.Hostname() == "" || parsed.Scheme != "https" && parsed.Scheme != "http" {
		return errors.New("must be a URL such as https://example.com/hooks")
	}
	port, err := strconv.ParseUint(parsed.Port(), 10, 16)
	switch {
	case parsed.Port() != "" && (err != nil || port == 0):
		return errors.New("must have a port from 1 to 65535")
	case parsed.Scheme == "http" && !p.HTTP:
		return errors.New("must use https")
	case parsed.User != nil:
		return errors.New("must not hold a user name or password")
	case strings.Contains(rawURL, " "):
		return errors.New("must not hold spaces; write them as %20")
	}
	if addresses, known := p.withoutResolver(parsed.Hostname()); known && !slices.ContainsFunc(addresses, p.Allows) {
		return ErrNotAllowed
	}
	return nil
}

// withoutResolver returns a host's addresses if no resolver need be asked. A
// policy that stays on loopback never asks one, so that nothing leaves the machine.
func (p Policy) withoutResolver(host string) (addresses []netip.Addr, known bool) {
	if address, err := netip.ParseAddr(host); err == nil {
		return []netip.Addr{address}, true
	}
	if strings.HasSuffix("."+strings.TrimSuffix(strings.ToLower(host), "."), ".localhost") {
		return []netip.Addr{netip.AddrFrom4([4]byte{127, 0, 0, 1}), netip.IPv6Loopback()}, true
	}
	beyondLoopback := func(network netip.Prefix) bool { return !within(loopback, network.Masked().Addr()) }
	return nil, !p.Public && !slices.ContainsFunc(p.Allow, beyondLoopback)
}
