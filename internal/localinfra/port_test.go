package localinfra

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestLosingAFreePortIsRetried(t *testing.T) {
	t.Parallel()
	opts := throwaway(t)
	var lost int
	running, err := onPort(t.Context(), 0, func(port int) (instance, error) {
		if lost == 0 {
			lost = occupy(t, port)
		}
		opts.Port = port
		server, err := StartPostgres(t.Context(), opts)
		if err != nil {
			return instance{}, err
		}
		t.Cleanup(func() { _ = server.Stop() })
		return instance{url: server.URL, port: server.Port}, nil
	})
	require.NoError(t, err)
	assert.NotEqual(t, lost, running.port)
	assert.Equal(t, "1", query(t, running.url, "SELECT 1"))
}

func TestPortRetriesEnd(t *testing.T) {
	t.Parallel()
	for port, want := range map[int]int{0: portAttempts, 5432: 1} {
		attempts := 0
		_, err := onPort(t.Context(), port, func(int) (instance, error) {
			attempts++
			return instance{}, errPortTaken
		})
		require.ErrorIs(t, err, errPortTaken)
		assert.Equal(t, want, attempts, "port %d", port)
	}
}
