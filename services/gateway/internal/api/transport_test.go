package api

import (
	"context"
	"io"
	"net"
	"net/http"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestReplicasShareTheLoad(t *testing.T) {
	port := "0"
	startReplica := func(host string) {
		listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", net.JoinHostPort(host, port))
		if err != nil && port != "0" {
			t.Skip("this system has a single loopback address: ", err)
		}
		require.NoError(t, err)
		_, port, _ = net.SplitHostPort(listener.Addr().String())
		server := &http.Server{Protocols: new(http.Protocols), ReadHeaderTimeout: time.Minute}
		server.Handler = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, host) })
		server.Protocols.SetUnencryptedHTTP2(true)
		go func() { _ = server.Serve(listener) }()
		t.Cleanup(func() { _ = server.Close() })
	}
	clock, transport := clockwork.NewFakeClock(), NewTransport(func(*http.Transport) {})
	transport.now = clock.Now
	transport.lookUp = func(context.Context, string) ([]string, error) { return []string{"127.0.0.1", "127.0.0.2"}, nil }
	served := func() map[string]int {
		counts := map[string]int{}
		for range 40 {
			request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://registry.test:"+port, nil)
			require.NoError(t, err)
			response, err := transport.RoundTrip(request)
			require.NoError(t, err)
			host, _ := io.ReadAll(response.Body)
			require.NoError(t, response.Body.Close())
			counts[string(host)]++
		}
		return counts
	}

	startReplica("127.0.0.1")
	assert.Equal(t, map[string]int{"127.0.0.1": 40}, served(), "an address that refuses is passed over")
	startReplica("127.0.0.2")
	clock.Advance(connectionAge)
	assert.Equal(t, map[string]int{"127.0.0.1": 20, "127.0.0.2": 20}, served())
}
