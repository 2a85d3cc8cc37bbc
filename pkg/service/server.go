package service

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/pprof"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"google.golang.org/grpc"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

const (
	drainTimeout = 10 * time.Second
	readyTimeout = 2 * time.Second
	// readTimeout is for the requests that no router gives a deadline.
	readTimeout = 10 * time.Second
)

type server struct {
	listener net.Listener
	serve    func(net.Listener) error
	// stop lets calls finish until ctx ends, and then cuts them off.
	stop func(ctx context.Context)
}

// ListenHTTP serves handler, with health and metrics, on a further port. Each
// option may adjust the server before it starts.
func (rt *Runtime) ListenHTTP(address string, handler http.Handler, options ...func(*http.Server)) error {
	s, err := rt.httpServer(address, handler, options...)
	if err == nil {
		rt.pending = append(rt.pending, s)
	}
	return err
}

// ListenGRPC serves a grpc-go server on a further port. TLS is up to that server:
// give it Certs.Server.
func (rt *Runtime) ListenGRPC(address string, grpcServer *grpc.Server) error {
	listener, err := rt.cfg.Host.Listen(address)
	if err != nil {
		return err
	}
	rt.pending = append(rt.pending, server{listener: listener, serve: grpcServer.Serve, stop: func(ctx context.Context) {
		defer context.AfterFunc(ctx, grpcServer.Stop)()
		grpcServer.GracefulStop()
	}})
	return nil
}

// CheckReady returns why the service should get no traffic, or nil.
func (rt *Runtime) CheckReady(ctx context.Context) error {
	select {
	case <-rt.draining:
		return errors.New("shutting down")
	default:
	}
	if !rt.started.Load() {
		return errors.New("starting")
	}
	if rt.issuerKeys != nil && !rt.issuerKeys.Loaded() {
		return errors.New("waiting for the token issuer's keys")
	}
	ctx, cancel := context.WithTimeout(ctx, readyTimeout)
	defer cancel()
	if err := rt.Ready(ctx); err != nil {
		return errors.New(apierror.From(err).Message)
	}
	return nil
}

func (rt *Runtime) httpServer(address string, handler http.Handler, options ...func(*http.Server)) (server, error) {
	listener, err := rt.cfg.Host.Listen(address)
	if err != nil {
		return server{}, err
	}
	// gRPC needs HTTP/2, also without TLS.
	var protocols http.Protocols
	protocols.SetHTTP1(true)
	protocols.SetHTTP2(true)
	protocols.SetUnencryptedHTTP2(true)
	httpServer := &http.Server{
		Handler:           rt.withProbes(handler),
		Protocols:         &protocols,
		TLSConfig:         rt.Certs.Server(),
		ReadHeaderTimeout: 5 * time.Second,
		ReadTimeout:       readTimeout,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    32 << 10,
		ErrorLog:          slog.NewLogLogger(rt.Log.Handler(), slog.LevelWarn),
	}
	for _, option := range options {
		option(httpServer)
	}
	serve := httpServer.Serve
	if httpServer.TLSConfig != nil {
		serve = func(listener net.Listener) error { return httpServer.ServeTLS(listener, "", "") }
	}
	return server{listener: listener, serve: serve, stop: func(ctx context.Context) {
		if httpServer.Shutdown(ctx) != nil {
			_ = httpServer.Close()
		}
	}}, nil
}

func (rt *Runtime) withProbes(next http.Handler) http.Handler {
	metrics := promhttp.HandlerFor(rt.registry, promhttp.HandlerOpts{})
	if rt.cfg.Profiling {
		profiles := http.NewServeMux()
		profiles.HandleFunc("/debug/pprof/", pprof.Index)
		profiles.HandleFunc("/debug/pprof/profile", pprof.Profile)
		profiles.Handle("/", next)
		next = profiles
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/metrics":
			metrics.ServeHTTP(w, r)
		case "/readyz":
			if err := rt.CheckReady(r.Context()); err != nil {
				http.Error(w, err.Error(), http.StatusServiceUnavailable)
				return
			}
			fallthrough
		case "/healthz":
			_, _ = io.WriteString(w, "ok\n")
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func (rt *Runtime) whenStarted(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !rt.started.Load() {
			rest.WriteError(w, r, apierror.Unavailable("the service", nil).WithRetryAfter(time.Second))
			return
		}
		next.ServeHTTP(w, r)
	})
}

func (rt *Runtime) start(s server) {
	rt.running = append(rt.running, s)
	go func() {
		if err := s.serve(s.listener); err != nil && !errors.Is(err, http.ErrServerClosed) && !errors.Is(err, grpc.ErrServerStopped) {
			select {
			case rt.failed <- fmt.Errorf("serve %s: %w", s.listener.Addr(), err):
			default:
			}
		}
	}()
}

func (rt *Runtime) stopServers() {
	ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
	defer cancel()
	var stopping sync.WaitGroup
	for _, s := range rt.running {
		stopping.Go(func() { s.stop(ctx) })
	}
	stopping.Wait()
	rt.running = nil
}
