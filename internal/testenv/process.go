package testenv

import (
	"fmt"
	"net"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"
)

func loopback(port int) string { return fmt.Sprintf("127.0.0.1:%d", port) }

func freePort(t testing.TB) int {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { _ = listener.Close() }()
	address, _ := listener.Addr().(*net.TCPAddr)
	return address.Port
}

// startProcess starts a server, and waits for it to listen.
func startProcess(t testing.TB, command *exec.Cmd, port int) (kill func()) {
	// It must outlast the services, which stop after the test's context has ended.
	command.Cancel = func() error { return nil }
	require.NoError(t, command.Start(), "run make test-deps")
	kill = func() {
		_ = command.Process.Kill()
		_ = command.Wait()
	}
	t.Cleanup(kill)
	Await(t, command.Path+" to listen", func() bool {
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", loopback(port))
		return err == nil && conn.Close() == nil
	})
	return kill
}
