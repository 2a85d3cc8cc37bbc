package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/internal/localinfra"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

// cluster is the servers, a gateway and the registry replica that takes the writes,
// each service in a process of its own.
type cluster struct {
	program, dir                   string
	postgresURL, natsURL, redisURL string
	db                             *pgxpool.Pool
	// environ is the settings that all services get.
	environ         []string
	exporterAddress string
	writer          *registry
	admin           apiclient.Client
	serviceToken    string
	stoppers        []func()
}

type process struct {
	cmd  *exec.Cmd
	stop func()
}

type registry struct {
	*process
	address, lookup, grpc string
}

func (c *cluster) start(ctx context.Context, opts options) (err error) {
	c.program = opts.binary
	if c.dir, err = os.MkdirTemp("", "bonafide-bench-"); err != nil {
		return err
	}
	c.stoppers = append(c.stoppers, func() { _ = os.RemoveAll(c.dir) })
	for _, server := range []struct {
		url       *string
		start     func(context.Context, localinfra.Options) (*localinfra.Server, error)
		throwaway bool
	}{{&c.postgresURL, localinfra.StartPostgres, false}, {&c.natsURL, localinfra.StartNATS, !opts.natsDisk}, {&c.redisURL, localinfra.StartRedis, false}} {
		running, err := server.start(ctx, localinfra.Options{Dir: c.dir, Throwaway: server.throwaway})
		if err != nil {
			return err
		}
		*server.url, c.stoppers = running.URL, append(c.stoppers, func() { _ = running.Stop() })
	}
	if c.db, err = pgxpool.New(ctx, c.postgresURL); err != nil {
		return err
	}
	c.stoppers = append(c.stoppers, c.db.Close)

	gateway, writer, keyPath := freeAddress(), newRegistry(), filepath.Join(c.dir, "wrapping-key.json")
	c.exporterAddress, c.admin.URL = freeAddress(), "http://"+gateway
	c.environ = []string{
		"BONAFIDE_NATS_URL=" + c.natsURL, "BONAFIDE_REDIS_URL=" + c.redisURL, "BONAFIDE_BLOBS_URL=file://" + c.dir, "BONAFIDE_WRAPPING_KEY_PATH=" + keyPath,
		"BONAFIDE_PUBLIC_URL=" + c.admin.URL, "BONAFIDE_AUTH_JWKS_URL=" + c.admin.URL + "/.well-known/jwks.json", "BONAFIDE_AUTH_TOKEN_URL=" + c.admin.URL + "/oauth/token",
		"BONAFIDE_GATEWAY_LISTEN=" + gateway, "BONAFIDE_GATEWAY_TOKEN_LIFETIME=2h", "BONAFIDE_GATEWAY_RATE_LIMIT=100000",
		"BONAFIDE_GATEWAY_UPSTREAMS_REGISTRY=http://" + writer.address, "BONAFIDE_GATEWAY_UPSTREAMS_EXPORTER=http://" + c.exporterAddress,
		"BONAFIDE_REGISTRY_SEARCH_RATE_LIMIT=100000", "BONAFIDE_REGISTRY_DNS_RESOLVERS=127.0.0.1:1,127.0.0.1:2",
	}
	c.environ = append(c.environ, "BONAFIDE_PROFILING="+strconv.FormatBool(opts.profiles != ""))
	if err := envelope.CreateKeyFile(keyPath); err != nil {
		return err
	}
	if _, err := c.serve(ctx, "gateway", gateway); err != nil {
		return err
	}
	if err := c.makeKeys(ctx); err != nil {
		return err
	}
	c.writer = writer
	return c.serveRegistry(ctx, writer)
}

func (c *cluster) makeKeys(ctx context.Context) error {
	bootstrap, err := c.command(ctx, "gateway", "keys", "bootstrap", "bench")
	if err != nil {
		return err
	}
	printed, err := bootstrap.Output()
	if err != nil {
		return err
	}
	c.admin.Key = strings.TrimSpace(string(printed))
	service, err := c.newKey(ctx, newKey{Name: "router", Roles: []string{"platform.service"}})
	if err != nil {
		return err
	}
	c.environ = append(c.environ, "BONAFIDE_AUTH_CLIENT_SECRET="+service.Key)
	c.serviceToken, err = tokenOf(ctx, service)
	return err
}

type newKey struct {
	Name     string   `json:"name"`
	TenantID string   `json:"tenantId"`
	Roles    []string `json:"roles"`
	Scopes   []string `json:"scopes"`
}

func (c *cluster) newKey(ctx context.Context, key newKey) (apiclient.Client, error) {
	created, err := apiclient.Post[struct{ Secret string }](ctx, c.admin, "/v1/admin/keys", key)
	return apiclient.Client{URL: c.admin.URL, Key: created.Secret}, err
}

func tokenOf(ctx context.Context, holder apiclient.Client) (string, error) {
	grant, err := apiclient.Post[struct {
		Token string `json:"access_token"`
	}](ctx, holder, "/oauth/token", apiclient.None{})
	return grant.Token, err
}

func newRegistry() *registry {
	return &registry{address: freeAddress(), lookup: freeAddress(), grpc: freeAddress()}
}

func (c *cluster) serveRegistry(ctx context.Context, r *registry) (err error) {
	r.process, err = c.serve(ctx, "sender-registry", r.address,
		"BONAFIDE_REGISTRY_LISTEN="+r.address, "BONAFIDE_REGISTRY_LOOKUP_LISTEN="+r.lookup, "BONAFIDE_REGISTRY_GRPC_LISTEN="+r.grpc)
	return err
}

// serve starts a service and waits until it is ready.
func (c *cluster) serve(ctx context.Context, service, address string, environ ...string) (*process, error) {
	cmd, err := c.command(ctx, service, "serve", service)
	if err != nil {
		return nil, err
	}
	cmd.Env = append(cmd.Env, environ...)
	return c.launch(ctx, cmd, func() bool { return testenv.Ready(address) })
}

func (c *cluster) command(ctx context.Context, service string, args ...string) (*exec.Cmd, error) {
	database, err := postgres.Provision(ctx, config.Secret(c.postgresURL), service, "bench")
	cmd := exec.CommandContext(ctx, c.program, args...) //nolint:gosec // The user names the program.
	cmd.Env = append(slices.Clone(c.environ), "BONAFIDE_POSTGRES_URL="+database.Reveal())
	return cmd, err
}

func (c *cluster) launch(ctx context.Context, cmd *exec.Cmd, ready func() bool) (*process, error) {
	output, err := os.CreateTemp(c.dir, "output")
	if err != nil {
		return nil, err
	}
	defer output.Close()
	cmd.Stderr = output
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	exited := make(chan struct{})
	go func() {
		defer close(exited)
		_ = cmd.Wait()
	}()
	p := &process{cmd: cmd, stop: func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		<-exited
	}}
	c.stoppers = append(c.stoppers, p.stop)
	return p, await(ctx, 10*time.Millisecond, func() (bool, error) {
		select {
		case <-exited:
			said, _ := os.ReadFile(output.Name())
			return false, fmt.Errorf("%v ended: %s", cmd.Args, said)
		default:
			return ready(), nil
		}
	})
}

func (c *cluster) stop() {
	for _, stop := range slices.Backward(c.stoppers) {
		stop()
	}
}

var peakResident = regexp.MustCompile(`VmHWM:\s+(\d+) kB`)

func (p *process) peakMegabytes() (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	match := peakResident.FindSubmatch(status)
	if match == nil {
		return 0, errors.Join(errors.New("memory is measured only on Linux"), err)
	}
	kibibytes, err := strconv.ParseFloat(string(match[1]), 64)
	return kibibytes * 1024 / 1e6, err
}

// await polls for at most half an hour.
func await(ctx context.Context, every time.Duration, done func() (bool, error)) error {
	for deadline := time.Now().Add(30 * time.Minute); time.Now().Before(deadline) && ctx.Err() == nil; time.Sleep(every) {
		if ok, err := done(); ok || err != nil {
			return err
		}
	}
	return errors.Join(errors.New("gave up waiting"), ctx.Err())
}

func freeAddress() string {
	listener, err := net.Listen("tcp", "127.0.0.1:0") //nolint:noctx // It does not wait.
	if err != nil {
		panic(err)
	}
	defer func() { _ = listener.Close() }()
	return listener.Addr().String()
}
