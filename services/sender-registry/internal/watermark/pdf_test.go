package watermark

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"strings"
	"testing"

	"github.com/pdfcpu/pdfcpu/pkg/api"
	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/model"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryPageIsStampedInOrder(t *testing.T) {
	t.Parallel()
	pages := view(t, numberedPages(5))
	require.Len(t, pages, 5)
	for i, p := range pages {
		assert.Contains(t, p.text, fmt.Sprint("page ", i+1))
	}
}

func TestOutputIsValid(t *testing.T) {
	t.Parallel()
	config := model.NewStatelessConfiguration()
	config.ValidationMode = model.ValidationStrict
	pdf := mustStamp(t, solidJPEG(baseline, 8, 128))
	_, err := api.ReadAndValidate(t.Context(), bytes.NewReader(pdf), config)
	require.NoError(t, err)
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
	for _, degrees := range []int{0, 90, 180, 270} {
		assertUpright(t, mustStamp(t, onePage{page: fmt.Sprint("/Rotate ", degrees)}.pdf()))
	}
	assertUpright(t, mustStamp(t, onePage{content: stream("", "1 0 0 -1 0 842 cm q")}.pdf()))
	assertUpright(t, mustStamp(t, withEXIF(solidJPEG(baseline, 8, 128), exifBlock(binary.BigEndian, 7))))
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
		"opaque field":      {page: "/Annots [<</Subtype /Widget /FT /Btn /AS /On /Rect [0 0 595 842] /AP <</N <</On 5 0 R>>>>>>]", objects: cover},
	} {
		t.Run(name, func(t *testing.T) { viewOne(t, pdf.pdf()).assertCorners(t, all(green)) })
	}
}

func TestBalance(t *testing.T) {
	t.Parallel()
	for instructions, want := range map[string]string{
		"q Q":                          "q Q",
		"Q q q Q":                      "  q q Q\nQ",
		"/Q gs (a \\) (Q) Q) Tj % Q":   "/Q gs (a \\) (Q) Q) Tj % Q",
		"% q\nQ[(q)]TJ":                "% q\n [(q)]TJ",
		"BI ID Q ( EI \xff\xfe Q EI Q": "BI ID Q ( EI \xff\xfe Q EI  ",
		"(never closed Q\\":            "(never closed Q\\",
	} {
		assert.Equal(t, want, string(balance([]byte(instructions))))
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

func TestFormValuesStayVisible(t *testing.T) {
	t.Parallel()
	widgets := []string{
		"/FT /Tx /V (drawn) /AP <</N 5 0 R>>",
		"/FT /Tx /V (undrawn)",
		"/FT /Tx /V <FEFF0418043C044F> /AP <</N 6 0 R>>",
		"/Parent <</FT /Tx /V (inherited)>>",
		"/FT /Ch /V (af) /Opt [[(af) (Afghanistan)]]",
		"/FT /Btn /V /Yes",
		"/FT /Tx /V (secret password) /Ff 8192",
		"/FT /Tx /V (secret hidden) /F 2",
	}
	var annotations strings.Builder
	for i, widget := range widgets {
		fmt.Fprintf(&annotations, "<</Subtype /Widget /Rect [100 %d 300 %d] %s>>", 30*i, 30*i+20, widget)
	}
	form := onePage{
		catalog: "/AcroForm <</DR " + helvetica + ">>",
		page:    "/Annots [" + annotations.String() + "<</Subtype /FreeText /Rect [100 600 300 620] /Contents (typewriter)>>]",
		objects: []string{stream("/BBox [0 0 200 20]", showText("own appearance")), stream("/BBox [0 0 200 20]", "/Tx BMC EMC")},
	}
	text := viewOne(t, form.pdf()).text
	for _, want := range []string{"own appearance", "undrawn", "Имя", "inherited", "Afghanistan", "X", "typewriter"} {
		assert.Contains(t, text, want)
	}
	assert.NotContains(t, text, "secret")

	form.catalog = "/AcroForm <</NeedAppearances true>>"
	assert.NotContains(t, viewOne(t, form.pdf()).text, "own appearance", "the PDF calls its appearances stale")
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
	for name, cipher := range map[string]struct {
		aes  bool
		bits int
	}{"RC4": {false, 128}, "AES-128": {true, 128}, "AES-256": {true, 256}} {
		t.Run(name, func(t *testing.T) {
			p := viewOne(t, encrypted(t, numberedPages(1), "", cipher.aes, cipher.bits))
			assert.Contains(t, p.text, "page 1")
		})
	}
}

func TestPreambleIsNoObstacle(t *testing.T) {
	t.Parallel()
	assert.Contains(t, viewOne(t, append([]byte("\xef\xbb\xbf\r\n"), numberedPages(1)...)).text, "page 1")
}
