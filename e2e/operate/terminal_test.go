package operate

import (
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/e2e/harness"
)

func TestOtherPeoplesTextCannotSteerTheTerminal(t *testing.T) {
	t.Parallel()
	const steering = "\x1b\a\r\u009b\u202e\u2066\u2028"
	const name = "Acme" + steering + "[2J\tLtd"
	quoted, err := json.Marshal(name)
	require.NoError(t, err)
	record := fmt.Sprintf(`{"senderIdInternalId": "1", "value": %[1]s, "state": %[1]s, "registrantOrgName": %[1]s, "lookalikes": [{"value": %[1]s}]}`, quoted)
	gateway := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case strings.HasSuffix(r.URL.Path, "/claim"):
			http.Error(w, fmt.Sprintf(`{"error": {"code": "SID_INVALID_STATE", "message": %s}}`, quoted), http.StatusConflict)
		case strings.HasSuffix(r.URL.Path, "/sender-ids"):
			_, _ = io.WriteString(w, `{"items": [`+record+`]}`)
		default:
			_, _ = io.WriteString(w, record)
		}
	}))
	defer gateway.Close()
	senders := func(args ...string) harness.Result {
		return harness.Run(t, []string{"BONAFIDE_URL=" + gateway.URL}, append([]string{"senders"}, args...)...)
	}
	for _, args := range [][]string{{"list"}, {"show", "acme"}, {"show", "acme", "--json"}, {"activate", "acme"}, {"claim", "acme"}, {"revoke", "acme", "--reason", "x"}} {
		result := senders(args...)
		assert.Contains(t, result.Stdout+result.Stderr, "Acme", args)
		assert.False(t, strings.ContainsAny(result.Stdout+result.Stderr, steering), "%v printed %q", args, result.Stdout+result.Stderr)
	}
	assert.Equal(t, name, decode[struct{ RegistrantOrgName string }](t, senders("show", "acme", "--json").Stdout).RegistrantOrgName)
}

func TestAPrivateAuthorityAndTheHealthProbe(t *testing.T) {
	t.Parallel()
	mux := http.NewServeMux()
	mux.HandleFunc("/readyz", func(http.ResponseWriter, *http.Request) {})
	mux.HandleFunc("/starting", func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, "migrating", http.StatusServiceUnavailable)
	})
	mux.HandleFunc("/silent", func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	mux.Handle("/moved", http.RedirectHandler("/readyz", http.StatusFound))
	mux.HandleFunc("/v1/admin/tenants", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `{"items": [{"name": "Acme"}]}`)
	})
	server := httptest.NewUnstartedServer(mux)
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	ca := filepath.Join(t.TempDir(), "ca.pem")
	require.NoError(t, os.WriteFile(ca, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600))

	assert.Contains(t, harness.Run(t, nil, "tenants", "list", "--url", server.URL).Expect(1).Stderr, "--ca")
	assert.Contains(t, harness.Run(t, nil, "tenants", "list", "--url", server.URL, "--ca", ca).Expect(0).Stdout, "Acme")

	health := func(args ...string) harness.Result {
		return harness.Run(t, nil, append([]string{"health", "--ca", ca, "--timeout", "1m"}, args...)...)
	}
	health(server.URL).Expect(0)
	health(server.URL, "--server-name", "example.com").Expect(0)
	assert.Contains(t, health(server.URL, "--server-name", "other.test").Expect(1).Stderr, "other.test")
	assert.Contains(t, health(server.URL+"/starting").Expect(1).Stderr, "migrating")
	assert.Contains(t, health(server.URL+"/moved").Expect(1).Stderr, "302")
	assert.Contains(t, health(server.URL+"/silent", "--timeout", "100ms").Expect(1).Stderr, "deadline")
	assert.Contains(t, health("localhost:8080").Expect(1).Stderr, "http://")
}

func TestCompletionAndUsageErrors(t *testing.T) {
	t.Parallel()
	assert.Contains(t, harness.Run(t, nil, "completion", "bash").Expect(0).Stdout, "__start_bonafide")
	assert.Contains(t, harness.Run(t, nil, "__complete", "senders", "list", "--state", "").Expect(0).Stdout, "KYC_REVIEW")
	for _, args := range [][]string{
		{"senders", "list", "--tenant", ""},
		{"senders", "list", "--url", "http://127.0.0.1:1", "--as", "tenant"},
		{"doctor", "--skip", "everything"},
		{"doctor", "--service", "registry=http://127.0.0.1:1"},
		{"streams", "rewind", "--since", "1h"},
	} {
		assert.Contains(t, harness.Run(t, nil, args...).Expect(2).Stderr, "--help")
	}
}
