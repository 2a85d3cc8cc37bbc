package identityresolver_test

import (
	"context"
	"encoding/base64"
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	identityresolver "github.com/bonafide-trust/bonafide/services/identity-resolver"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/app"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/health"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/match"
	"github.com/bonafide-trust/bonafide/services/sandbox/sandboxtest"
)

func TestMain(m *testing.M) { testenv.Main(m) }

const base = "/api/v1/identity"

var (
	nigerianChain = []string{"smile-id", "nimc", "dojah"}
	ngozi         = &match.Person{FirstName: "Ngozichukwu", LastName: "Ezeanyika", DateOfBirth: "1993-06-10"}
)

// world is a sandbox and one replica of the resolver, with one tenant.
type world struct {
	*testenv.Env
	*replica
	t       *testing.T
	sandbox *sandboxtest.Sandbox
	caller  *auth.Principal
}

type replica struct {
	t       *testing.T
	address string
	tenant  *testenv.Client
	stop    func()
}

type option func(*identityresolver.Config)

func newWorld(t *testing.T, options ...option) *world {
	env := testenv.New(t)
	w := &world{Env: env, t: t, sandbox: sandboxtest.Start(env), caller: testenv.Tenant()}
	w.replica = w.startReplica(options...)
	return w
}

func (w *world) startReplica(options ...option) *replica {
	cfg := identityresolver.DefaultConfig()
	cfg.Shared, cfg.Listen, cfg.Timeout = w.Config(identityresolver.Name), w.Address(), testenv.Patience/3
	cfg.Providers = map[string]identityresolver.ProviderConfig{}
	for slot, vendor := range w.sandbox.IdentityVendors() {
		cfg.Providers[slot] = identityresolver.ProviderConfig{URL: vendor.URL, Account: vendor.Account, Key: vendor.Key}
	}
	for _, change := range options {
		change(&cfg)
	}
	stop := w.Start(cfg.Listen, func(ctx context.Context) error { return identityresolver.Run(ctx, cfg) })
	return &replica{t: w.t, address: cfg.Listen, tenant: w.Client(cfg.Listen, w.caller), stop: stop}
}

func (w *world) tenantKey() *envelope.Key {
	wrapper, err := envelope.NewWrapper(w.Config(identityresolver.Name).WrappingKey)
	require.NoError(w.t, err)
	key, err := envelope.NewKeyring(w.DB(identityresolver.Name), wrapper, w.Clock, 0).Key(w.t.Context(), w.caller.TenantID)
	require.NoError(w.t, err)
	return key
}

func (w *world) redis() *redis.Client {
	options, err := redis.ParseURL(w.Config(identityresolver.Name).Redis.URL.Reveal())
	require.NoError(w.t, err)
	client := redis.NewClient(options)
	w.t.Cleanup(func() { _ = client.Close() })
	return client
}

func (w *world) setModes(mode string, slots ...string) {
	for _, slot := range slots {
		w.sandbox.SetMode(slot, mode)
	}
}

// slowDown keeps calls in flight for long enough that racing ones overlap.
func (w *world) slowDown(slot string) {
	w.sandbox.Control.Send(http.MethodPut, "/control/providers/"+slot, `{"latencyMs": 300}`).Expect(http.StatusOK)
}

// callsDuring returns how many calls each of Nigeria's providers got.
func (w *world) callsDuring(do func()) (calls [3]int) {
	for i, slot := range nigerianChain {
		calls[i] = -w.sandbox.Calls(slot)
	}
	do()
	for i, slot := range nigerianChain {
		calls[i] += w.sandbox.Calls(slot)
	}
	return calls
}

// enrol makes Ngozi the holder of an identifier.
func (w *world) enrol(country, kind, value string) {
	w.sandbox.Control.Send(http.MethodPut, "/control/people", map[string]string{
		"country": country, "type": kind, "value": value,
		"firstName": ngozi.FirstName, "middleName": "Amarachi", "lastName": ngozi.LastName, "dateOfBirth": ngozi.DateOfBirth,
	}).Expect(http.StatusOK)
}

var bvnSerial atomic.Int64

func unknownBVN() string { return fmt.Sprint(22544330000 + bvnSerial.Add(1)) }

// newBVN returns a number that the providers know and no cache does.
func (w *world) newBVN() string {
	bvn := unknownBVN()
	w.enrol("NG", "BVN", bvn)
	return bvn
}

func bvnRequest(bvn string) app.Request {
	return app.Request{SubjectID: "ngozi@example.com", BVN: bvn, MatchAgainst: ngozi}
}

func data[T any](response *testenv.Response) T {
	return testenv.Decode[rest.Success[T]](response.Expect(http.StatusOK)).Data
}

func (r *replica) verify(route string, request app.Request) app.Verification {
	r.t.Helper()
	return data[app.Verification](r.tenant.Post(base+route, request))
}

func (r *replica) verifyBVN(bvn string) app.Verification {
	return r.verify("/verify-bvn", bvnRequest(bvn))
}

func (r *replica) resolve(country, kind, value string) app.Resolution {
	return data[app.Resolution](r.tenant.Post(base+"/resolve", app.Identifier{Country: country, Type: kind, Value: value}))
}

func (r *replica) health(country string) health.Country {
	for _, c := range data[health.Report](r.tenant.Get(base + "/providers/health")).Countries {
		if c.Country == country {
			return c
		}
	}
	require.FailNow(r.t, "health does not list "+country)
	return health.Country{}
}

// summary is a verification's status, provider and reason.
func summary(v app.Verification) string {
	return fmt.Sprintf("%s/%s/%s", v.Status, v.ProviderName(), v.Reason)
}

const pngMagic = "\x89PNG\r\n\x1a\n"

func picture(content string) *app.Image {
	return &app.Image{Base64: base64.StdEncoding.EncodeToString([]byte(pngMagic + content))}
}
