// Package loopback tells the addresses that stay on this machine, without asking
// a resolver.
package loopback

import (
	"net/netip"
	"net/url"
	"strings"
)

// IsHost reports whether a host, with or without a port, is on loopback.
func IsHost(host string) bool {
	name := (&url.URL{Host: host}).Hostname()
	address, _ := netip.ParseAddr(name)
	return address.IsLoopback() || strings.EqualFold(name, "localhost")
}

// IsURL reports whether a URL is an HTTP one, with or without TLS, on loopback.
func IsURL(location string) bool {
	parsed, err := url.Parse(location)
	return err == nil && (parsed.Scheme == "http" || parsed.Scheme == "https") && IsHost(parsed.Host)
}
