package senderregistry_test

import (
	"fmt"
	"net/http"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/picture/picturetest"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/files"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/watermark/watermarktest"
)

func samplePDF(t *testing.T, name string) []byte {
	content, err := os.ReadFile("internal/watermark/testdata/" + name + ".pdf")
	require.NoError(t, err)
	return content
}

// submitWith registers a new value whose first document is the upload.
func (r *registry) submitWith(upload files.Upload) *testenv.Response {
	value := fmt.Sprint("ACME", r.Count(`SELECT count(*) FROM sender_registry.sender_ids`))
	submission := r.submission(r.owner, value)
	submission.KYCDocs[0] = reference("COMMERCIAL_LICENCE", upload)
	return r.send(r.owner, submission)
}

func (r *registry) registered(upload files.Upload) app.Record {
	r.t.Helper()
	return testenv.Decode[app.Record](r.submitWith(upload).Expect(http.StatusCreated))
}

func TestAViewShowsWhatAReaderShows(t *testing.T) {
	r := newRegistry(t)
	for _, name := range []string{"hidden-layer", "annotation-without-appearance", "short-stream-length", "junk-before-header"} {
		t.Log(name)
		original := samplePDF(t, name)
		watermarktest.AssertSameInk(t, original, r.view(r.registered(r.upload(r.owner, original))))
	}
}

func TestANewPortfolioIsRefusedAndAStoredOneOpens(t *testing.T) {
	r := newRegistry(t)
	upload := r.upload(r.owner, samplePDF(t, "portfolio"))
	assert.Contains(t, upload.Problem, "portfolio")
	assert.Contains(t, r.submitWith(upload).ExpectError(422, "SID_KYC_UNREADABLE").Message, "portfolio")

	// This is the row as earlier releases wrote it.
	r.Count(`WITH changed AS (UPDATE sender_registry.files SET problem = '' RETURNING 1) SELECT count(*) FROM changed`)
	view := r.view(r.registered(upload))
	assert.Len(t, watermarktest.Render(t, view), 2, "a notice, and the cover")
	notice := string(watermarktest.Poppler(t, view, "pdftotext", "-l", "1", "-", "-"))
	assert.Contains(t, notice, "PDF portfolio")
	assert.Contains(t, notice, "licence.pdf")
}

func TestPicturesFromCamerasAndScannersAreTaken(t *testing.T) {
	r := newRegistry(t)
	for name, want := range map[string]struct {
		mimeType string
		pages    int
	}{
		"progressive-restarts.jpg": {"image/jpeg", 1}, "grain-420-no-tables.jpg": {"image/jpeg", 1},
		"sideways.webp": {"image/webp", 1}, "two-pages.tiff": {"image/tiff", 2},
	} {
		t.Log(name)
		upload := r.upload(r.owner, picturetest.File(t, name))
		assert.Equal(t, want.mimeType, upload.MimeType)
		pages := watermarktest.Render(t, r.view(r.registered(upload)))
		require.Len(t, pages, want.pages)
		assert.Greater(t, pages[0].Rect.Dx(), pages[0].Rect.Dy(), "it is upright")
	}
}

func TestAnotherFormatIsNamedInTheRefusal(t *testing.T) {
	r := newRegistry(t)
	refusal := r.tenant.Post("/v1/uploads", picturetest.File(t, "photo.heic")).ExpectError(415, "SID_KYC_UNSUPPORTED_TYPE")
	assert.Contains(t, refusal.Message, "this is a HEIC picture, so save it as JPEG")
}
