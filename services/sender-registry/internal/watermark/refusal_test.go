package watermark

import (
	"bytes"
	"image"
	"slices"
	"strings"
	"testing"

	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/types"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRefusals(t *testing.T) {
	t.Parallel()
	limits := Limits{MaxPages: 3, MaxMemoryBytes: 64 * mebibyte}
	const (
		damagedPDF     = "the PDF is damaged or incomplete"
		damagedPicture = "the picture is damaged or incomplete"
		pixelBomb      = "a picture of 30000×30000 is over the limit of 64000000 pixels"
		greyImage      = "/ColorSpace /DeviceGray /Width 8 /Height 8 "
	)
	picture := paint(image.NewRGBA(image.Rect(0, 0, 256, 256)), quartered)
	photo, drawing, pdf := encodeJPEG(t, picture), encodePNG(t, picture), numberedPages(3)
	flipped := slices.Clone(drawing)
	flipped[len(flipped)/2] ^= 0xff
	threeMiB := deflated(t, bytes.Repeat([]byte(" "), 3*mebibyte))
	bomb := deflated(t, make([]byte, 33*mebibyte))
	const catalog = "<</Type /Catalog /Pages 2 0 R>>"

	for name, tc := range map[string]struct {
		content []byte
		cause   string
	}{
		"empty":          {nil, "not a PDF, JPEG or PNG"},
		"another format": {[]byte("GIF89a"), "not a PDF, JPEG or PNG"},
		"oversized":      {append(slices.Clone(pdf), make([]byte, maxInputBytes)...), "larger than 20 MiB"},

		"password": {encrypted(t, pdf, "user", true, 256), "the PDF is locked with a password; upload a copy without one"},
		"certificate": {
			bytes.Replace(encrypted(t, pdf, "user", true, 256), []byte("/Standard"), []byte("/PubSec00"), 1), "encrypted in a way that is not supported",
		},
		"dynamic form":     {onePage{catalog: "/NeedsRendering true"}.pdf(), "dynamic (XFA) form"},
		"no pages":         {numberedPages(0), "no pages"},
		"too many pages":   {numberedPages(4), "more than 3 pages"},
		"understated size": {bytes.Replace(numberedPages(4), []byte("/Count 4"), []byte("/Count 1"), 1), "more than 3 pages"},
		"circular tree":    {rawPDF(catalog, "<</Type /Pages /Kids [2 0 R 2 0 R] /Count 2>>"), damagedPDF},
		"truncated PDF":    {pdf[:len(pdf)*2/3], damagedPDF},
		"truncated update": {append(slices.Clone(pdf), "4 0 obj\n<</Length 90>>\nstream\nBT"...), damagedPDF},
		"not really a PDF": {[]byte("%PDF-1.7\nnonsense\n%%EOF\n"), damagedPDF},
		"missing content":  {bytes.Replace(pdf, []byte("/Contents 4 0 R"), []byte("/Contents 0 0 R"), 1), damagedPDF},
		"corrupt content":  {onePage{content: stream("/Filter /FlateDecode", "nonsense")}.pdf(), damagedPDF},
		"corrupt image":    {withImage(greyImage+"/Filter /FlateDecode", "nonsense"), damagedPDF},
		"deep nesting":     {onePage{page: "/Resources " + strings.Repeat("[", 50_000) + strings.Repeat("]", 50_000)}.pdf(), damagedPDF},

		"content bomb": {onePage{content: stream("/Filter /FlateDecode", bomb)}.pdf(), "expands to more than 4 MiB"},
		"repeated content": {
			onePage{content: "[5 0 R 5 0 R]", objects: []string{stream("/Filter /FlateDecode", threeMiB)}}.pdf(), "expands to more than 4 MiB",
		},
		"resource bomb": {withImage(greyImage+"/Filter /FlateDecode", bomb), "expands to more than 32 MiB"},
		"nested bomb":   {withImage(greyImage+"/Filter [/FlateDecode /FlateDecode]", deflated(t, []byte(bomb))), "expands to more than 4 MiB"},

		"PNG pixel bomb":       {greyPNG(t, 30000, 30000, 1, 0, nil), pixelBomb},
		"JPEG pixel bomb":      {solidJPEG(baseline, 30000, 128), pixelBomb},
		"PDF pixel bomb":       {withImage("/ColorSpace /DeviceGray /Width 30000 /Height 30000", "x"), pixelBomb},
		"disguised pixel bomb": {withImage(greyImage+"/Filter /DCTDecode", string(solidJPEG(baseline, 30000, 128))), pixelBomb},
		"too much memory":      {greyPNG(t, 7900, 7900, 1, 0, make([]byte, 7900*989)), "more than 64 MiB of memory"},

		"truncated JPEG":    {photo[:len(photo)-200], damagedPicture},
		"hollow JPEG":       {slices.Concat(photo[:len(photo)-600], photo[len(photo)-2:]), damagedPicture},
		"JPEG with no area": {solidJPEG(baseline, 0, 128), damagedPicture},
		"arithmetic JPEG":   {solidJPEG(arithmetic, 8, 128), "an encoding that is not supported"},
		"truncated PNG":     {drawing[:len(drawing)/2], damagedPicture},
		"corrupt PNG":       {flipped, damagedPicture},
	} {
		t.Run(name, func(t *testing.T) {
			out, err := New(limits).Stamp(t.Context(), tc.content, testMark)
			var refused *RefusedError
			require.ErrorAs(t, err, &refused)
			assert.Contains(t, refused.Cause, tc.cause)
			assert.Nil(t, out)
		})
	}
}

func TestLimitsAreInclusive(t *testing.T) {
	t.Parallel()
	stamper := New(Limits{MaxPages: 3, MaxPixels: 64})
	for _, content := range [][]byte{numberedPages(3), solidJPEG(baseline, 8, 128)} {
		_, err := stamper.Stamp(t.Context(), content, testMark)
		require.NoError(t, err)
	}
}

func TestOversizedOutputIsRefused(t *testing.T) {
	t.Parallel()
	w := newWriter()
	_, err := w.finish(w.add(types.StreamDict{Dict: types.Dict{}, Raw: make([]byte, maxOutputBytes)}))
	require.ErrorIs(t, err, errOutputTooLarge)
}
