package regulatorexporter

import (
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/events"
	regulatorv1 "github.com/bonafide-trust/bonafide/pkg/gen/regulator/v1"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/app"
)

func TestAnExportIsSignedDeliveredAndAnnounced(t *testing.T) {
	f := newFixture(t)
	f.registry.change("ACME", f.Clock.Now())
	f.registry.change("+254712345678", f.Clock.Now())
	f.start()
	publicKey := f.public.Get("/v1/exports/public-key").Expect(http.StatusOK)

	export := f.awaitState(f.request(app.Request{Format: "CSV"}), "DELIVERED")
	file := f.download(export)
	digest := sha256.Sum256(file)
	assert.Contains(t, string(file), "reputationScore\r\nACME,ALPHA,")
	assert.Contains(t, string(file), "\r\n'+254712345678,")
	assert.EqualValues(t, 2, export.RowCount)
	assert.Equal(t, hex.EncodeToString(digest[:]), export.SHA256Hex)
	assert.Equal(t, publicKey.Header.Get("X-Key-Id"), *export.KeyID)
	assert.Equal(t, "admin", export.RequestedBy)
	assert.Regexp(t, "^SBX-", export.AckReference)
	assert.Equal(t, "attachment; filename="+export.ExportID.String()+".csv", f.admin.Get(pathOf(export)+"/file").Header.Get("Content-Disposition"))
	assert.Equal(t, pairOf(export), namesIn(t, f.sandbox.SFTPDir()))
	assert.Len(t, namesIn(t, f.blobDir()), 2, "the file and its signature")

	event := testenv.AwaitEvents[*regulatorv1.Exported](f.Env, events.RegulatorExported, 1)[0]
	assert.Equal(t, []string{export.ExportID.String(), export.SHA256Hex, *export.KeyID, export.AckReference},
		[]string{event.GetExportId(), event.GetSha256Hex(), event.GetKeyId(), event.GetAckReference()})
	assert.EqualValues(t, 2, event.GetRowCount())
	stream, err := f.JetStream().Stream(t.Context(), "SENDER_ID_REGULATOR")
	require.NoError(t, err)
	assert.GreaterOrEqual(t, stream.CachedInfo().Config.MaxAge, 7*365*24*time.Hour)

	t.Run("OpenSSL accepts what the regulator received", func(t *testing.T) {
		if _, err := exec.LookPath("openssl"); err != nil {
			t.Skip("openssl is not installed")
		}
		keyPath, received := filepath.Join(t.TempDir(), "key.pem"), filepath.Join(f.sandbox.SFTPDir(), export.FileName)
		require.NoError(t, os.WriteFile(keyPath, publicKey.Body, 0o600))
		output, err := exec.CommandContext(t.Context(), "openssl", "dgst", "-sha256", "-verify", keyPath, "-signature", received+".sig", received).CombinedOutput()
		require.NoError(t, err, "%s", output)
		assert.Contains(t, string(output), "Verified OK")
	})
}

func TestRequests(t *testing.T) {
	f := newFixture(t)
	for day, value := range []string{"FIRST", "SECOND", "THIRD"} {
		f.registry.change(value, time.Date(2026, 3, 1+day, 0, 0, 0, 0, time.UTC))
	}
	f.start()

	t.Run("a range includes its start and leaves out its end", func(t *testing.T) {
		for request, want := range map[app.Request][]string{
			{}:                                     {"FIRST", "SECOND", "THIRD"},
			{From: "2026-03-02"}:                   {"SECOND", "THIRD"},
			{To: " 2026-03-02 "}:                   {"FIRST"},
			{From: "2026-03-02", To: "2026-03-03"}: {"SECOND"},
			{From: "2026-03-02T03:00:00+03:00", To: "2026-03-03t00:00:00.001z"}: {"SECOND", "THIRD"},
			{From: "2026-03-02 00:01", Format: "JSONL"}:                         {"THIRD"},
			{From: "2027-01-01"}: nil,
		} {
			assert.Equal(t, want, f.values(f.request(request)), "%+v", request)
		}
	})
	t.Run("a fault is named", func(t *testing.T) {
		for body, field := range map[string]string{
			`{"from": "yesterday"}`:                      "from",
			`{"from": 1767225600}`:                       "from",
			`{"to": "2026-02-30"}`:                       "to",
			`{"to": "03/04/2026"}`:                       "to",
			`{"to": "9999-12-31T23:59:59-05:00"}`:        "to",
			`{"from": "2026-03-02", "to": "2026-03-02"}`: "to",
			`{"format": "xlsx"}`:                         "format",
		} {
			assert.JSONEq(t, `"`+field+`"`, string(f.admin.Post(requestPath, body).ExpectError(http.StatusBadRequest, "BAD_REQUEST").Details["field"]), body)
		}
		f.admin.Get("/v1/admin/exports?state=LOST").ExpectError(http.StatusBadRequest, "BAD_REQUEST")
		f.public.Get("/v1/exports/public-key?keyId=0123456789abcdef").ExpectError(http.StatusNotFound, "NOT_FOUND")
		for _, path := range []string{uuid.NewString(), "nonsense", uuid.NewString() + "/file", uuid.NewString() + "/signature"} {
			f.admin.Get("/v1/admin/exports/"+path).ExpectError(http.StatusNotFound, "NOT_FOUND")
		}
		f.admin.Post("/v1/admin/exports/"+uuid.NewString()+"/retry", nil).ExpectError(http.StatusNotFound, "NOT_FOUND")
	})
	t.Run("twins make one export", func(t *testing.T) {
		before, client := len(f.list("").Items), f.admin.With("Idempotency-Key", "march")
		replies := make([]*testenv.Response, 4)
		var twins sync.WaitGroup
		for i := range replies {
			twins.Go(func() { replies[i] = client.Post(requestPath, app.Request{From: "2026-03-01"}) })
		}
		twins.Wait()
		for _, reply := range replies {
			assert.Equal(t, replies[0].Body, reply.Expect(http.StatusAccepted).Body)
		}
		client.Post(requestPath, app.Request{From: "2026-03-02"}).ExpectError(http.StatusConflict, "IDEMPOTENCY_CONFLICT")
		assert.Len(t, f.list("").Items, before+1)
	})
	t.Run("the list is paged, newest first", func(t *testing.T) {
		older, newer := f.request(app.Request{}), f.request(app.Request{})
		first := f.list("?limit=1")
		assert.Equal(t, newer, pathOf(first.Items[0]))
		assert.Equal(t, older, pathOf(f.list("?limit=1&cursor=" + first.NextCursor).Items[0]))
		assert.Empty(t, f.list("?state=failed").Items)
	})
	t.Run("only admins, compliance staff and the regulator are let in", func(*testing.T) {
		path := f.request(app.Request{})
		for _, route := range []string{"POST " + requestPath, "GET /v1/admin/exports", "GET " + path, "GET " + path + "/file", "GET " + path + "/signature", "POST " + path + "/retry"} {
			method, path, _ := strings.Cut(route, " ")
			f.public.Send(method, path, nil).ExpectError(http.StatusUnauthorized, "UNAUTHORIZED")
			for _, caller := range []*auth.Principal{testenv.Tenant(), testenv.Staff("reviewer", auth.RoleReviewer), testenv.Staff("router", auth.RoleService)} {
				f.Client(f.cfg.Listen, caller).Send(method, path, nil).ExpectError(http.StatusForbidden, "FORBIDDEN")
			}
		}
		f.Client(f.cfg.Listen, testenv.Staff("portal", auth.RoleCompliance)).Post(requestPath, nil).Expect(http.StatusAccepted)

		portal := f.Client(f.cfg.Listen, testenv.Staff("portal", "platform.regulator"))
		portal.Post(requestPath, nil).Expect(http.StatusAccepted)
		f.awaitState(path, "DELIVERED")
		for _, route := range []string{"/v1/admin/exports", path, path + "/file", path + "/signature"} {
			portal.Get(route).Expect(http.StatusOK)
		}
		portal.Post(path+"/retry", nil).ExpectError(http.StatusForbidden, "FORBIDDEN")
	})
}

func TestWithNoTargetAnExportRestsOnceSigned(t *testing.T) {
	f := newFixture(t)
	f.cfg.Targets = nil
	f.start()
	export := f.awaitState(f.request(app.Request{}), "SIGNED")
	assert.Empty(t, f.download(export))
	assert.Empty(t, export.Deliveries)
	assert.Contains(t, string(f.AwaitMessages(events.RegulatorExported, 1)[0].Data), `"rowCount":`, "also when it is 0")
}

func TestAWrongSettingIsRefusedByName(t *testing.T) {
	keyPath := filepath.Join(t.TempDir(), "key.pem")
	_, err := CreateKeyFile(keyPath)
	require.NoError(t, err)
	const hostKey = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
	for _, c := range []struct {
		setting string
		spoil   func(*Config, *Target)
	}{
		{"registry_url", func(c *Config, _ *Target) { c.RegistryURL = "" }},
		{"registry_url", func(c *Config, _ *Target) { c.RegistryURL = "localhost:8081" }},
		{"daily_format", func(c *Config, _ *Target) { c.DailyFormat = "xml" }},
		{"give_up_after", func(c *Config, _ *Target) { c.GiveUpAfter = 0 }},
		{"webhook.url", func(c *Config, _ *Target) { c.Webhook.RoutingKey = "key" }},
		{"webhook.url", func(c *Config, _ *Target) { c.Webhook.URL = "localhost/hook" }},
		{"signer.key_path", func(c *Config, _ *Target) { c.Signer.KeyPath = "" }},
		{"signer.key_path", func(c *Config, _ *Target) { c.Signer.KeyPath += ".absent" }},
		{"signer.key_path", func(c *Config, _ *Target) { c.Signer.PKCS11.Module = "hsm.so" }},
		{"signer.pkcs11.pin", func(c *Config, _ *Target) {
			c.Signer.KeyPath, c.Signer.PKCS11.Module, c.Signer.PKCS11.Token = "", "hsm.so", "token"
		}},
		{"targets.x.address", func(_ *Config, x *Target) { x.Address = "sftp://localhost" }},
		{"targets.x.host_keys", func(_ *Config, x *Target) { x.HostKeys = nil }},
		{"targets.x.host_keys", func(_ *Config, x *Target) { x.HostKeys = []string{"trust me"} }},
		{"targets.x.user", func(_ *Config, x *Target) { x.User = "" }},
		{"targets.x.private_key_path", func(_ *Config, x *Target) { x.Password = "" }},
	} {
		cfg, target := DefaultConfig(), Target{Address: "localhost", HostKeys: []string{hostKey}, User: "u", Password: "p"}
		cfg.RegistryURL, cfg.Signer.KeyPath = "http://localhost:8081", keyPath
		c.spoil(&cfg, &target)
		cfg.Targets = map[string]Target{"x": target}
		assert.ErrorContains(t, Run(t.Context(), cfg), "the setting exporter."+c.setting+" ")
	}
}
