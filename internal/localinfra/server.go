// Package localinfra runs Postgres, NATS and Redis on loopback, without Docker,
// for `bonafide up` and for tests.
//
// The context given to a Start function bounds only the start: the server lives
// until Stop, or until this process dies. Whatever a killed process leaves
// behind, the next start on the same folder clears away.
package localinfra

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
)

// Options says where and how a server runs.
type Options struct {
	// Dir holds the server's data and log, and is created if missing. Servers
	// of different kinds may share one.
	Dir string
	// Port is the TCP port on 127.0.0.1. Zero takes a free one.
	Port int
	// Throwaway gives up surviving a power cut in exchange for speed.
	Throwaway bool
	// Logger may be nil, which discards.
	Logger *slog.Logger
}

// Server is a running Postgres, NATS or Redis.
type Server struct {
	// URL is what a client connects to. It may hold a password.
	URL string
	// Port is the port in URL, for restarting where clients expect the server.
	Port int

	stop func()
	done chan struct{}
	err  error // written before done closes
}

// Stop shuts the server down and waits until it has exited and released its
// folder. It returns an error if the server had crashed or had to be killed.
// Further calls return the same result.
func (s *Server) Stop() error {
	s.stop()
	<-s.done
	return s.err
}

// Done is closed once the server has exited, for any reason. Stop says why.
func (s *Server) Done() <-chan struct{} { return s.done }

// instance is a server that accepts connections, in this process or a child.
type instance struct {
	url  string
	port int
	stop func()       // called at most once, possibly after the exit
	wait func() error // blocks until the exit
}

// launcher starts one kind of server. Its options have an absolute Dir, which
// it has to itself, and a Logger.
type launcher func(context.Context, Options) (instance, error)

// start holds the folder for the named server from before its launch until
// after its exit. That is what lets a launcher treat any process it finds
// there as an orphan.
func start(ctx context.Context, name string, opts Options, launch launcher) (_ *Server, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("start %s: %w", name, err)
		}
	}()
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if opts.Port < 0 || opts.Port > 65535 {
		return nil, fmt.Errorf("port %d is out of range", opts.Port)
	}
	if opts.Dir, err = makeDir(opts.Dir); err != nil {
		return nil, err
	}
	if opts.Logger == nil {
		opts.Logger = slog.New(slog.DiscardHandler)
	}
	opts.Logger = opts.Logger.With("server", name)

	unlock, err := lock(opts.Dir, name+".lock")
	if err != nil {
		return nil, err
	}
	running, err := launch(ctx, opts)
	if err != nil {
		return nil, errors.Join(err, unlock())
	}
	opts.Logger.DebugContext(ctx, "server started", "port", running.port)

	s := &Server{URL: running.url, Port: running.port, stop: sync.OnceFunc(running.stop), done: make(chan struct{})}
	go func() {
		defer close(s.done)
		s.err = errors.Join(running.wait(), unlock())
	}()
	return s, nil
}

// makeDir creates dir, private to this user, and returns its absolute path.
func makeDir(dir string) (string, error) {
	if dir == "" {
		return "", errors.New("no data folder given")
	}
	dir, err := filepath.Abs(dir)
	if err != nil {
		return "", err
	}
	return dir, os.MkdirAll(dir, 0o700)
}
