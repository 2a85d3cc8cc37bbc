package watermark

import (
	"bytes"
	"fmt"
	"image"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/watermark/watermarktest"
)

func TestEveryPageIsStampedInOrder(t *testing.T) {
	t.Parallel()
	original := numberedPages(5)
	pdf := mustStamp(t, original)
	require.Len(t, stampedPages(t, pdf), 5)
	watermarktest.AssertSameInk(t, original, pdf)
}

func TestPageGeometry(t *testing.T) {
	t.Parallel()
	const square = "/MediaBox [0 0 600 600]"
	whole := stream("", quarters(0, 0, 600))
	for name, tc := range map[string]struct {
		pdf  onePage
		want corners
	}{
		"plain":              {onePage{page: square, content: whole}, quartered},
		"rotated 90":         {onePage{page: square + "/Rotate 90", content: whole}, corners{black, green, white, blue}},
		"rotated 180":        {onePage{page: square + "/Rotate 180", content: whole}, corners{white, black, blue, green}},
		"rotated -90":        {onePage{page: square + "/Rotate -90", content: whole}, corners{blue, white, green, black}},
		"inherited rotation": {onePage{tree: "/Rotate 450", page: square, content: whole}, corners{black, green, white, blue}},
		"cropped":            {onePage{page: square + "/CropBox [310 310 900 900]", content: whole}, all(blue)},
		"cropped and rotated": {
			onePage{page: square + "/CropBox [0 250 500 590] /Rotate 90", content: whole}, corners{black, green, white, blue},
		},
		"reversed, offset box": {onePage{page: "/MediaBox [100 50 -300 -350]", content: stream("", quarters(-300, -350, 400))}, quartered},
		"tiny":                 {onePage{page: "/MediaBox [0 0 3 3]", content: stream("", quarters(0, 0, 3))}, quartered},
		"huge":                 {onePage{page: "/MediaBox [0 0 14400 14400] /UserUnit 50", content: stream("", quarters(0, 0, 14400))}, quartered},
		"ribbon":               {onePage{page: "/MediaBox [0 0 3000 10]"}, all(white)},
	} {
		t.Run(name, func(t *testing.T) { viewOne(t, tc.pdf.pdf()).assertCorners(t, tc.want) })
	}
}

func TestStampIsUprightWhateverThePageDoes(t *testing.T) {
	t.Parallel()
	const square = "/MediaBox [0 0 600 600]"
	want := mustStamp(t, onePage{page: square}.pdf())
	for _, pdf := range []onePage{{page: square + "/Rotate 90"}, {page: square, content: stream("", "1 0 0 -1 0 600 cm q")}} {
		assert.True(t, bytes.Equal(want, mustStamp(t, pdf.pdf())), pdf.page)
	}
}

func TestPageCannotHideTheStamp(t *testing.T) {
	t.Parallel()
	const (
		fill  = "0 1 0 rg 0 0 595 842 re f "
		spoil = "0 0 1 1 re W n 0.001 0 0 0.001 0 0 cm /Clear gs 3 Tr "
		state = "/Resources <</ExtGState <</Clear <</ca 0 /CA 0>>>> /Properties <</Off 5 0 R>>>>"
	)
	cover := []string{stream("/BBox [0 0 1 1]", "0 1 0 rg 0 0 1 1 re f")}
	for name, pdf := range map[string]onePage{
		"state left behind": {page: state, content: stream("", fill+spoil)},
		"surplus saves":     {page: state, content: stream("", fill+spoil+"q q q BT")},
		"surplus restores":  {page: state, content: stream("", "Q Q Q "+fill+spoil)},
		"hidden layer left open": {
			catalog: "/OCProperties <</OCGs [5 0 R] /D <</OFF [5 0 R]>>>>",
			page:    state, content: stream("", fill+"/OC /Off BDC"), objects: []string{"<</Type /OCG /Name (off)>>"},
		},
		"opaque annotation": {page: "/Annots [<</Subtype /Square /Rect [0 0 595 842] /AP <</N 5 0 R>>>>]", objects: cover},
		"opaque field": {
			page: "/Annots [<</Subtype /Widget /T (box) /FT /Btn /AS /On /Rect [0 0 595 842] /AP <</N <</On 5 0 R>>>>>>]", objects: cover,
		},
	} {
		t.Run(name, func(t *testing.T) { viewOne(t, pdf.pdf()).assertCorners(t, all(green)) })
	}
}

func TestStampShowsOnAnyShadeAndLetsItThrough(t *testing.T) {
	t.Parallel()
	for _, shade := range []float64{0, 0.5, 1} {
		t.Run(fmt.Sprint(shade), func(t *testing.T) {
			p := viewOne(t, onePage{content: stream("", fmt.Sprintf("%f g 0 0 595 842 re f", shade))}.pdf())
			paper := p.RGBAAt(4, 4)
			var strongest uint8
			for y := range p.Rect.Dy() - 1 {
				for x := range p.Rect.Dx() - 1 {
					c := p.RGBAAt(x, y)
					strongest = max(strongest, distance(c.R, paper.R), distance(c.G, paper.G))
				}
			}
			assert.Greater(t, strongest, uint8(45), "too faint to read")
			assert.Less(t, strongest, uint8(200), "hides what is beneath")
		})
	}
}

func TestOnlyWhatPagesShowIsCarriedOver(t *testing.T) {
	t.Parallel()
	const script = "<</S /JavaScript /JS (secret script)>>"
	pdf := mustStamp(t, onePage{
		catalog: "/Names <</EmbeddedFiles <</Names [(a) 5 0 R]>>>> /AF [5 0 R] /OpenAction " + script,
		page: "/AA <</O " + script + ">> /Thumb 8 0 R /AF [5 0 R]" +
			"/Annots [<</Subtype /FileAttachment /Rect [0 0 9 9] /FS 5 0 R>> <</Subtype /Link /Rect [0 0 9 9] /A " + script + ">>]" +
			"/Resources <</XObject <</AF 7 0 R>> /Properties <</P <</File 5 0 R /Root 1 0 R /Page 3 0 R /Run " + script + ">>>>>>",
		content: stream("", "/AF Do"),
		objects: []string{
			"<</Type /Filespec /F (secret name) /EF <</F 6 0 R>>>>",
			stream("/Type /EmbeddedFile", "secret attachment"),
			stream("/Subtype /Form /BBox [0 0 595 842] /AF [5 0 R] /Metadata 8 0 R", "0 1 0 rg 0 0 595 842 re f"),
			stream("", "secret extra"),
		},
	}.pdf())
	for _, unwanted := range []string{"secret", "JavaScript", "EmbeddedFile", "Annots"} {
		assert.False(t, bytes.Contains(pdf, []byte(unwanted)), unwanted)
	}
	render(t, pdf)[0].assertCorners(t, all(green))
}

func TestEmbeddedImagesSurvive(t *testing.T) {
	t.Parallel()
	const entries = "/ColorSpace /DeviceRGB /Width 64 /Height 64 "
	photo := encodeJPEG(t, paint(image.NewRGBA(image.Rect(0, 0, 64, 64)), quartered))
	viewOne(t, withImage(entries+"/Filter [/FlateDecode /DCTDecode]", deflated(t, photo))).assertCorners(t, quartered)

	pixels := bytes.Repeat([]byte{cyan.R, cyan.G, cyan.B}, 64*64)
	viewOne(t, withImage(entries+"/Filter /FlateDecode", deflated(t, pixels))).assertCorners(t, all(cyan))
}

func TestOwnerPasswordIsNoObstacle(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"owner-rc4", "owner-aes-128", "owner-aes-256"} {
		t.Run(name, func(t *testing.T) { viewOne(t, sample(t, name)).assertCorners(t, all(green)) })
	}
}

func TestWhatReadersForgiveIsNoObstacle(t *testing.T) {
	t.Parallel()
	pdf := numberedPages(1)
	want := mustStamp(t, pdf)
	for name, content := range map[string][]byte{
		"byte-order mark": append([]byte("\xef\xbb\xbf\r\n"), pdf...),
		"script's output": slices.Concat([]byte(strings.Repeat("<br /><b>Warning</b>: no header\n", 50)), pdf, []byte("</html>")),
		"no end marker":   bytes.TrimSuffix(pdf, []byte("%%EOF\n")),
		"wrong offsets":   bytes.Replace(pdf, []byte("1 0 obj"), []byte("% a comment\n1 0 obj"), 1),
		"long length":     bytes.Replace(pdf, []byte("/Length 5"), []byte("/Length 9"), 1),
	} {
		t.Run(name, func(t *testing.T) {
			require.NotEqual(t, pdf, content)
			_, err := New(Limits{}).Check(t.Context(), content)
			require.NoError(t, err)
			assert.True(t, bytes.Equal(want, mustStamp(t, content)))
		})
	}
}

func TestAFontThatIsNotIncludedIsNoted(t *testing.T) {
	t.Parallel()
	const fonts = "/Resources <</Font <</F <</Type /Font /Subtype /TrueType /BaseFont /Arial " +
		"/Encoding <</Differences [65 /afii10017]>>>>>>>>"
	pages := view(t, onePage{page: fonts, content: stream("", "BT /F 20 Tf 50 50 Td (xA) Tj ET")}.pdf())
	require.Len(t, pages, 2)
	assert.Contains(t, pages[0].text, "Page 1 uses a font that the PDF does not include")
	assert.Contains(t, pages[0].text, "such as: \u0410.")

	viewOne(t, onePage{page: fonts, content: stream("", "BT 3 Tr /F 20 Tf 50 50 Td (xA) Tj ET")}.pdf())
}
