package testenv

import (
	"io"
	"net"
	"net/url"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// Link is a TCP relay that a test can cut, to take a server away from one of its
// clients and leave it to the rest.
type Link struct {
	mu     sync.Mutex
	target string
	cut    bool
	conns  []net.Conn
}

// Through rewrites a server's URL to lead through a new Link.
func Through[URL ~string](t testing.TB, serverURL *URL) *Link {
	t.Helper()
	location, err := url.Parse(string(*serverURL))
	require.NoError(t, err)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	link := &Link{target: location.Host}
	location.Host = listener.Addr().String()
	*serverURL = URL(location.String())

	t.Cleanup(func() {
		_ = listener.Close()
		link.Cut()
	})
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go link.relay(client)
		}
	}()
	return link
}

// Cut breaks every connection, and hangs up on new ones until Restore.
func (l *Link) Cut() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.cut = true
	for _, conn := range l.conns {
		_ = conn.Close()
	}
	l.conns = nil
}

// Restore lets connections through again.
func (l *Link) Restore() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.cut = false
}

// redirect sends new connections to another address.
func (l *Link) redirect(target string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.target = target
}

func (l *Link) relay(client net.Conn) {
	defer client.Close()
	l.mu.Lock()
	target := l.target
	l.mu.Unlock()
	server, err := net.Dial("tcp", target) //nolint:noctx // A loopback dial does not wait.
	if err != nil {
		return
	}
	defer server.Close()
	if !l.admit(target, client, server) {
		return
	}
	go func() {
		_, _ = io.Copy(server, client)
		_ = server.Close()
	}()
	_, _ = io.Copy(client, server)
}

func (l *Link) admit(target string, conns ...net.Conn) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	admitted := !l.cut && target == l.target
	if admitted {
		l.conns = append(l.conns, conns...)
	}
	return admitted
}
