package upgrade

import (
	"fmt"
	"maps"
	"net/http"
	"strings"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/bonafide-trust/bonafide/internal/testenv"
)

// caller makes requests of the gateway with one credential.
type caller struct {
	s       *stack
	key     string
	headers map[string]string
}

func (s *stack) as(key string) caller { return caller{s: s, key: key, headers: map[string]string{}} }

func (s *stack) admin() caller { return s.as(s.Keys.Admin) }

func (s *stack) reviewer() caller { return s.as(s.Keys.Reviewer) }

func (s *stack) onCall() caller { return s.as(s.Keys.OnCall) }

func (s *stack) anyone() caller { return s.as("") }

func (c caller) with(header, value string) caller {
	c.headers = maps.Clone(c.headers)
	c.headers[header] = value
	return c
}

// try sends a request that may fail. The path may be a link that the API gave out.
func (c caller) try(method, path, body string) *testenv.Response {
	c.s.t.Helper()
	client := testenv.NewClient(c.s.t, c.s.URL, c.key)
	if !c.s.isRelease {
		// This also holds old data to the new build's /openapi.json.
		client = c.s.As(c.key)
	}
	for header, value := range c.headers {
		client = client.With(header, value)
	}
	return client.Send(method, strings.TrimPrefix(path, c.s.publicURL), body)
}

// send sends a request that must succeed.
func (c caller) send(method, path, body string) reply {
	c.s.t.Helper()
	response := c.try(method, path, body)
	succeeded := response.Status >= http.StatusOK && response.Status < http.StatusMultipleChoices
	require.True(c.s.t, succeeded, "%s %s: %d %s", method, path, response.Status, response.Body)
	return reply{s: c.s, body: response.Body}
}

func (c caller) get(path string) reply {
	c.s.t.Helper()
	return c.send(http.MethodGet, path, "")
}

func (c caller) post(path, body string) reply {
	c.s.t.Helper()
	return c.send(http.MethodPost, path, body)
}

func (c caller) put(path, body string) reply {
	c.s.t.Helper()
	return c.send(http.MethodPut, path, body)
}

func (c caller) patch(path, body string) reply {
	c.s.t.Helper()
	return c.send(http.MethodPatch, path, body)
}

func (c caller) delete(path string) reply {
	c.s.t.Helper()
	return c.send(http.MethodDelete, path, "")
}

// await repeats a GET until a field of its reply has a value.
func (c caller) await(path, field, want string) (last reply) {
	c.s.t.Helper()
	var shown bool
	defer func() {
		if !shown {
			c.s.t.Logf("the last reply: %s", last.body)
		}
	}()
	c.s.Await(fmt.Sprintf("%s of %s to be %s", field, path, want), func() bool {
		last = reply{s: c.s, body: c.try(http.MethodGet, path, "").Body}
		shown = gjson.GetBytes(last.body, field).String() == want
		return shown
	})
	return last
}

// reply is the body of a success. Its fields are named by gjson paths, such as "items.0.value" and "items.#".
type reply struct {
	s    *stack
	body []byte
}

func (r reply) field(path string) string {
	r.s.t.Helper()
	value := gjson.GetBytes(r.body, path)
	require.True(r.s.t, value.Exists(), "no %s in %s", path, r.body)
	return value.String()
}

func (r reply) has(field, want string) reply {
	r.s.t.Helper()
	require.Equal(r.s.t, want, r.field(field), "%s in %s", field, r.body)
	return r
}

// control changes the sandbox, which forgets every change when it stops.
func (s *stack) control(path, body string) {
	s.t.Helper()
	s.Sandbox().Send(http.MethodPut, "/control/"+path, body).Expect(http.StatusOK)
}

func (s *stack) setProviders(mode string, slots ...string) {
	s.t.Helper()
	for _, slot := range slots {
		s.control("providers/"+slot, fmt.Sprintf(`{"mode": %q}`, mode))
	}
}

// publish sends an event as an outside system would.
func (s *stack) publish(subject, event string) {
	s.t.Helper()
	_, err := testenv.ConnectJetStream(s.t, s.NATSURL).Publish(s.t.Context(), subject, []byte(event))
	require.NoError(s.t, err)
}

// account is a tenant, and a key with every scope that the first release has.
type account struct{ id, key string }

// tenant makes requests as an account.
type tenant struct {
	caller
	account account
}

func (s *stack) asTenant(a account) tenant { return tenant{caller: s.as(a.key), account: a} }

func (s *stack) newTenant(name string) tenant {
	s.t.Helper()
	const scopes = `["sender:read", "sender:write", "sender:verify", "identity:read", "identity:verify",
		"kyc:read", "kyc:write", "webhooks:manage"]`
	id := s.admin().post("/v1/admin/tenants", fmt.Sprintf(`{"name": %q}`, name)).field("tenantId")
	key := s.admin().post("/v1/admin/keys", fmt.Sprintf(`{"name": "all scopes", "tenantId": %q, "scopes": %s}`, id, scopes))
	return s.asTenant(account{id: id, key: key.field("secret")})
}
