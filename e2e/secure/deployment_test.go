package secure

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/stackfile"
	"github.com/bonafide-trust/bonafide/internal/testpki"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/certs"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

// deployment is every service as its own `bonafide serve`, with a certificate and
// a NATS login of its own.
type deployment struct {
	stackfile.Stack
	t      *testing.T
	dir    string
	ca     *testpki.Identity
	client *http.Client
	// environ holds the settings that the services share.
	environ    []string
	processes  map[string]*harness.Process
	identities map[string]*testpki.Identity
}

const router = "spiffe://example.test/router"

// sections names each service's part of the settings.
var sections = map[string]string{
	"gateway": "gateway", "console": "console", "sender-registry": "registry", "reputation-worker": "reputation",
	"regulator-exporter": "exporter", "identity-resolver": "identity", "eidv-orchestrator": "eidv", "dlq-replayer": "dlq",
}

func variables(values map[string]string) (environ []string) {
	for setting, value := range values {
		environ = append(environ, config.Variable(setting)+"="+value)
	}
	return environ
}

func deploy(t *testing.T) *deployment {
	d := &deployment{t: t, dir: t.TempDir(), ca: testpki.NewAuthority(t), processes: map[string]*harness.Process{}, identities: map[string]*testpki.Identity{}}
	d.client = &http.Client{Transport: &http.Transport{TLSClientConfig: d.ca.Trust(nil), DisableKeepAlives: true}}
	d.PostgresURL, d.NATSURL, d.RedisURL = startPostgres(t, d.ca), startNATS(t, d.ca), startRedis(t, d.ca)
	d.startSandbox()
	d.configure()

	gateway := d.settingsOf("gateway")
	d.Keys.Admin = strings.TrimSpace(harness.Run(t, gateway, "keys", "bootstrap", "admin").Expect(0).Stdout)
	d.serve("gateway", gateway)
	d.awaitReady("gateway")
	peerKey := d.createAccounts()
	d.environ = append(d.environ, "BONAFIDE_AUTH_CLIENT_SECRET="+peerKey)
	for name := range sections {
		if name != "gateway" {
			d.serve(name, d.settingsOf(name))
		}
	}
	for name := range d.processes {
		d.awaitReady(name)
	}

	// The demo publishes as a fraud detector would.
	forDemo := d.Stack
	forDemo.NATSURL = strings.Replace(d.NATSURL, "//", "//signals:"+natsPassword("signals")+"@", 1)
	require.NoError(t, stackfile.Write(filepath.Join(d.dir, stackfile.Name), forDemo))
	return d
}

// startSandbox puts the providers, bridges and SMS route behind a certificate from our authority.
func (d *deployment) startSandbox() {
	dir := d.t.TempDir()
	sandbox := harness.Start(d.t, harness.Command(d.t, nil, "sandbox", "--listen", "127.0.0.1:0", "--data", dir))
	sandbox.Await("the sandbox", func() bool { return strings.Contains(sandbox.Output(), "The sandbox is up.") })
	content, err := os.ReadFile(filepath.Join(dir, "settings.env"))
	require.NoError(d.t, err)
	_, rest, _ := strings.Cut(string(content), "BONAFIDE_REGISTRY_SMS_URL=")
	d.SandboxURL, _, _ = strings.Cut(rest, "\n")
	target, err := url.Parse(d.SandboxURL)
	require.NoError(d.t, err)
	secured := d.ca.Issue().Serve(httputil.NewSingleHostReverseProxy(target))
	d.environ = strings.Split(strings.TrimSpace(strings.ReplaceAll(string(content), d.SandboxURL, secured)), "\n")
}

func (d *deployment) configure() {
	values := map[string]string{}
	d.Services = map[string]string{}
	for name := range sections {
		address := harness.FreeAddress(d.t)
		d.Services[name], values[sections[name]+".listen"] = "https://"+address, address
		if name != "gateway" {
			values["gateway.upstreams."+sections[name]] = d.Services[name]
		}
	}
	lookup, wrappingKey, exportKey := harness.FreeAddress(d.t), filepath.Join(d.dir, "wrapping-key.json"), filepath.Join(d.dir, "export-key.pem")
	d.URL, d.LookupURL = d.Services["gateway"], "https://"+lookup
	harness.Run(d.t, nil, "wrapping-key", "create", wrappingKey).Expect(0)
	harness.Run(d.t, nil, "export", "create-key", exportKey).Expect(0)
	d.environ = slices.Concat(d.environ, variables(values), variables(map[string]string{
		"public_url": d.URL, "nats.url": d.NATSURL, "redis.url": d.RedisURL, "blobs.url": "file://" + d.dir, "wrapping_key.path": wrappingKey,
		"tls.ca_path": d.ca.CertPath, "auth.jwks_url": d.URL + "/.well-known/jwks.json", "auth.token_url": d.URL + "/oauth/token",
		"registry.lookup_clients": router, "registry.lookup_listen": lookup, "registry.grpc_listen": "127.0.0.1:0", "registry.reputation_url": d.Services["reputation-worker"],
		"exporter.registry_url": d.Services["sender-registry"], "exporter.signer.key_path": exportKey, "console.gateway_url": d.URL,
		"dlq.identity_url": d.Services["identity-resolver"], "dlq.eidv_url": d.Services["eidv-orchestrator"],
	}))
}

// settingsOf gives a service its certificate, its database role and its NATS password.
func (d *deployment) settingsOf(name string) []string {
	own := d.ca.Issue()
	d.identities[name] = own
	environ := slices.Concat(d.environ, variables(map[string]string{"tls.cert_path": own.CertPath, "tls.key_path": own.KeyPath, "nats.password": natsPassword(name)}))
	role, err := d.provision(name, own.Settings())
	require.NoError(d.t, err)
	return append(environ, "BONAFIDE_POSTGRES_URL="+role.Reveal())
}

func (d *deployment) provision(name string, files certs.Config) (config.Secret, error) {
	store, err := certs.Load(files, slog.New(slog.DiscardHandler))
	require.NoError(d.t, err)
	return postgres.Config{URL: config.Secret(d.PostgresURL), Certs: store}.Provision(d.t.Context(), name, "test")
}

func (d *deployment) serve(name string, environ []string) {
	d.processes[name] = harness.Start(d.t, harness.Command(d.t, environ, "serve", name))
}

func (d *deployment) awaitReady(name string) {
	d.processes[name].Await(name+" to be ready", func() bool {
		body, _ := d.get(d.Services[name] + "/readyz")
		return body == "ok\n"
	})
}

// get makes a new connection, with no client certificate.
func (d *deployment) get(url string) (body string, served []byte) {
	request, err := http.NewRequestWithContext(d.t.Context(), http.MethodGet, url, nil)
	require.NoError(d.t, err)
	response, err := d.client.Do(request)
	if err != nil {
		return err.Error(), nil
	}
	defer response.Body.Close()
	content, _ := io.ReadAll(response.Body)
	return string(content), response.TLS.PeerCertificates[0].Raw
}

// cli runs a command as the administrator, and returns what it printed.
func (d *deployment) cli(args ...string) string {
	d.t.Helper()
	return strings.TrimSpace(harness.Run(d.t, []string{"BONAFIDE_URL=" + d.URL, "BONAFIDE_API_KEY=" + d.Keys.Admin, "SSL_CERT_FILE=" + d.ca.CertPath}, args...).Expect(0).Stdout)
}

func (d *deployment) createAccounts() (peerKey string) {
	var scopes []string
	for _, scope := range auth.Scopes {
		scopes = append(scopes, string(scope))
	}
	tenant := func(name string) (id, key string) {
		id = d.cli("tenants", "create", name, "--addons", string(auth.AddonDetectionPack))
		return id, d.cli("keys", "create", name, "--tenant", id, "--scopes", strings.Join(scopes, ","))
	}
	d.TenantID, d.Keys.Tenant = tenant("first")
	d.OtherTenantID, d.Keys.OtherTenant = tenant("second")
	d.Keys.Reviewer = d.cli("keys", "create", "reviewer", "--roles", string(auth.RoleReviewer))
	peerKey = d.cli("keys", "create", "services", "--roles", string(auth.RoleService))
	grant := clientcredentials.Config{ClientSecret: peerKey, TokenURL: d.URL + "/oauth/token", AuthStyle: oauth2.AuthStyleInHeader}
	token, err := grant.Token(context.WithValue(d.t.Context(), oauth2.HTTPClient, d.client))
	require.NoError(d.t, err)
	d.Keys.Service = token.AccessToken
	return peerKey
}
