// Package ports opens listeners before the services that will use them start,
// so that services on free ports can be told each other's addresses.
package ports

import (
	"context"
	"net"
	"sync"
)

// Pool holds reserved listeners. Its zero value is ready to use.
type Pool struct {
	mu       sync.Mutex
	reserved map[string]net.Listener
}

// Reserve opens address, whose port may be 0, and returns the address it got.
func (p *Pool) Reserve(address string) (string, error) {
	listener, err := listen(address)
	if err != nil {
		return "", err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.reserved == nil {
		p.reserved = map[string]net.Listener{}
	}
	p.reserved[listener.Addr().String()] = listener
	return listener.Addr().String(), nil
}

// Listen hands over the listener reserved for address, or opens a new one.
func (p *Pool) Listen(address string) (net.Listener, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if listener, ok := p.reserved[address]; ok {
		delete(p.reserved, address)
		return listener, nil
	}
	return listen(address)
}

// Close closes the listeners that nobody took.
func (p *Pool) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, listener := range p.reserved {
		_ = listener.Close()
	}
	p.reserved = nil
}

func listen(address string) (net.Listener, error) {
	return new(net.ListenConfig).Listen(context.Background(), "tcp", address)
}
