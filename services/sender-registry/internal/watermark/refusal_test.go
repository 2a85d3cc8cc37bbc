package watermark

import (
	"bytes"
	"image"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// hungryPage is a page whose instructions expand past the memory that the tests allow.
func hungryPage(t *testing.T) string {
	return stream("/Filter [/FlateDecode /FlateDecode]", deflated(t, []byte(deflated(t, make([]byte, testMemory)))))
}

const testMemory = 128 * mebibyte

func TestRefusals(t *testing.T) {
	t.Parallel()
	limits := Limits{MaxPages: 3, MaxMemoryBytes: testMemory}
	const (
		damagedPDF     = "the PDF is damaged or incomplete"
		blankPDF       = "only blank pages, and may be damaged"
		damagedPicture = "the picture is damaged or incomplete"
		pixelBomb      = "over the limit of 64 megapixels, at 30000×30000"
		tooMuchMemory  = "more than 128 MiB of memory"
		greyImage      = "/ColorSpace /DeviceGray /Width 8 /Height 8 "
	)
	picture := paint(image.NewRGBA(image.Rect(0, 0, 256, 256)), quartered)
	photo, drawing, pdf := encodeJPEG(t, picture), encodePNG(t, picture), numberedPages(3)
	flipped := slices.Clone(drawing)
	flipped[len(flipped)/2] ^= 0xff
	const catalog = "<</Type /Catalog /Pages 2 0 R>>"

	for name, tc := range map[string]struct {
		content []byte
		cause   string
	}{
		"empty":          {nil, "must be a PDF, JPEG, PNG, WebP or TIFF file; this file is empty"},
		"another format": {[]byte("GIF89a"), "this is a GIF picture, so save it as JPEG"},
		"oversized":      {append(slices.Clone(pdf), make([]byte, maxInputBytes)...), "larger than 20 MiB"},

		"password": {sample(t, "locked"), "the PDF is locked with a password; upload a copy without one"},
		"certificate": {
			bytes.Replace(sample(t, "locked"), []byte("/Standard"), []byte("/PubSec00"), 1), "encrypted in a way that is not supported",
		},
		"dynamic form": {
			onePage{catalog: "/NeedsRendering true /AcroForm <</Fields [] /XFA 4 0 R>>"}.pdf(), "dynamic (XFA) form",
		},
		"portfolio":            {sample(t, "portfolio"), "the PDF is a portfolio"},
		"compressed portfolio": {sample(t, "portfolio-compressed"), "the PDF is a portfolio"},
		"no pages":             {numberedPages(0), "no pages"},
		"too many pages":       {numberedPages(4), "more than 3 pages"},
		"overstated size":      {bytes.Replace(numberedPages(2), []byte("/Count 2"), []byte("/Count 3"), 1), damagedPDF},
		"circular tree":        {rawPDF(catalog, "<</Type /Pages /Kids [2 0 R 2 0 R] /Count 2>>"), damagedPDF},
		"truncated PDF":        {pdf[:len(pdf)*2/3], damagedPDF},
		"truncated update":     {append(slices.Clone(pdf), "4 0 obj\n<</Length 90>>\nstream\nBT"...), damagedPDF},
		"not really a PDF":     {[]byte("%PDF-1.7\nnonsense\n%%EOF\n"), damagedPDF},
		"corrupt content":      {onePage{content: stream("/Filter /FlateDecode", "nonsense")}.pdf(), blankPDF},
		"corrupt image":        {withImage(greyImage+"/Filter /FlateDecode", "nonsense"), damagedPDF},
		"content bomb":         {onePage{content: hungryPage(t)}.pdf(), tooMuchMemory},

		"PNG pixel bomb":  {greyPNG(t, 30000, 30000, 1, 0, nil), pixelBomb},
		"JPEG pixel bomb": {solidJPEG(baseline, 30000, 128), pixelBomb},
		"PDF pixel bomb":  {withImage("/ColorSpace /DeviceGray /Width 30000 /Height 30000", "x"), pixelBomb},
		"too much memory": {greyPNG(t, 8000, 8000, 16, 1, make([]byte, 8000*4001)), tooMuchMemory},

		"truncated JPEG":    {photo[:len(photo)-200], damagedPicture},
		"hollow JPEG":       {slices.Concat(photo[:len(photo)-600], photo[len(photo)-2:]), damagedPicture},
		"JPEG with no area": {solidJPEG(baseline, 0, 128), damagedPicture},
		"arithmetic JPEG":   {solidJPEG(arithmetic, 8, 128), "an encoding that is not supported"},
		"truncated PNG":     {drawing[:len(drawing)/2], damagedPicture},
		"corrupt PNG":       {flipped, damagedPicture},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := New(limits).Check(t.Context(), tc.content)
			var refused *RefusedError
			require.ErrorAs(t, err, &refused)
			assert.Contains(t, refused.Cause, tc.cause)
		})
	}
}

func TestLimitsAreInclusive(t *testing.T) {
	t.Parallel()
	_, err := New(Limits{MaxPages: 3}).Check(t.Context(), numberedPages(3))
	require.NoError(t, err)
}

func TestAStoredDocumentOpensWithANoteOnWhatCannotBeDrawn(t *testing.T) {
	t.Parallel()
	const good, hungry = "<</Type /Page /Parent 2 0 R /Contents 3 0 R>>", "<</Type /Page /Parent 2 0 R /Contents 4 0 R>>"
	content := rawPDF("<</Type /Catalog /Pages 2 0 R>>",
		"<</Type /Pages /Kids [5 0 R 6 0 R 7 0 R 8 0 R 9 0 R 10 0 R] /Count 6 "+a4Size+">>",
		stream("", "0 1 0 rg 0 0 595 842 re f"), hungryPage(t), good, hungry, good, "null", "null", good)
	pdf, outcome, err := New(Limits{MaxMemoryBytes: testMemory}).Stamp(t.Context(), content, testMark)
	require.NoError(t, err)
	assert.NotEmpty(t, outcome.Problem)

	pages := stampedPages(t, pdf)
	require.Len(t, pages, 3)
	assert.Contains(t, pages[0].text, "Page 2 of 6 is not shown. Tell the applicant: the file needs more than 128 MiB")
	assert.Contains(t, pages[0].text, "Page 4 of 6 is not shown")
	assert.Contains(t, pages[0].text, "Pages 5 to 6 are not shown")
	pages[1].assertCorners(t, all(green))
	pages[2].assertCorners(t, all(green))
}

func TestAStoredDocumentIsNotHeldToTheChecksOfANewOne(t *testing.T) {
	t.Parallel()
	pdf, _, err := New(Limits{MaxPages: 1}).Stamp(t.Context(), append(numberedPages(2), "9 0 obj"...), testMark)
	require.NoError(t, err)
	assert.Len(t, stampedPages(t, pdf), 2)
}

func TestPagesTogetherHaveABudget(t *testing.T) {
	t.Parallel()
	for want, watch := range map[string]*supervisor{
		"larger than 192 MiB":  {bytes: maxOutputBytes},
		"takes more than 5m0s": {cpuAtStart: -maxDrawingTime},
	} {
		err := watch.take(report{Step: stepDrew, CPU: 1, Page: Page{Image: []byte{0}}}, nil)
		assert.ErrorContains(t, err, want)
		assert.True(t, watch.overBudget)
	}
}
