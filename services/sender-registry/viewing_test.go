package senderregistry_test

import (
	"bytes"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/audit"
)

// grantView returns the path of a link to a registration's first document.
func (r *registry) grantView(s app.Record) string {
	view := testenv.Decode[app.View](r.reviewer.Get(staff(s, "kyc-docs", s.KYCDocs[0].ID.String(), "view")).Expect(http.StatusOK))
	assert.Equal(r.t, r.Clock.Now().Add(15*time.Minute), view.ExpiresAt)
	path, found := strings.CutPrefix(view.URL, publicURL)
	require.True(r.t, found)
	return path
}

func (r *registry) view(s app.Record) []byte {
	return r.anonymous.Get(r.grantView(s)).Expect(http.StatusOK).Body
}

func TestALinkShowsAStampedDocumentOnce(t *testing.T) {
	r := newRegistry(t)
	s, other := r.submit(r.owner, "ACME"), r.submit(r.owner, "SHOP")
	document := s.KYCDocs[0].ID.String()
	r.tenant.Get(staff(s, "kyc-docs", document, "view")).ExpectError(403, "FORBIDDEN")
	r.reviewer.Get(staff(other, "kyc-docs", document, "view")).ExpectError(404, "NOT_FOUND")

	link := r.grantView(s)
	r.anonymous.Get(link+"X").ExpectError(404, "NOT_FOUND")
	r.anonymous.Send(http.MethodHead, link, nil).Expect(http.StatusMethodNotAllowed)
	responses, statuses := race(3, func(int) *testenv.Response { return r.anonymous.Get(link) })
	require.Equal(t, map[int]int{200: 1, 410: 2}, statuses)
	for _, response := range responses {
		if response.Status != http.StatusOK {
			continue
		}
		assert.Equal(t, "application/pdf", response.Header.Get("Content-Type"))
		assert.Equal(t, "no-store", response.Header.Get("Cache-Control"))
		extract := exec.CommandContext(t.Context(), "pdftotext", "-", "-")
		extract.Stdin = bytes.NewReader(response.Body)
		text, err := extract.Output()
		require.NoError(t, err, "make test-deps installs pdftotext")
		for _, part := range []string{"BONAFIDE INTERNAL", "viewer=first-reviewer", r.Clock.Now().Format(time.RFC3339)} {
			assert.Contains(t, string(text), part)
		}
	}

	var views []string
	for _, entry := range r.trail(s) {
		if entry.EntityType == audit.EntityDocumentView {
			views = append(views, strings.Join([]string{entry.Action, entry.EntityID.String(), entry.UserID, entry.IP}, " "))
		}
	}
	assert.Equal(t, []string{"view_granted " + document + " first-reviewer 127.0.0.1", "viewed " + document + " first-reviewer 127.0.0.1"}, views)

	unused := r.grantView(s)
	r.AssertNowhere(strings.TrimPrefix(unused, "/v1/kyc-views/"))
	r.advance(15 * time.Minute)
	r.anonymous.Get(unused).ExpectError(410, "SID_VIEW_EXPIRED")
}

func TestEvidenceIsNoWayToTheOriginal(t *testing.T) {
	r := newRegistry(t)
	upload := r.upload(r.owner, picture(80))
	fileID, _, _ := strings.Cut(strings.TrimPrefix(upload.SignedURL, publicURL+"/v1/uploads/"), "?")
	r.admin.Get("/v1/admin/evidence/"+fileID).ExpectError(404, "NOT_FOUND")
	r.tenant.Get(strings.TrimPrefix(upload.SignedURL, publicURL)).ExpectError(404, "NOT_FOUND")

	evidence := testenv.Decode[app.Evidence](r.admin.Post("/v1/admin/evidence", []byte("<script>report</script>")).Expect(201))
	fetched := r.reviewer.Get(strings.TrimPrefix(evidence.URL, publicURL)).Expect(200)
	assert.Equal(t, "<script>report</script>", string(fetched.Body))
	assert.Equal(t, "attachment", fetched.Header.Get("Content-Disposition"))
}

func TestALockedPDFIsRefusedAtSubmission(t *testing.T) {
	locked, err := os.ReadFile(testenv.ReferenceFile(t, "data/documents/libreoffice-writer-password.pdf"))
	require.NoError(t, err)
	r := newRegistry(t)
	submission := r.submission(r.owner, "ACME")
	submission.KYCDocs[1] = reference("NATIONAL_ID", r.upload(r.owner, locked))
	assert.Contains(t, r.send(r.owner, submission).ExpectError(422, "SID_KYC_UNREADABLE").Message, "password")
}
