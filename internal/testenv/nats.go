package testenv

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/stretchr/testify/require"
)

// StartNATSWith runs a NATS server with JetStream, from the text of a configuration
// file, and returns its URL.
func StartNATSWith(t testing.TB, configuration string) string {
	t.Helper()
	dir := t.TempDir()
	path := filepath.Join(dir, "nats.conf")
	require.NoError(t, os.WriteFile(path, []byte(configuration), 0o600))
	options, err := server.ProcessConfigFile(path)
	require.NoError(t, err)
	options.Host, options.Port, options.NoSigs, options.JetStream, options.StoreDir = "127.0.0.1", server.RANDOM_PORT, true, true, dir
	// The defaults of two seconds are too short for a busy machine.
	options.AuthTimeout, options.TLSTimeout = Patience.Seconds(), Patience.Seconds()

	running, err := server.NewServer(options)
	require.NoError(t, err)
	running.Start()
	t.Cleanup(func() {
		running.Shutdown()
		running.WaitForShutdown()
	})
	require.True(t, running.ReadyForConnections(Patience))
	return running.ClientURL()
}
