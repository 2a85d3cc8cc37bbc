package upgrade

import (
	"crypto/ecdsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/pem"
	"fmt"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// exports covers signed exports, one that is not yet delivered, and the signing key.
type exports struct {
	delivered   []string
	undelivered string
	// regulatorsKey is the copy of the public key that the release gave out.
	regulatorsKey *ecdsa.PublicKey
}

const exportRequestPath = "/v1/admin/sender-ids/export"

// requestExport returns the path of a new export of the whole register.
func requestExport(c caller, format string) string {
	c.s.t.Helper()
	return "/v1/admin/exports/" + c.post(exportRequestPath, fmt.Sprintf(`{"format": %q}`, format)).field("exportId")
}

func (e *exports) before(s *stack) {
	admin := s.admin()
	s.newTenant("Exports Ltd").importSender("EXPORTED")
	for _, format := range []string{"csv", "jsonl"} {
		repeated := admin.with("Idempotency-Key", format)
		export := requestExport(repeated, format)
		admin.await(export, "state", "DELIVERED")
		e.delivered = append(e.delivered, export)
		repeated.rememberPost(exportRequestPath, fmt.Sprintf(`{"format": %q}`, format))
		admin.remember(export)
	}

	// The regulator's server stays down until the stack stops.
	s.setProviders("down", "sftp")
	e.undelivered = requestExport(admin, "csv")
	admin.await(e.undelivered, "state", "SIGNED")
	for _, export := range append(e.delivered, e.undelivered) {
		admin.remember(export + "/file")
		admin.remember(export + "/signature")
	}

	s.anyone().remember("/v1/exports/public-key")
	block, _ := pem.Decode(s.anyone().get("/v1/exports/public-key").body)
	require.NotNil(s.t, block)
	key, err := x509.ParsePKIXPublicKey(block.Bytes)
	require.NoError(s.t, err)
	require.IsType(s.t, e.regulatorsKey, key)
	e.regulatorsKey = key.(*ecdsa.PublicKey)
}

func (e *exports) after(s *stack) {
	admin := s.admin()
	for _, export := range append(e.delivered, e.undelivered, requestExport(admin, "jsonl")) {
		admin.await(export, "state", "DELIVERED")
		file, signature := admin.get(export+"/file").body, admin.get(export+"/signature").body
		digest := sha256.Sum256(file)
		assert.True(s.t, ecdsa.VerifyASN1(e.regulatorsKey, digest[:], signature), "the signature of %s", export)
		assert.Contains(s.t, string(file), "EXPORTED")
	}
	admin.remember("/v1/admin/exports")
}
