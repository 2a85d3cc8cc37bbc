package api

import (
	"context"
	"errors"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"
)

const (
	// connectionsPerService is enough for a balancer of connections to reach a handful of replicas.
	connectionsPerService = 8
	// connectionAge is how soon a new replica gets its share.
	connectionAge = time.Minute
	dialTimeout   = 3 * time.Second
)

// Transport reaches the services. They all speak HTTP/2, which gRPC needs, and which lets one
// refuse a body that is still arriving. An http.Transport would keep a single connection
// for good, and so load a single replica. This takes turns among several, and replaces them.
type Transport struct {
	secure func(*http.Transport)
	now    func() time.Time
	lookUp func(ctx context.Context, host string) ([]string, error)

	mu    sync.Mutex
	pools [connectionsPerService]pool
	turn  int
	// dials counts the dials of each address.
	dials map[string]int
}

type pool struct {
	*http.Transport
	replaceAt time.Time
}

// NewTransport returns a Transport. secure prepares each of its pools for TLS.
func NewTransport(secure func(*http.Transport)) *Transport {
	return &Transport{secure: secure, now: time.Now, lookUp: net.DefaultResolver.LookupHost, dials: map[string]int{}}
}

// RoundTrip sends a request through the pool whose turn it is.
func (t *Transport) RoundTrip(r *http.Request) (*http.Response, error) { return t.next().RoundTrip(r) }

func (t *Transport) next() *http.Transport {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.turn = (t.turn + 1) % len(t.pools)
	current := &t.pools[t.turn]
	if now := t.now(); !now.Before(current.replaceAt) {
		// Calls in flight go on, and their connection is closed once it has been idle.
		*current = pool{Transport: t.newPool(), replaceAt: now.Add(connectionAge)}
	}
	return current.Transport
}

func (t *Transport) newPool() *http.Transport {
	var protocols http.Protocols
	protocols.SetHTTP2(true)
	protocols.SetUnencryptedHTTP2(true)
	transport := &http.Transport{
		Protocols:          &protocols,
		DialContext:        t.dial,
		HTTP2:              &http.HTTP2Config{SendPingTimeout: 5 * time.Second, PingTimeout: 5 * time.Second},
		IdleConnTimeout:    time.Minute,
		DisableCompression: true,
	}
	t.secure(transport)
	return transport
}

// dial starts with another of a name's addresses each time. Go's dialer would always take the first.
func (t *Transport) dial(ctx context.Context, network, address string) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	addresses, err := t.lookUp(ctx, host)
	if err != nil {
		return nil, &net.OpError{Op: "dial", Net: network, Err: err}
	}
	slices.Sort(addresses)
	t.mu.Lock()
	t.dials[address]++
	first := t.dials[address]
	t.mu.Unlock()
	dialer := net.Dialer{Timeout: max(dialTimeout/time.Duration(len(addresses)), time.Second)}
	var failures []error
	for i := range addresses {
		conn, err := dialer.DialContext(ctx, network, net.JoinHostPort(addresses[(first+i)%len(addresses)], port))
		if err == nil {
			return conn, nil
		}
		failures = append(failures, err)
	}
	return nil, errors.Join(failures...)
}

// CloseIdleConnections closes those of every pool.
func (t *Transport) CloseIdleConnections() {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, open := range t.pools {
		if open.Transport != nil {
			open.CloseIdleConnections()
		}
	}
}
