// Package sandbox is the outside world on loopback. It speaks the real protocols
// of the third parties, so services need no test mode: they are only pointed at it.
package sandbox

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.opentelemetry.io/otel/trace/noop"
	"golang.org/x/sync/errgroup"

	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/receiver"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/resolvers"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/sms"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/switchboard"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/transit"
)

// VaultToken is the token that the stand-in for Vault accepts.
const VaultToken = transit.Token

// Config says where the sandbox listens and keeps its files.
type Config struct {
	Host service.Host
	Dir  string
	// Listen serves the control routes and every stand-in that speaks HTTP.
	Listen     string
	DNSListen  [2]string
	SFTPListen string
	// The OIDC provider has a user for each of these that is set.
	TenantID, OtherTenantID string
}

// NewConfig returns a Config whose addresses, but for listen, come from reserve.
func NewConfig(host service.Host, dir, listen string, reserve func() string) Config {
	return Config{Host: host, Dir: dir, Listen: listen, DNSListen: [2]string{reserve(), reserve()}, SFTPListen: reserve()}
}

// URL is the base of the control routes, the SMS router and Vault.
func (c Config) URL() string { return "http://" + c.Listen }

// DNSResolvers returns the resolvers as the registry's settings name them.
func (c Config) DNSResolvers() []string {
	return []string{c.DNSListen[0] + "#" + resolvers.ServerName, c.DNSListen[1] + "#" + resolvers.ServerName}
}

// DNSCAPath is the resolvers' certificate, which exists once the sandbox is ready.
func (c Config) DNSCAPath() string { return filepath.Join(c.Dir, "dns-ca.pem") }

// world is what the stand-ins are wired from.
type world struct {
	cfg    Config
	log    *slog.Logger
	router *rest.Router
	board  switchboard.Board
	// servers run the stand-ins that have a port of their own.
	servers *errgroup.Group
}

// Run serves until ctx ends.
func Run(ctx context.Context, cfg Config) error {
	cfg.Host = cfg.Host.WithDefaults(slog.LevelInfo)
	ctx, stop := context.WithCancel(ctx)
	servers, ctx := errgroup.WithContext(ctx)
	metrics := prometheus.NewRegistry()
	w := &world{cfg: cfg, log: cfg.Host.Log.With("service", "sandbox"), servers: servers}
	// A vendor's access log is not ours to print.
	w.router = rest.NewRouter(rest.RouterConfig{Log: slog.New(slog.DiscardHandler), Tracer: noop.Tracer{}, Metrics: promauto.With(metrics)})

	err := w.wire(ctx)
	if err == nil {
		err = w.serveHTTP(ctx, metrics)
	}
	stop()
	return errors.Join(err, servers.Wait())
}

func (w *world) wire(ctx context.Context) error {
	if err := os.MkdirAll(w.cfg.Dir, 0o700); err != nil {
		return err
	}
	w.board.Register(w.router)
	sms.Register(w.router, w.board.Slot("sms"), w.log)
	receiver.Register(w.router, w.board.Slot("webhooks"), w.cfg.Host.Clock)
	w.wireOIDC()
	if err := transit.Register(w.router, w.board.Slot("vault"), filepath.Join(w.cfg.Dir, "transit-keys.json")); err != nil {
		return err
	}
	return errors.Join(w.wireDNS(ctx), w.wireSFTP(ctx), w.wireIdentity(), w.wireEIDV())
}

func (w *world) wireDNS(ctx context.Context) error {
	certificate, err := resolvers.NewCertificate(w.cfg.DNSCAPath(), filepath.Join(w.cfg.Dir, "dns-key.pem"))
	if err != nil {
		return err
	}
	var all []*resolvers.Resolver
	for i, address := range w.cfg.DNSListen {
		listener, err := w.cfg.Host.Listen(address)
		if err != nil {
			return err
		}
		resolver := &resolvers.Resolver{Slot: w.board.Slot("dns-" + strconv.Itoa(i+1))}
		w.servers.Go(func() error { return resolver.Serve(ctx, listener, certificate) })
		all = append(all, resolver)
	}
	resolvers.Register(w.router, all)
	return nil
}

func (w *world) serveHTTP(ctx context.Context, metrics *prometheus.Registry) error {
	listener, err := w.cfg.Host.Listen(w.cfg.Listen)
	if err != nil {
		return err
	}
	mux := http.NewServeMux()
	mux.Handle("/", w.router)
	mux.Handle("/metrics", promhttp.HandlerFor(metrics, promhttp.HandlerOpts{}))
	for _, probe := range []string{"/healthz", "/readyz"} {
		mux.HandleFunc(probe, func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ok\n") })
	}
	server := &http.Server{Handler: mux, ReadHeaderTimeout: 5 * time.Second, BaseContext: func(net.Listener) context.Context { return ctx }}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
