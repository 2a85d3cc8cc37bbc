package senderregistry_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/picture/picturetest"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/watermark/watermarktest"
)

func (r *registry) awaitDrawings(count int) {
	r.t.Helper()
	testenv.Await(r.t, "documents to be drawn", func() bool {
		return r.Count(`SELECT count(*) FROM sender_registry.drawings WHERE parts IS NOT NULL`) == count &&
			r.Count(`SELECT count(*) FROM sender_registry.river_job WHERE kind = 'draw_document' AND state <> 'completed'`) == 0
	})
}

func (r *registry) blobs(folder string) []string {
	paths, err := filepath.Glob(filepath.Join(r.Dir, "blobs", senderregistry.Name, folder, "*", "*"))
	require.NoError(r.t, err)
	return paths
}

func TestALongDocumentIsDrawnOnceAndStampedForEachViewer(t *testing.T) {
	r := newRegistry(t)
	s := r.registered(r.upload(r.owner, picturetest.File(t, "six-pages.tiff")))
	r.awaitDrawings(1)
	require.Len(t, r.blobs("drawings"), 1)
	r.AssertNowhere("PixelsPerPoint") // Stored pages name their fields.

	// Without the original, a view can come only from the pages that were kept.
	for _, original := range r.blobs("kyc") {
		require.NoError(t, os.Remove(original))
	}
	var firstPages [][]byte
	for viewer, client := range map[string]*testenv.Client{"first-reviewer": r.reviewer, "second-reviewer": r.secondReviewer} {
		link := testenv.Decode[app.View](client.Get(staff(s, "kyc-docs", s.KYCDocs[0].ID.String(), "view")).Expect(200))
		view := r.anonymous.Get(strings.TrimPrefix(link.URL, publicURL)).Expect(200).Body
		text := string(watermarktest.Poppler(t, view, "pdftotext", "-", "-"))
		assert.Equal(t, 6, strings.Count(text, "viewer="+viewer))
		firstPages = append(firstPages, watermarktest.Render(t, view, "-l", "1")[0].Pix)
	}
	assert.False(t, bytes.Equal(firstPages[0], firstPages[1]), "each viewer's name is in the pixels")
	assert.Equal(t, 1, r.Count(`SELECT count(*) FROM sender_registry.river_job WHERE kind = 'draw_document'`))
}

func TestAViewDoesWithoutDrawnPagesAndHasThemMadeAgain(t *testing.T) {
	r := newRegistry(t)
	s := r.registered(r.upload(r.owner, picturetest.File(t, "six-pages.tiff")))
	r.awaitDrawings(1)
	want := r.view(s)

	require.NoError(t, os.Remove(r.blobs("drawings")[0]))
	assert.True(t, bytes.Equal(want, r.view(s)), "after storage lost them")
	r.awaitDrawings(1)
	assert.Len(t, r.blobs("drawings"), 1)

	r.Count(`WITH gone AS (DELETE FROM sender_registry.drawings RETURNING 1) SELECT count(*) FROM gone`)
	assert.True(t, bytes.Equal(want, r.view(s)), "as an earlier release stored it")
	r.awaitDrawings(1)
}

func TestDrawnPagesAreDeletedWithTheirDocument(t *testing.T) {
	r := newRegistry(t)
	long := picturetest.File(t, "six-pages.tiff")
	r.registered(r.upload(r.owner, long))
	r.awaitDrawings(1)
	kept := r.blobs("drawings")
	r.upload(r.owner, long)
	r.awaitDrawings(2)
	require.Len(t, r.blobs("drawings"), 2)

	r.advance(3 * time.Hour)
	r.RunChore(senderregistry.Name, "sweep files")
	assert.Equal(t, kept, r.blobs("drawings"))
	assert.Equal(t, 1, r.Count(`SELECT count(*) FROM sender_registry.drawings`))
}

func TestALaterPageThatCannotBeDrawnStopsTheSubmission(t *testing.T) {
	r := newRegistry(t)
	upload := r.upload(r.owner, picturetest.File(t, "six-pages-last-damaged.tiff"))
	assert.Empty(t, upload.Problem)
	r.awaitDrawings(1)
	assert.Contains(t, r.submitWith(upload).ExpectError(422, "SID_KYC_UNREADABLE").Message, "damaged")
	assert.Contains(t, r.Logs(), "a part of a document cannot be shown")
}
