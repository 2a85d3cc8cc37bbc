package localinfra

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestLifecycle(t *testing.T) {
	t.Parallel()
	for name, start := range map[string]startFunc{"postgres": StartPostgres, "nats": StartNATS, "redis": StartRedis} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			opts := throwaway(t)

			_, err := start(t.Context(), Options{})
			require.ErrorContains(t, err, "no data folder")
			_, err = start(t.Context(), Options{Dir: opts.Dir, Port: -1})
			require.ErrorContains(t, err, "out of range")

			cancelled, cancel := context.WithCancel(t.Context())
			cancel()
			_, err = start(cancelled, opts)
			require.ErrorIs(t, err, context.Canceled)

			_, err = start(t.Context(), Options{Dir: opts.Dir, Port: occupy(t, 0), Throwaway: true})
			require.ErrorContains(t, err, "in use")
			require.NotErrorIs(t, err, ErrInUse, "it is the port that is in use, not the folder")

			server := mustStart(t, start, opts)
			_, err = start(t.Context(), opts)
			require.ErrorIs(t, err, ErrInUse)
			select {
			case <-server.Done():
				t.Fatal("a refused second start ended the first")
			default:
			}

			require.NoError(t, server.Stop())
			require.NoError(t, server.Stop())
			awaitDone(t, server)
			occupy(t, server.Port)
		})
	}
}

func TestLockDir(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "new", "data")
	unlock, err := LockDir(dir)
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o700), permissions(t, dir))

	_, err = LockDir(dir)
	require.ErrorIs(t, err, ErrInUse)
	require.ErrorContains(t, err, fmt.Sprintf("%s is in use by process %d", dir, os.Getpid()))

	require.NoError(t, unlock())
	require.NoError(t, unlock())
	unlock, err = LockDir(dir)
	require.NoError(t, err)
	require.NoError(t, unlock())
}
