package gateway_test

import (
	"context"
	"encoding/base64"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/gateway"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/accounts"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// door is a gateway in front of a server that replies with the headers it got.
type door struct {
	*testenv.Env
	t        *testing.T
	cfg      gateway.Config
	upstream *httptest.Server
	admin    *testenv.Client
	stop     func()
}

func newDoor(t *testing.T, configure ...func(*gateway.Config)) *door {
	t.Parallel()
	return doorIn(t, testenv.New(t), configure...)
}

func doorIn(t *testing.T, env *testenv.Env, configure ...func(*gateway.Config)) *door {
	d := &door{Env: env, t: t, cfg: gateway.DefaultConfig()}
	d.upstream = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.Header().Set("Cache-Control", "max-age=60")
		_ = rest.JSON(w, http.StatusOK, r.Header)
	}))
	d.upstream.Config.Protocols = new(http.Protocols)
	d.upstream.Config.Protocols.SetUnencryptedHTTP2(true)
	d.upstream.Start()
	t.Cleanup(d.upstream.Close)

	d.cfg.Shared, d.cfg.Upstreams.Registry = d.Config(gateway.Name), d.upstream.URL
	for _, change := range configure {
		change(&d.cfg)
	}
	secret, err := gateway.CreateAdminKey(t.Context(), d.cfg, "root")
	require.NoError(t, err)
	d.cfg.Listen = d.Address()
	d.stop = d.run(d.cfg)
	d.admin = d.as(secret)
	return d
}

func (d *door) replica(configure func(*gateway.Config)) (address string) {
	cfg := d.cfg
	cfg.Listen = d.Address()
	configure(&cfg)
	d.run(cfg)
	return cfg.Listen
}

// restart replaces the first replica with one at the same address.
func (d *door) restart(configure func(*gateway.Config)) {
	d.stop()
	cfg := d.cfg
	configure(&cfg)
	d.stop = d.run(cfg)
}

func (d *door) run(cfg gateway.Config) (stop func()) {
	return d.Start(cfg.Listen, func(ctx context.Context) error { return gateway.Run(ctx, cfg) })
}

func (d *door) as(credential string) *testenv.Client {
	return testenv.NewClient(d.t, "http://"+d.cfg.Listen, credential)
}

func (d *door) tenant(plan string) accounts.Tenant {
	return testenv.Decode[accounts.Tenant](d.admin.Post("/v1/admin/tenants", accounts.NewTenant{Name: "Acme", Plan: plan}).Expect(201))
}

func (d *door) key(tenant accounts.Tenant) accounts.Key {
	request := accounts.NewKey{TenantID: tenant.ID.String(), Name: "portal", Scopes: []string{"sender:read"}}
	return testenv.Decode[accounts.Key](d.admin.Post("/v1/admin/keys", request).Expect(201))
}

// seenBehind returns the caller as a service would see it, and the headers.
func (d *door) seenBehind(client *testenv.Client) (*auth.Principal, http.Header) {
	header := testenv.Decode[http.Header](client.Get("/v1/sender-ids").Expect(200))
	keys := auth.NewRemoteKeys("http://" + d.cfg.Listen + "/.well-known/jwks.json")
	caller, err := auth.NewVerifier(d.cfg.Shared.Auth, keys, d.Clock).Verify(d.t.Context(), auth.Bearer(header.Get("Authorization")))
	require.NoError(d.t, err)
	return caller, header
}

func TestAKeyIsSwappedForAToken(t *testing.T) {
	d := newDoor(t)
	tenant := d.tenant("")
	key := d.key(tenant)
	second := testenv.NewClient(t, "http://"+d.replica(func(*gateway.Config) {}), key.Secret)

	for _, client := range []*testenv.Client{d.as(key.Secret), d.as("").With("X-Api-Key", key.Secret), second} {
		caller, header := d.seenBehind(client.With("X-Forwarded-For", "198.51.100.1").With("Cookie", "a=b"))
		assert.Equal(t, &auth.Principal{Subject: key.ID.String(), KeyID: key.ID.String(), TenantID: tenant.ID, Scopes: auth.Scopes[:1], Plan: "standard"}, caller)
		assert.Equal(t, "127.0.0.1", header.Get("X-Forwarded-For"))
		assert.Empty(t, header.Get("X-Api-Key")+header.Get("Cookie"))
		assert.NotEmpty(t, header.Get("Traceparent"))
	}
	d.AssertNowhere(key.Secret[12:])
	assert.NotContains(t, string(d.admin.Get("/v1/admin/keys").Body), key.Secret)

	// A change to the tenant or the key holds from the next request, on every replica.
	path := "/v1/admin/tenants/" + tenant.ID.String()
	d.admin.Send(http.MethodPatch, path, `{"addons": ["Detection Pack"]}`).Expect(200)
	caller, _ := d.seenBehind(second)
	assert.Equal(t, auth.Addons, caller.Addons)
	d.admin.Send(http.MethodPatch, path, `{"disabled": true}`).Expect(200)
	second.Get("/v1/sender-ids").ExpectError(403, "FORBIDDEN")
	d.admin.Send(http.MethodPatch, path, `{"disabled": false}`).Expect(200)
	d.Clock.Advance(time.Hour)
	caller, _ = d.seenBehind(second)
	assert.Equal(t, auth.Addons, caller.Addons)
	d.admin.Send(http.MethodDelete, "/v1/admin/keys/"+key.ID.String(), nil).Expect(200)
	assert.Contains(t, second.Get("/v1/sender-ids").ExpectError(401, "UNAUTHORIZED").Message, "revoked")
}

func TestRefusals(t *testing.T) {
	d := newDoor(t)
	tenant := d.tenant("")
	holder := d.as(d.key(tenant).Secret)
	for _, credential := range []string{"", "bfk_nonsense", "a.b.c", d.Token(testenv.Tenant())} {
		d.as(credential).Get("/v1/sender-ids").ExpectError(401, "UNAUTHORIZED")
	}
	assert.Equal(t, "unauthenticated", testenv.Decode[struct{ Code string }](d.as("").Post("/bonafide.sender.v1.SenderIdRegistryService/Verify", "{}").Expect(401)).Code)
	holder.Post("/v1/admin/keys", accounts.NewKey{Name: "mine", Roles: []string{"platform.sid.admin"}}).ExpectError(403, "FORBIDDEN")
	holder.Get("/v1/admin/tenants").ExpectError(403, "FORBIDDEN")
	holder.Post("/bonafide.sender.v1.SnapshotService/StreamSnapshot", "{}").Expect(404)

	d.admin.Post("/v1/admin/tenants", accounts.NewTenant{ID: tenant.ID.String(), Name: "Twin"}).ExpectError(409, "TENANT_EXISTS")
	d.admin.Post("/v1/admin/tenants", accounts.NewTenant{Name: "Acme", Plan: "gold"}).ExpectError(400, "BAD_REQUEST")
	d.admin.Post("/v1/admin/keys", accounts.NewKey{Name: "k", TenantID: uuid.NewString(), Scopes: []string{"sender:read"}}).ExpectError(404, "NOT_FOUND")
	for _, request := range []accounts.NewKey{
		{Name: "idle"}, {Name: "k", Scopes: []string{"sender:read"}}, {Name: "k", Roles: []string{"emperor"}},
		{Name: "k", Roles: []string{"platform.service"}, ExpiresAt: new(d.Clock.Now())},
		{Name: "k", Roles: []string{"platform.service"}, ExpiresAt: new(time.Date(9999, 12, 31, 23, 0, 0, 0, time.FixedZone("", -5*3600)))},
	} {
		d.admin.Post("/v1/admin/keys", request).ExpectError(400, "BAD_REQUEST")
	}

	brief := accounts.NewKey{Name: "k", Roles: []string{"platform.service"}, ExpiresAt: new(d.Clock.Now().Add(time.Hour))}
	expiring := d.as(testenv.Decode[accounts.Key](d.admin.Post("/v1/admin/keys", brief)).Secret)
	expiring.Get("/v1/me").Expect(200)
	d.Clock.Advance(time.Hour)
	expiring.Get("/v1/me").ExpectError(401, "UNAUTHORIZED")

	holder.Post("/v1/admin/notaries", strings.Repeat(" ", rest.DefaultBodyBytes+1)).ExpectError(413, "PAYLOAD_TOO_LARGE")
	d.upstream.Close()
	d.upstream.CloseClientConnections()
	assert.True(t, holder.Get("/v1/sender-ids").ExpectError(503, "DEPENDENCY_UNAVAILABLE").Retryable)
}

func TestPublicRoutesPassWithoutCredentials(t *testing.T) {
	d := newDoor(t, func(cfg *gateway.Config) { cfg.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")} })
	reply := d.as("bfk_private").With("X-Forwarded-For", "198.51.100.1").Get("/v1/sender-ids/public/search?q=a").Expect(200)
	header := testenv.Decode[http.Header](reply)
	assert.Empty(t, header.Get("Authorization"))
	assert.Equal(t, "198.51.100.1", header.Get("X-Forwarded-For"))
	assert.Equal(t, []string{"max-age=60"}, reply.Header.Values("Cache-Control"))
}

func TestTheClientCredentialsGrant(t *testing.T) {
	d := newDoor(t)
	key := d.key(d.tenant(""))
	basic := d.as("").With("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte("any:"+key.Secret)))
	grant := testenv.Decode[grant](basic.Post("/oauth/token", nil).Expect(200))
	assert.Equal(t, 300, grant.ExpiresIn)

	caller, _ := d.seenBehind(d.as(grant.Token))
	assert.Equal(t, key.ID.String(), caller.KeyID)
	d.as(grant.Token).Post("/oauth/token", nil).ExpectError(401, "UNAUTHORIZED")
	d.Clock.Advance(6 * time.Minute)
	d.as(grant.Token).Get("/v1/sender-ids").ExpectError(401, "UNAUTHORIZED")
}

func TestRateLimitsAreByKeyRouteAndPlan(t *testing.T) {
	d := newDoor(t, func(cfg *gateway.Config) { cfg.RateLimit, cfg.Plans["enterprise"] = 4, gateway.Plan{RateLimit: 6} })
	standard := d.tenant("")
	var redis *testenv.Link
	other := "http://" + d.replica(func(cfg *gateway.Config) { redis = testenv.Through(t, &cfg.Shared.Redis.URL) })
	allowed := func(secret string, urls ...string) (count int) {
		for ; ; count++ {
			reply := testenv.NewClient(t, urls[count%len(urls)], secret).Get("/v1/sender-ids/" + uuid.NewString())
			if reply.Status != http.StatusOK {
				reply.ExpectError(429, "SID_RATE_LIMITED")
				assert.Equal(t, "60", reply.Header.Get("Retry-After"))
				return count
			}
		}
	}

	secret := d.key(standard).Secret
	assert.Equal(t, 4, allowed(secret, d.admin.URL, other))
	d.as(secret).Get("/v1/sender-ids/" + uuid.NewString() + "/reputation").Expect(200)
	assert.Equal(t, 4, allowed(d.key(standard).Secret, d.admin.URL))
	assert.Equal(t, 6, allowed(d.key(d.tenant("enterprise")).Secret, d.admin.URL))

	d.Clock.Advance(time.Minute)
	redis.Cut()
	assert.Equal(t, 4, allowed(secret, other), "without Redis a replica counts for itself")
	assert.Equal(t, 5.0, testenv.NewClient(t, other, "").Metric("bonafide_rate_limit_fallbacks_total"))
}

func TestMadeUpPathsShareOneAllowance(t *testing.T) {
	d := newDoor(t, func(cfg *gateway.Config) { cfg.RateLimit = 4 })
	caller := d.as(d.key(d.tenant("")).Secret)
	const rpc = "/bonafide.sender.v1.SenderIdRegistryService/"
	for _, madeUp := range []string{"/v1/sender-ids/", "/v1/sender-ids/some/where/", rpc} {
		for _, word := range []string{"a", "b", "c", "d"} {
			caller.Get(madeUp + word).Expect(200)
		}
		caller.Get(madeUp + "e").Expect(429)
	}
	caller.Post(rpc+"Verify", nil).Expect(200)
	caller.Get("/v1/sender-ids/a/reputation").Expect(200)
}
