package egress

import (
	"context"
	"net"
	"net/http"
	"net/netip"
	"time"
)

const (
	// connectTimeout is for each of a name's addresses, so that a dead one leaves
	// time for the next.
	connectTimeout   = 4 * time.Second
	dialTimeout      = 15 * time.Second
	maxHeaderBytes   = 16 << 10
	maxIdlePerHost   = 4
	maxIdleInAll     = 256
	idleConnLifetime = 30 * time.Second
)

// Resolver looks names up. net.DefaultResolver is one.
type Resolver interface {
	LookupNetIP(ctx context.Context, network, host string) ([]netip.Addr, error)
}

// Client returns a client that is held to the policy. It uses no proxy and
// follows no redirect, since either would reach an address that was not judged.
func (p Policy) Client(resolver Resolver) *http.Client {
	return &http.Client{
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport: &http.Transport{
			DialContext:            func(ctx context.Context, _, target string) (net.Conn, error) { return p.dial(ctx, resolver, target) },
			TLSHandshakeTimeout:    dialTimeout,
			MaxResponseHeaderBytes: maxHeaderBytes,
			MaxIdleConns:           maxIdleInAll,
			MaxIdleConnsPerHost:    maxIdlePerHost,
			IdleConnTimeout:        idleConnLifetime,
			DisableCompression:     true,
		},
	}
}

// dial connects to the very address that it has judged, so a name gains nothing
// by changing its answer.
func (p Policy) dial(ctx context.Context, resolver Resolver, target string) (net.Conn, error) {
	// The transport lets a dial outlive its request.
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	host, port, err := net.SplitHostPort(target)
	if err != nil {
		return nil, err
	}
	addresses, known := p.withoutResolver(host)
	if !known {
		if addresses, err = resolver.LookupNetIP(ctx, "ip", host); err != nil {
			return nil, err
		}
	}
	err = ErrNotAllowed
	dialer := net.Dialer{Timeout: connectTimeout}
	for _, address := range addresses {
		if !p.Allows(address) {
			continue
		}
		var conn net.Conn
		if conn, err = dialer.DialContext(ctx, "tcp", net.JoinHostPort(address.Unmap().String(), port)); err == nil {
			return conn, nil
		}
	}
	return nil, err
}
