package operate

import (
	"bytes"
	"encoding/json"
	"fmt"
	"image"
	"image/png"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/testenv"
)

// apply submits an application with a licence and a national ID, and returns its path.
func apply(t *testing.T, tenant *testenv.Client, value string) string {
	var picture bytes.Buffer
	require.NoError(t, png.Encode(&picture, image.NewGray(image.Rect(0, 0, 320, 200))))
	var documents []string
	for _, docType := range []string{"COMMERCIAL_LICENCE", "NATIONAL_ID"} {
		upload := testenv.Decode[struct{ SignedURL, SHA256Hex string }](tenant.Post("/v1/uploads", picture.Bytes()).Expect(http.StatusCreated))
		documents = append(documents, fmt.Sprintf(`{"docType": %q, "signedUrl": %q, "sha256Hex": %q}`, docType, upload.SignedURL, upload.SHA256Hex))
	}
	created := tenant.With("Idempotency-Key", "apply-"+value).Post("/v1/sender-ids", fmt.Sprintf(`{"value": %q, "category": "COMMERCE", "registrantOrgName": "Acme Ltd",
		"registrantContactEmail": "kyc@example.com", "registrantContactMsisdn": "+447700900123", "kycDocs": [%s]}`, value, strings.Join(documents, ",")))
	return "/v1/sender-ids/" + testenv.Decode[struct{ SenderIDInternalID string }](created.Expect(http.StatusCreated)).SenderIDInternalID
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(text), &value), text)
	return value
}

func assertPDF(t *testing.T, path string) {
	t.Helper()
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.True(t, bytes.HasPrefix(content, []byte("%PDF-")))
}

// The two share a stack, and the second finds the first's documents in it.
func TestADayOfWork(t *testing.T) {
	t.Parallel()
	s := harness.Up(t)
	t.Run("senders", func(t *testing.T) { reviewAndEnforce(t, s.For(t)) })
	t.Run("doctor", func(t *testing.T) { examine(t, s.For(t)) })
}

func reviewAndEnforce(t *testing.T, s *harness.Stack) {
	senders := func(as string, args ...string) harness.Result {
		t.Helper()
		return s.CLI(append([]string{"senders", "--as", as}, args...)...)
	}
	path := apply(t, s.As(s.Keys.Tenant), "SHOP")
	assert.Contains(t, senders("reviewer", "list", "--state", "submitted").Expect(0).Stdout, "SHOP")
	assert.NotContains(t, senders("reviewer", "list", "--overdue").Expect(0).Stdout, "SHOP")
	assert.Contains(t, senders("tenant", "show", "shop").Expect(0).Stdout, "COMMERCIAL_LICENCE")
	assert.Contains(t, senders("other-tenant", "show", "shop").Expect(1).Stderr, "no registration of SHOP")
	assert.Contains(t, senders("tenant", "claim", "shop").Expect(1).Stderr, "FORBIDDEN")

	assert.Contains(t, senders("reviewer", "list", "--name", "acme").Expect(0).Stdout, "SHOP")
	assert.NotContains(t, senders("reviewer", "list", "--name", "nobody").Expect(0).Stdout, "SHOP")
	senders("tenant", "delegations").Expect(0)
	senders("admin", "assign", "shop", "--to", "second-reviewer").Expect(0)
	assert.Contains(t, senders("second-reviewer", "release-claim", "shop").Expect(0).Stdout, "SHOP is now SUBMITTED")
	assert.Contains(t, senders("reviewer", "claim", "shop").Expect(0).Stdout, "SHOP is now KYC_REVIEW")
	pdf := filepath.Join(t.TempDir(), "licence.pdf")
	senders("reviewer", "document", "shop", "commercial-licence", "-o", pdf).Expect(0)
	assertPDF(t, pdf)
	assert.Contains(t, senders("reviewer", "document", "shop", "passport").Expect(1).Stderr, "NATIONAL_ID")
	assert.Contains(t, senders("reviewer", "approve", "shop", "--if-version", "1").Expect(1).Stderr, "SID_VERSION_CONFLICT")
	senders("reviewer", "approve", "shop").Expect(0)

	assert.Contains(t, senders("reviewer", "accept-proof", "shop", "document").Expect(1).Stderr, "no open")
	s.As(s.Keys.Tenant).Post(path+"/verifications", `{"method": "DOCUMENT"}`).Expect(http.StatusCreated)
	assert.Contains(t, senders("reviewer", "reject-proof", "shop", "document", "--reason", "Blurred").Expect(0).Stdout, "FAILED")
	s.As(s.Keys.Tenant).Post(path+"/verifications", `{"method": "DOCUMENT"}`).Expect(http.StatusCreated)
	assert.Contains(t, senders("reviewer", "list", "--proof-waiting").Expect(0).Stdout, "SHOP")
	assert.Contains(t, senders("reviewer", "accept-proof", "shop", "document").Expect(0).Stdout, "SUCCEEDED")
	assert.NotContains(t, senders("reviewer", "list", "--proof-waiting").Expect(0).Stdout, "SHOP")
	senders("admin", "activate", "shop").Expect(0)
	s.CLI("verify", "shop").Expect(0)
	s.CLI("verify", "shop", "--as", "other-tenant").Expect(3)
	assert.Contains(t, harness.Run(t, nil, "senders", "search", "sho", "--url", s.URL+"/").Expect(0).Stdout, "Acme Ltd")
	assert.Contains(t, harness.Run(t, nil, "senders", "list", "--url", s.URL).Expect(1).Stderr, "BONAFIDE_API_KEY")

	apply(t, s.As(s.Keys.OtherTenant), "SH0P")
	senders("reviewer", "claim", "SH0P").Expect(0)
	assert.Contains(t, senders("reviewer", "approve", "SH0P").Expect(1).Stderr, "--acknowledge-lookalikes")
	assert.Contains(t, senders("reviewer", "request-info", "SH0P", "--missing", "REGULATOR_LETTER").Expect(0).Stdout, "INFO_REQUESTED")
	assert.Contains(t, senders("admin", "abandon", "SH0P", "--reason", "No answer").Expect(0).Stdout, "KYC_REJECTED")
	assert.Contains(t, senders("reviewer", "show", "SH0P").Expect(0).Stdout, "No answer", "an ended one is found by its value")
	limited := senders("admin", "list", "--limit", "1", "--json").Expect(0)
	assert.Len(t, decode[[]json.RawMessage](t, limited.Stdout), 1)
	assert.Contains(t, limited.Stderr, "--limit 0")

	senders("admin", "suspend", "shop").Expect(2)
	senders("admin", "suspend", "shop", "--reason", "Phishing").Expect(0)
	s.CLI("verify", "shop").Expect(3)
	senders("admin", "reactivate", "shop", "--reason", "Cleaned up", "--evidence", pdf).Expect(0)
	s.CLI("verify", "shop").Expect(0)
	assert.Contains(t, senders("admin", "revoke", "shop", "--reason", "Fraud").Expect(1).Stderr, "--yes")
	s.CLI("verify", "shop").Expect(0)
	revoke := harness.Command(t, nil, "senders", "revoke", "shop", "--reason", "Fraud", "--data", s.Dir)
	// The flag wins over a shell that is set up for another gateway.
	revoke.Env, revoke.Stdin = append(revoke.Env, "BONAFIDE_URL=http://"+harness.FreeAddress(t), "BONAFIDE_API_KEY=another"), strings.NewReader("shop\n")
	assert.Contains(t, harness.Finish(t, revoke).Expect(0).Stdout, "REVOKED")
	assert.Regexp(t, `(?s)Phishing.*Cleaned up.*Fraud`, senders("reviewer", "history", "shop").Expect(0).Stdout)
}
