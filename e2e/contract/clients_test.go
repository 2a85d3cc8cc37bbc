package contract

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/testenv"
)

// skipWithout skips a test whose client is absent, except in CI, which installs them.
func skipWithout(t *testing.T, present bool, advice string) {
	t.Helper()
	if !present {
		require.Empty(t, os.Getenv("CI"), advice)
		t.Skip(advice)
	}
}

func assertFields(t *testing.T, output string, want map[string]string) {
	t.Helper()
	for path, value := range want {
		assert.Equal(t, value, gjson.Get(output, path).String(), "%s in %.600s", path, output)
	}
}

// No call names a schema, so each also learns it by reflection.
func testBufCurl(t *testing.T, w *world) {
	built, err := filepath.Glob(filepath.Join(harness.Root(t), ".tools", "bin", "buf@*"))
	require.NoError(t, err)
	skipWithout(t, len(built) > 0, "buf is not built; run `make tools`")

	for _, port := range []struct{ name, url, protocol string }{
		{"Connect", w.LookupURL, "connect"},
		{"gRPC", w.LookupURL, "grpc"},
		{"gRPC-Web", w.LookupURL, "grpcweb"},
		{"the gRPC port", "http://" + w.GRPCAddr, "grpc"},
	} {
		t.Run(port.name, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
			defer cancel()
			curl := func(path string, args ...string) *exec.Cmd {
				cmd := exec.CommandContext(ctx, slices.Max(built), append([]string{"curl", "--http2-prior-knowledge", "--protocol", port.protocol, port.url + path}, args...)...)
				cmd.Env = []string{"HOME=" + t.TempDir()}
				return cmd
			}
			call := func(method, body string) *exec.Cmd {
				return curl(registryRPC+method, "--header", "Authorization: Bearer "+w.Keys.Service, "--data", w.expand(body))
			}
			answer := func(cmd *exec.Cmd) string { return harness.Finish(t, cmd).Expect(0).Stdout }

			assert.Contains(t, answer(curl("", "--list-methods")), strings.TrimPrefix(registryRPC, "/")+"BatchVerify")
			assertFields(t, answer(curl("/grpc.health.v1.Health/Check")), map[string]string{"status": "SERVING"})
			assertFields(t, answer(call("Verify", asOwner)), map[string]string{"action": "ACTION_ALLOW", "registrantOrgName": "Kauri Ltd"})
			assertFields(t, answer(call("BatchVerify", `{"requests": [`+asOwner+`, {"senderId": "kaurishop", "tenantId": "$otherTenant"}]}`)),
				map[string]string{"responses.#.status": `["REGISTRY_STATUS_ACTIVE","REGISTRY_STATUS_TENANT_MISMATCH"]`})
			assertFields(t, answer(call("GetReputation", `{"senderId": "KAURISHOP", "includeTrend": true}`)), map[string]string{"factors.submittedCount": "100000"})
			assertFields(t, harness.Finish(t, curl(registryRPC+"Verify", "--data", w.expand(asOwner))).Stderr, map[string]string{"code": "unauthenticated"})

			watch := call("Watch", "{}")
			stream, err := watch.StdoutPipe()
			require.NoError(t, err)
			require.NoError(t, watch.Start())
			var first json.RawMessage
			assert.NoError(t, json.NewDecoder(stream).Decode(&first))
			assert.Contains(t, string(first), base64.StdEncoding.EncodeToString([]byte("KAURISHOP")))
			cancel()
			_ = watch.Wait()
		})
	}
}

func testPython(t *testing.T, w *world) {
	// Debian's packages are for Debian's interpreter, whichever is first in PATH.
	const python = "/usr/bin/python3"
	skipWithout(t, exec.CommandContext(t.Context(), python, "-c", "import grpc, google.protobuf").Run() == nil, "python3-grpcio or python3-protobuf is not installed")

	for _, address := range []string{strings.TrimPrefix(w.LookupURL, "http://"), w.GRPCAddr} {
		cmd := exec.CommandContext(t.Context(), python, "testdata/client.py", address, w.TenantID)
		cmd.Env = []string{"TOKEN=" + w.Keys.Service}
		assertFields(t, harness.Finish(t, cmd).Expect(0).Stdout, map[string]string{
			"health.status":                     "SERVING",
			"verify.action":                     "ACTION_ALLOW",
			"verify.verificationLevel":          "VERIFICATION_LEVEL_NOTARISED",
			"batch.responses.#":                 "1000",
			"batch.responses.998.status":        "REGISTRY_STATUS_ACTIVE",
			"batch.responses.999.status":        "REGISTRY_STATUS_UNKNOWN",
			"gzipped.responses.#":               "500",
			"reputation.factors.submittedCount": "100000",
			`watch.#(=="KAURISHOP")`:            "KAURISHOP",
			"anonymous":                         "UNAUTHENTICATED",
			"malformed":                         "INVALID_ARGUMENT",
		})
	}
}
