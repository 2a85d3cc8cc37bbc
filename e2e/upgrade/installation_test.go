package upgrade

import (
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/localinfra"
	"github.com/bonafide-trust/bonafide/internal/stackfile"
)

// installation is what stays in place while one binary replaces another: the data
// folder, the public address, and Redis.
type installation struct {
	// lifetime is the test that spans all starts. A server that both steps of an area need is tied to it.
	lifetime *testing.T
	dir      string
	environ  []string
	// publicURL leads to the gateway that is running, as a load balancer's address does. Stored links contain it.
	publicURL string
	gateway   atomic.Pointer[url.URL]
	// accounts are those of the first start. `up` replaces a key that has stopped working, which would hide the loss.
	accounts stackfile.Accounts
	// reads holds what each area remembers, by the area's name.
	reads map[string][]*read
}

func newInstallation(t *testing.T) *installation {
	site := &installation{lifetime: t, dir: t.TempDir(), reads: map[string][]*read{}}
	balancer := httptest.NewServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(site.gateway.Load()) }})
	t.Cleanup(balancer.Close)
	site.publicURL = balancer.URL

	// The Redis that `up` starts is empty each time, but an operator's keeps what the release put there.
	redis, err := localinfra.StartRedis(t.Context(), localinfra.Options{Dir: t.TempDir(), Throwaway: true})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, redis.Stop()) })

	site.environ = []string{
		"PATH=" + os.Getenv("PATH"),
		"HOME=" + os.Getenv("HOME"),
		"BONAFIDE_PUBLIC_URL=" + site.publicURL,
		"BONAFIDE_REDIS_URL=" + redis.URL,
		// A failed test shows only the end of the log, which requests would fill.
		"BONAFIDE_LOG_LEVEL=warn",
		// Dead letters must stay pending until a step replays them.
		"BONAFIDE_DLQ_SWEEP_PER_MINUTE=0",
		// Waiting for a condition repeats a request many times.
		"BONAFIDE_GATEWAY_RATE_LIMIT=100000",
	}
	return site
}

// stack is one run of `bonafide up` on the installation.
type stack struct {
	*harness.Stack
	*installation
	t         *testing.T
	isRelease bool
	// areaName is the area whose step is running.
	areaName string
}

// start runs a binary on the data folder, and waits until it is ready.
func (site *installation) start(binary string) *stack {
	t := site.lifetime
	cmd := exec.Command(binary, "up", "--data", site.dir, "--listen", "127.0.0.1:0") //nolint:noctx // The harness stops it in order.
	cmd.Env = site.environ
	running := harness.UpWith(t, site.dir, cmd)

	gateway, err := url.Parse(running.URL)
	require.NoError(t, err)
	site.gateway.Store(gateway)
	if site.accounts.TenantID == "" {
		site.accounts = running.Accounts
	}
	running.Accounts = site.accounts
	return &stack{Stack: running, installation: site, t: t}
}

func (site *installation) startRelease(binary string) *stack {
	s := site.start(binary)
	s.isRelease = true
	return s
}

func (s *stack) stop() {
	s.t.Helper()
	require.Zero(s.t, s.Signal(syscall.SIGTERM), "the exit code of bonafide up")
}

// forArea returns the same stack, reporting to an area's subtest.
func (s *stack) forArea(t *testing.T, name string) *stack {
	return &stack{Stack: s.For(t), installation: s.installation, t: t, isRelease: s.isRelease, areaName: name}
}
