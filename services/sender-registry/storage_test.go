package senderregistry_test

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"
	"time"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/services/sandbox"
	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
)

// The S3 client reads its credentials from the environment, and must not go
// looking for a metadata service.
func init() {
	for name, value := range map[string]string{
		"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test", "AWS_EC2_METADATA_DISABLED": "true", "AWS_MAX_ATTEMPTS": "1",
	} {
		_ = os.Setenv(name, value)
	}
}

func (r *registry) assertNothingRegistered() {
	for _, table := range []string{"sender_ids", "kyc_documents", "audit_log", "outbox", "idempotency_keys"} {
		assert.Zero(r.t, r.Count(`SELECT count(*) FROM sender_registry.`+table), table)
	}
}

func TestWithVaultAsTheWrappingKey(t *testing.T) {
	w := newWorld(t)
	r := w.replica(func(cfg *senderregistry.Config) {
		cfg.Shared.WrappingKey = envelope.Config{Vault: envelope.VaultConfig{URL: w.sandbox.URL(), Token: sandbox.VaultToken, Mount: "transit", Key: "bonafide"}}
	})
	submission := r.submission(r.owner, "ACME")

	r.sandbox.SetMode("vault", "down")
	r.send(r.owner, submission).ExpectError(503, "DEPENDENCY_UNAVAILABLE")
	r.otherTenant.Post("/v1/uploads", picture(80)).ExpectError(503, "DEPENDENCY_UNAVAILABLE")
	r.assertNothingRegistered()
	assert.Equal(t, 1, r.Count(`SELECT count(*) FROM sender_registry.files`))

	r.sandbox.SetMode("vault", "ok")
	before := testenv.Decode[app.Record](r.send(r.owner, submission).Expect(201))
	r.sandbox.Control.With("X-Vault-Token", sandbox.VaultToken).Post("/v1/transit/keys/bonafide/rotate", nil).Expect(200)
	after := r.submit(r.rival, "RIVAL")
	for version, s := range map[string]app.Record{"vault:v1:": before, "vault:v2:": after} {
		assert.Equal(t, 1, r.Count(`SELECT count(*) FROM sender_registry.tenant_keys WHERE tenant_id = $1 AND starts_with(encode(wrapped, 'escape'), $2)`, s.TenantID, version))
		assert.True(t, bytes.HasPrefix(r.view(s), []byte("%PDF")))
	}

	// Only documents need it, and a link is not spent on an outage.
	link := r.grantView(before)
	r.sandbox.SetMode("vault", "down")
	r.anonymous.Get(link).ExpectError(503, "DEPENDENCY_UNAVAILABLE")
	r.approve(before)
	otp := r.start(before, app.NewVerification{Method: "OTP"})
	assert.Equal(t, registration.Succeeded, verification(r.answer(before, otp, r.lastCode())).State)
	r.verifyDocuments(before)
	r.admin.Post(staff(before, "activate"), nil).Expect(200)
	r.suspend(before)
	r.sandbox.SetMode("vault", "ok")
	r.anonymous.Get(link).Expect(200)
}

func TestRotatingTheKeyFileLeavesDocumentsReadable(t *testing.T) {
	r := newRegistry(t)
	before := r.submit(r.owner, "ACME")
	require.NoError(t, envelope.RotateKeyFile(r.cfg.Shared.WrappingKey.Path))
	after := r.submit(r.rival, "RIVAL")

	r.stop()
	restarted := r.replica()
	for _, s := range []app.Record{before, after} {
		assert.True(t, bytes.HasPrefix(restarted.view(s), []byte("%PDF")))
	}
}

func TestWithS3AsTheStorage(t *testing.T) {
	backend := s3mem.New()
	require.NoError(t, backend.CreateBucket("kyc"))
	server := httptest.NewServer(gofakes3.New(backend).Server())
	defer server.Close()
	endpoint := server.URL
	link := testenv.Through(t, &endpoint)
	r := newRegistry(t, func(cfg *senderregistry.Config) {
		cfg.Shared.Blobs.URL = "s3://kyc?region=test&use_path_style=true&endpoint=" + endpoint
	})
	stored := func() []*gofakes3.Content {
		objects, err := backend.ListBucket("kyc", nil, gofakes3.ListBucketPage{})
		require.NoError(t, err)
		return objects.Contents
	}
	submission := r.submission(r.owner, "ACME")

	link.Cut()
	r.send(r.owner, submission).ExpectError(503, "DEPENDENCY_UNAVAILABLE")
	r.tenant.Post("/v1/uploads", picture(81)).ExpectError(503, "DEPENDENCY_UNAVAILABLE")
	r.assertNothingRegistered()

	link.Restore()
	s := testenv.Decode[app.Record](r.send(r.owner, submission).Expect(http.StatusCreated))
	r.upload(r.owner, picture(82))
	require.Len(t, stored(), 2)

	r.advance(3 * time.Hour)
	r.RunChore(senderregistry.Name, "sweep files")
	require.Len(t, stored(), 1)
	assert.Contains(t, stored()[0].Key, "sender-registry/kyc/"+r.owner.TenantID.String())
	assert.Equal(t, 1, r.Count(`SELECT count(*) FROM sender_registry.files`))
	assert.True(t, bytes.HasPrefix(r.view(s), []byte("%PDF")))
}
