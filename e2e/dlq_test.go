package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

const dlqTenantPath = "/api/v1/identity/dlq/"

type dlqVerdict struct{ Status, VerificationID, DLQID string }

type dlqRow struct {
	ID, State, LastOutcome string
}

// dlqWorld is a stack with a second dlq-replayer, in a process of its own.
type dlqWorld struct {
	*harness.Stack
	replica *harness.Process
	// tenants holds the tenant's client of the gateway, and then of the replica.
	tenants []*testenv.Client
	cards   []string
}

func newDLQWorld(t *testing.T) *dlqWorld {
	identity, address := harness.FreeAddress(t), harness.FreeAddress(t)
	const noSweeps = "BONAFIDE_DLQ_SWEEP_PER_MINUTE=0"
	s := harness.Up(t, "BONAFIDE_IDENTITY_LISTEN="+identity, noSweeps)
	database, err := url.Parse(s.PostgresURL)
	require.NoError(t, err)
	query := database.Query()
	query.Set("search_path", "dlq_replayer")
	database.RawQuery = query.Encode()
	serviceKey := s.As(s.Keys.Admin).Post("/v1/admin/keys", `{"name": "replica", "userId": "replica", "roles": ["platform.service"]}`).Expect(http.StatusCreated)

	w := &dlqWorld{Stack: s, replica: harness.Start(t, harness.Command(t, []string{
		"BONAFIDE_DLQ_LISTEN=" + address, "BONAFIDE_DLQ_IDENTITY_URL=http://" + identity, noSweeps,
		"BONAFIDE_POSTGRES_URL=" + database.String(), "BONAFIDE_NATS_URL=" + s.NATSURL,
		"BONAFIDE_WRAPPING_KEY_PATH=" + filepath.Join(s.Dir, "wrapping-key.json"),
		"BONAFIDE_AUTH_JWKS_URL=" + s.URL + "/.well-known/jwks.json", "BONAFIDE_AUTH_TOKEN_URL=" + s.URL + "/oauth/token",
		"BONAFIDE_AUTH_CLIENT_SECRET=" + testenv.Decode[struct{ Secret string }](serviceKey).Secret,
	}, "serve", "dlq-replayer"))}
	w.replica.Await("the replica", func() bool { return testenv.Ready(address) })

	token := testenv.Decode[struct {
		AccessToken string `json:"access_token"`
	}](s.As(s.Keys.Tenant).Post("/oauth/token", nil).Expect(http.StatusOK))
	w.tenants = []*testenv.Client{s.As(s.Keys.Tenant), testenv.NewClient(t, "http://"+address, token.AccessToken)}
	return w
}

func (w *dlqWorld) setProviders(setting string) {
	for _, slot := range []string{"smile-id", "dojah"} {
		w.Sandbox().Send(http.MethodPut, "/control/providers/"+slot, setting).Expect(http.StatusOK)
	}
}

func (w *dlqWorld) providerCalls() (calls int) {
	for _, slot := range []string{"smile-id", "dojah"} {
		calls += testenv.Decode[struct{ Calls int }](w.Sandbox().Get("/control/providers/" + slot)).Calls
	}
	return calls
}

func (w *dlqWorld) billedCalls() int {
	return testenv.Decode[rest.Success[struct{ Calls int }]](w.tenants[0].Get("/api/v1/identity/usage").Expect(http.StatusOK)).Data.Calls
}

// failOnce makes a dead letter, runs meanwhile during the outage, and then ends the
// run of failures with a look-up that both providers answer.
func (w *dlqWorld) failOnce(t *testing.T, meanwhile func(id string)) (id string) {
	digits := fmt.Sprintf("71900417%d", len(w.cards))
	w.cards = append(w.cards, digits)
	card := fmt.Sprintf(`"country": "GH", "type": "NIN", "value": "GHA-%s-1"`, digits)
	w.Sandbox().Send(http.MethodPut, "/control/people", `{`+card+`, "firstName": "Abenaa", "lastName": "Frimpong", "dateOfBirth": "1988-11-02"}`).Expect(http.StatusOK)

	w.setProviders(`{"mode": "down"}`)
	verdict := dlqVerdictOf(w.tenants[0].Post("/api/v1/identity/verify", `{`+card+`, "subjectId": "abenaa@example.com", "matchAgainst": {"fullName": "Abenaa Frimpong"}}`))
	require.Equal(t, "provider_down", verdict.Status)
	meanwhile(verdict.DLQID)
	w.setProviders(`{"mode": "ok"}`)
	w.tenants[0].Post("/api/v1/identity/resolve", fmt.Sprintf(`{"country": "GH", "type": "NIN", "value": "GHA-00000000%d-1"}`, len(w.cards))).Expect(http.StatusOK)
	return verdict.DLQID
}

func dlqVerdictOf(reply *testenv.Response) dlqVerdict {
	return testenv.Decode[rest.Success[dlqVerdict]](reply.Expect(http.StatusOK)).Data
}

func (w *dlqWorld) listed(t *testing.T, flags ...string) (rows []dlqRow) {
	require.NoError(t, json.Unmarshal([]byte(w.CLI(append([]string{"dlq", "list", "--json"}, flags...)...).Expect(0).Stdout), &rows))
	return rows
}

// The steps share a stack, and each leaves nothing pending.
func TestDeadLetters(t *testing.T) {
	t.Parallel()
	w := newDLQWorld(t)
	w.raceTwentyReplays(t)
	w.killAReplicaInMidReplay(t)
	w.replayInBulk(t)
	w.handlePoison(t)
	w.runTheDemo(t)

	stores := w.Stores()
	stores.Logs += w.replica.Output()
	stores.AssertNowhere(t, append(w.cards, "Abenaa", "Frimpong", "Akosua", "Boateng")...)
}

func (w *dlqWorld) raceTwentyReplays(t *testing.T) {
	id := w.failOnce(t, func(id string) {
		assert.Contains(t, string(w.tenants[0].Get(dlqTenantPath+id).Expect(http.StatusOK).Body), "Abenaa Frimpong")
		w.As(w.Keys.OtherTenant).Get(dlqTenantPath+id).ExpectError(http.StatusNotFound, "NOT_FOUND")
		w.tenants[0].Post(dlqTenantPath+id+"/replay", nil).ExpectError(http.StatusServiceUnavailable, "SERVICE_UNAVAILABLE")
	})
	w.setProviders(`{"mode": "ok", "latencyMs": 300}`)
	calls, billed := w.providerCalls(), w.billedCalls()

	replies := make([]*testenv.Response, 20)
	var racing sync.WaitGroup
	for i := range replies {
		racing.Go(func() { replies[i] = w.tenants[i%2].Post(dlqTenantPath+id+"/replay", nil) })
	}
	racing.Wait()
	first := dlqVerdictOf(replies[0])
	assert.Equal(t, "verified", first.Status)
	for _, reply := range replies {
		assert.Equal(t, first, dlqVerdictOf(reply))
	}
	assert.Equal(t, calls+1, w.providerCalls())
	assert.Equal(t, billed+1, w.billedCalls())
	assert.Equal(t, "verified", dlqVerdictOf(w.tenants[0].Get("/api/v1/identity/verifications/"+first.VerificationID)).Status)
}

func (w *dlqWorld) killAReplicaInMidReplay(t *testing.T) {
	id := w.failOnce(t, func(string) {})
	w.setProviders(`{"mode": "ok", "latencyMs": 2000}`)
	calls, billed := w.providerCalls(), w.billedCalls()

	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, w.tenants[1].URL+dlqTenantPath+id+"/replay", nil)
	require.NoError(t, err)
	go func() {
		if reply, err := w.tenants[1].Do(request); err == nil {
			_ = reply.Body.Close()
		}
	}()
	w.Await("the provider to be called", func() bool { return w.providerCalls() > calls })
	w.replica.Signal(syscall.SIGKILL)

	assert.Equal(t, "verified", dlqVerdictOf(w.tenants[0].Post(dlqTenantPath+id+"/replay", nil)).Status)
	assert.Equal(t, calls+1, w.providerCalls())
	assert.Equal(t, billed+1, w.billedCalls())
}

func (w *dlqWorld) replayInBulk(t *testing.T) {
	w.failOnce(t, func(id string) {
		assert.Contains(t, w.CLI("dlq", "replay", id).Expect(3).Stdout, "1 provider_down.")
	})
	id := w.failOnce(t, func(string) {})
	assert.Contains(t, w.CLI("dlq", "show", id).Expect(0).Stdout, "abenaa@example.com")
	assert.Contains(t, w.CLI("dlq", "stats").Expect(0).Stdout, "2 pending")

	assert.Contains(t, w.CLI("dlq", "replay", "--country", "gh", "--since", "1d", "--dry-run").Expect(0).Stdout, "It would replay 2.")
	assert.Contains(t, w.CLI("dlq", "replay", id, "--dry-run").Expect(0).Stdout, "It would replay 1.")
	assert.Contains(t, w.CLI("dlq", "replay", "--country", "KE").Expect(0).Stdout, "No pending dead letter matches.")
	assert.Len(t, w.listed(t), 2)
	assert.Contains(t, w.CLI("dlq", "replay", "--country", "GH", "--reason", "unavailable").Expect(0).Stdout, "2 verified.")
	assert.Empty(t, w.listed(t))
}

func (w *dlqWorld) handlePoison(t *testing.T) {
	const consumer = "sid-registry-signatories"
	js := testenv.ConnectJetStream(t, w.NATSURL)
	_, err := js.Publish(t.Context(), events.VerificationCompleted, []byte(`{"eventId": "not an id"}`))
	require.NoError(t, err)
	var rows []dlqRow
	pending := func() bool {
		rows = w.listed(t, "--consumer", consumer)
		return len(rows) > 0
	}
	w.Await("the poison event", pending)
	id := rows[0].ID
	assert.Regexp(t, `Cause .*event_id`, w.CLI("dlq", "show", id).Expect(0).Stdout)
	w.tenants[0].Get(dlqTenantPath+id).ExpectError(http.StatusNotFound, "NOT_FOUND")

	assert.Contains(t, w.CLI("dlq", "replay", id).Expect(0).Stdout, "1 redelivered.")
	w.Await("it to be poisoned again", pending)
	assert.Equal(t, []dlqRow{{ID: id, State: "pending", LastOutcome: "poisoned_again"}}, rows)

	assert.Contains(t, w.CLI("dlq", "discard", "--consumer", consumer, "--reason", "Sent by a broken test rig").Expect(0).Stdout, "1 discarded.")
	assert.Empty(t, w.listed(t, "--consumer", consumer))
	assert.Regexp(t, `(?s)discarded .*Sent by a broken test rig.*reopened.*redelivered.*viewed`, w.CLI("dlq", "audit", id).Expect(0).Stdout)
}

// With no failure carried over, no number of runs adds up to an open breaker.
func (w *dlqWorld) runTheDemo(t *testing.T) {
	assert.Contains(t, w.CLI("demo").Expect(0).Stdout, "replays it: verified by smile-id")
	type health struct{ Overall struct{ Status string } }
	report := w.tenants[0].Get("/api/v1/identity/providers/health").Expect(http.StatusOK)
	assert.Equal(t, "healthy", testenv.Decode[rest.Success[health]](report).Data.Overall.Status, "%s", report.Body)
}
