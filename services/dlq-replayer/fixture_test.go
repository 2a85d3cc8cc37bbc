package dlqreplayer_test

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"connectrpc.com/connect"
	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/deadletter"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1/deadletterv1connect"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	dlqreplayer "github.com/bonafide-trust/bonafide/services/dlq-replayer"
)

func TestMain(m *testing.M) { testenv.Main(m) }

const (
	tenantPath = "/api/v1/identity/dlq"
	adminPath  = "/v1/admin/dlq"

	subjectID       = "amara.okonkwo@example.com"
	originalRequest = `{"bvn":"22345678901","matchAgainst":{"firstName":"Amara","lastName":"Okonkwo"}}`
)

// fixture is one replica, with a stand-in for the services that own requests.
type fixture struct {
	*testenv.Env
	t       *testing.T
	cfg     dlqreplayer.Config
	owner   *owner
	keyring *envelope.Keyring

	caller           *auth.Principal
	tenant, operator *testenv.Client
}

// setup starts a replica that sweeps only when a test says so.
func setup(t *testing.T, adjust ...func(*dlqreplayer.Config)) *fixture {
	t.Helper()
	f := &fixture{Env: testenv.New(t), t: t, cfg: dlqreplayer.DefaultConfig(), owner: newOwner(t), caller: testenv.Tenant()}
	f.cfg.Shared = f.Config(dlqreplayer.Name)
	f.cfg.IdentityURL, f.cfg.EIDVURL, f.cfg.Sweep.Interval = f.owner.url, f.owner.url, 24*time.Hour
	for _, change := range adjust {
		change(&f.cfg)
	}
	f.cfg.Listen = f.startReplica(f.cfg)
	f.tenant, f.operator = f.as(f.caller), f.as(testenv.Staff("olu", auth.RoleOperator))

	// An owner seals with keys of its own, and shares only the wrapping key.
	db := f.DB("identity-resolver")
	require.NoError(t, envelope.Migration(t.Context(), db))
	wrapper, err := envelope.NewWrapper(f.cfg.Shared.WrappingKey)
	require.NoError(t, err)
	f.keyring = envelope.NewKeyring(db, wrapper, f.Clock, time.Hour)
	return f
}

func (f *fixture) startReplica(cfg dlqreplayer.Config) (address string) {
	cfg.Listen = f.Address()
	f.Start(cfg.Listen, func(ctx context.Context) error { return dlqreplayer.Run(ctx, cfg) })
	return cfg.Listen
}

func (f *fixture) as(caller *auth.Principal) *testenv.Client { return f.Client(f.cfg.Listen, caller) }

// in returns the fixture for a subtest, with a tenant of its own.
func (f *fixture) in(t *testing.T) *fixture {
	sub := *f
	sub.t, sub.caller = t, testenv.Tenant()
	sub.tenant = testenv.NewClient(t, f.tenant.URL, f.Token(sub.caller))
	sub.operator = testenv.NewClient(t, f.tenant.URL, f.Token(testenv.Staff("olu", auth.RoleOperator)))
	return &sub
}

// failure describes a request that was not decided. A zero field has a default.
type failure struct {
	tenant                                           uuid.UUID
	service, kind, country, reason, subject, request string
}

func (f *fixture) event(given failure) *deadletterv1.RequestFailed {
	given.tenant = cmp.Or(given.tenant, f.caller.TenantID)
	id := uuid.Must(uuid.NewV7())
	key, err := f.keyring.Key(f.t.Context(), given.tenant)
	require.NoError(f.t, err)
	parcel, err := deadletter.Seal(key, id, &deadletterv1.CapturedRequest{SubjectId: cmp.Or(given.subject, subjectID), OriginalRequest: []byte(cmp.Or(given.request, originalRequest))})
	require.NoError(f.t, err)
	return &deadletterv1.RequestFailed{
		DeadLetterId: id.String(), TenantId: given.tenant.String(), Service: cmp.Or(given.service, "identity-resolver"), Kind: cmp.Or(given.kind, "bvn"),
		CountryCode: cmp.Or(given.country, "NG"), Route: cmp.Or(given.country, "NG"), Reason: cmp.Or(given.reason, deadletter.ReasonUnavailable),
		VerificationId: "undecided-" + id.String(), Parcel: parcel,
	}
}

// fail makes a dead letter, and returns its id once it is kept.
func (f *fixture) fail(given failure) string {
	event := f.event(given)
	f.Publish(events.RequestFailed, event)
	testenv.Await(f.t, "the dead letter", func() bool { return len(f.listAll("dlqId="+event.GetDeadLetterId())) == 1 })
	return event.GetDeadLetterId()
}

// row is a dead letter as a client reads it.
type row struct {
	ID, DLQID, Kind, SubjectID, CountryCode, Reason, State   string
	VerificationID, OriginalVerificationID, LastOutcome      string
	TenantID, Service, Consumer, EventSubject, DiscardReason string
	Replayed                                                 bool
	Attempts                                                 int
	CreatedAt, ExpiresAt                                     time.Time
	ReplayedAt, NextSweepAt                                  *time.Time
	OriginalRequest                                          json.RawMessage
	PayloadMissing                                           string
	Event                                                    struct {
		Cause, Body string
		BodyBase64  []byte
		Truncated   bool
	}
}

type result struct {
	Status, VerificationID, Provider, Reason, DLQID string
	Score                                           *float64
}

type stats struct {
	Unreplayed       int
	ByKind, ByReason map[string]int
	OldestAt         *time.Time
}

func data[T any](t *testing.T, response *testenv.Response) T {
	t.Helper()
	reply := testenv.Decode[rest.Success[T]](response.Expect(http.StatusOK))
	require.True(t, reply.Success)
	return reply.Data
}

func (f *fixture) list(query string) []row {
	return data[rest.Page[row]](f.t, f.tenant.Get(tenantPath+"?"+query)).Items
}

func (f *fixture) listAll(query string) []row {
	return testenv.Decode[rest.Page[row]](f.operator.Get(adminPath + "?" + query).Expect(http.StatusOK)).Items
}

func (f *fixture) show(id string) row { return data[row](f.t, f.tenant.Get(tenantPath+"/"+id)) }

func (f *fixture) inspect(id string) row {
	return testenv.Decode[row](f.operator.Get(adminPath + "/" + id).Expect(http.StatusOK))
}

func (f *fixture) replay(id string) *testenv.Response {
	return f.tenant.Post(tenantPath+"/"+id+"/replay", nil)
}

func (f *fixture) discard(id, reason string) *testenv.Response {
	return f.operator.Post(adminPath+"/"+id+"/discard", map[string]string{"reason": reason})
}

// trail returns a dead letter's audit entries, oldest first, as "who action outcome".
func (f *fixture) trail(id string) (lines []string) {
	type entry struct{ ActorType, Action, Outcome string }
	for _, e := range testenv.Decode[rest.Page[entry]](f.operator.Get(adminPath + "/audit?dlqId=" + id).Expect(http.StatusOK)).Items {
		lines = append([]string{strings.TrimSpace(e.ActorType + " " + e.Action + " " + e.Outcome)}, lines...)
	}
	return lines
}

func idsOf(rows []row) []string {
	ids := []string{}
	for _, r := range rows {
		ids = append(ids, r.ID)
	}
	return ids
}

func detail(t *testing.T, failure rest.ErrorBody, name string) (value string) {
	t.Helper()
	require.NoError(t, json.Unmarshal(failure.Details[name], &value), "details.%s", name)
	return value
}

// owner serves ReplayService on loopback. Unless it is told an answer, it verifies
// each dead letter once and remembers that, as the contract says.
type owner struct {
	url string

	mu       sync.Mutex
	answers  map[string]*deadletterv1.ReplayResponse
	requests []*deadletterv1.ReplayRequest
	down     map[string]bool
	gate     chan struct{}
}

// broken is the answer of an owner that fails.
var broken = &deadletterv1.ReplayResponse{}

func providerDown(reason string) *deadletterv1.ReplayResponse {
	return &deadletterv1.ReplayResponse{Outcome: deadletterv1.ReplayOutcome_REPLAY_OUTCOME_PROVIDER_DOWN, Reason: reason}
}

func newOwner(t *testing.T) *owner {
	o := &owner{answers: map[string]*deadletterv1.ReplayResponse{}, down: map[string]bool{}}
	_, handler := deadletterv1connect.NewReplayServiceHandler(o)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if auth.Bearer(r.Header.Get("Authorization")) == "" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		handler.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	o.url = server.URL
	return o
}

func (o *owner) Replay(_ context.Context, request *deadletterv1.ReplayRequest) (*deadletterv1.ReplayResponse, error) {
	o.mu.Lock()
	o.requests = append(o.requests, request)
	answer, gate := o.answers[request.GetDeadLetterId()], o.gate
	if answer == nil {
		answer = &deadletterv1.ReplayResponse{Outcome: deadletterv1.ReplayOutcome_REPLAY_OUTCOME_VERIFIED, VerificationId: uuid.NewString(), Score: new(0.97), Provider: "dojah"}
		o.answers[request.GetDeadLetterId()] = answer
	}
	o.mu.Unlock()
	if gate != nil {
		<-gate
	}
	if answer == broken {
		return nil, connect.NewError(connect.CodeInternal, errors.New("broken"))
	}
	return answer, nil
}

func (o *owner) CheckRecovery(_ context.Context, request *deadletterv1.CheckRecoveryRequest) (*deadletterv1.CheckRecoveryResponse, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return &deadletterv1.CheckRecoveryResponse{Recovered: !o.down[request.GetRoute()]}, nil
}

// answer sets the answer to a dead letter's replays; nil lets it be verified.
func (o *owner) answer(id string, response *deadletterv1.ReplayResponse) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.answers[id] = response
}

func (o *owner) setDown(route string, down bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.down[route] = down
}

// hold keeps the next replay waiting until release is called, and returns once it
// has been started by start and has arrived.
func (o *owner) hold(t *testing.T, id string, start func()) (release func()) {
	gate, before := make(chan struct{}), len(o.asked(id))
	release = sync.OnceFunc(func() { close(gate) })
	t.Cleanup(release)
	o.mu.Lock()
	o.gate = gate
	o.mu.Unlock()
	start()
	testenv.Await(t, "the owner to be called", func() bool { return len(o.asked(id)) > before })
	o.mu.Lock()
	o.gate = nil
	o.mu.Unlock()
	return release
}

// asked returns the replays of one dead letter, or with "" of all.
func (o *owner) asked(id string) (requests []*deadletterv1.ReplayRequest) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, request := range o.requests {
		if id == "" || request.GetDeadLetterId() == id {
			requests = append(requests, request)
		}
	}
	return requests
}
