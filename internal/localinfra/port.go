package localinfra

import (
	"context"
	"errors"
	"net"
	"strconv"
)

const (
	loopback     = "127.0.0.1"
	portAttempts = 5
)

var errPortTaken = errors.New("port is taken")

func address(port int) string { return net.JoinHostPort(loopback, strconv.Itoa(port)) }

// onPort launches a child on port or, if that is zero, on a free one. Neither
// Postgres nor Redis can pick its own, so another process may take the port
// between our choosing and their binding it. Then we choose again.
func onPort(ctx context.Context, port int, launch func(port int) (instance, error)) (instance, error) {
	if port != 0 {
		return launch(port)
	}
	for attempt := 1; ; attempt++ {
		port, err := freePort(ctx)
		if err != nil {
			return instance{}, err
		}
		running, err := launch(port)
		if !errors.Is(err, errPortTaken) || attempt == portAttempts {
			return running, err
		}
	}
}

func freePort(ctx context.Context) (int, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address(0))
	if err != nil {
		return 0, err
	}
	return listener.Addr().(*net.TCPAddr).Port, listener.Close()
}
