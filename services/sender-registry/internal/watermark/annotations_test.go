package watermark

import (
	"bytes"
	"fmt"
	"image"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// inkInRows draws annotations one above the other, without a mark, and returns the
// pixels of each one's row. In an annotation, $0 and $1 are its lower and upper edges.
func inkInRows(t *testing.T, form string, annotations ...string) (rows [][]byte) {
	t.Helper()
	const pitch = 40
	objects := []string{stream("/BBox [0 0 200 20] /Resources "+helvetica, showText("own appearance")), stream("", "")}
	var references strings.Builder
	for i, entries := range annotations {
		fmt.Fprintf(&references, "%d 0 R ", 5+len(objects))
		if !strings.Contains(entries, "/Rect") {
			entries += " /Rect [100 $0 300 $1]"
		}
		edges := strings.NewReplacer("$0", fmt.Sprint(pitch*i+10), "$1", fmt.Sprint(pitch*i+30))
		objects = append(objects, edges.Replace("<<"+entries+">>"))
	}
	content := onePage{
		catalog: fmt.Sprintf("/AcroForm <</DR %s /DA (/Helv 12 Tf 0 g) /Fields [%s] %s>>", helvetica, &references, form),
		page:    "/MediaBox [0 0 400 720] /Annots [" + references.String() + "]",
		objects: objects,
	}.pdf()

	var pages drawnPages
	outcome, err := New(Limits{}).Draw(t.Context(), content, func(page Page) error {
		pages = append(pages, page)
		return nil
	})
	require.NoError(t, err)
	require.Empty(t, outcome.Problem)
	drawn, err := pages.draw(t.Context(), 0)
	require.NoError(t, err)
	for i := range annotations {
		// The page is 2000 pixels high, so a row is not a whole number of them.
		top := 2000 - (i+1)*pitch*2000/720
		row := drawn.pixels.SubImage(image.Rect(0, top, drawn.pixels.Rect.Dx(), top+110)).(*image.RGBA)
		rows = append(rows, row.Pix[:110*row.Stride])
	}
	return rows
}

// inkWidth is the distance in points from the first ink in a row to the last.
func inkWidth(row []byte) float64 {
	width := len(row) / 4 / 110
	first, last := width, 0
	for i := 0; i < len(row); i += 4 {
		if !bytes.Equal(row[i:i+3], []byte{0xff, 0xff, 0xff}) {
			first, last = min(first, i/4%width), max(last, i/4%width)
		}
	}
	return float64(max(0, last-first)) * 720 / 2000
}

// Each case is told by the width of its text, which is from the metrics of Helvetica
// at 12 points or Go Mono at 11.
const (
	ownWidth  = 86
	monoWidth = 6.6
)

type inkCase struct {
	annotation string
	width      float64
}

func assertInk(t *testing.T, form string, cases []inkCase) {
	t.Helper()
	annotations := make([]string, len(cases))
	for i, c := range cases {
		annotations[i] = c.annotation
	}
	for i, row := range inkInRows(t, form, annotations...) {
		assert.InDelta(t, cases[i].width, inkWidth(row), 2.5, cases[i].annotation)
	}
}

func TestFormValuesStayVisible(t *testing.T) {
	t.Parallel()
	const field = "/Subtype /Widget /F 4 "
	assertInk(t, "", []inkCase{
		{field + "/T (a) /FT /Tx /V (drawn) /AP <</N 5 0 R>>", ownWidth},
		{field + "/T (b) /FT /Tx /V (undrawn)", 45},
		{field + "/T (c) /FT /Tx /V (blank appearance) /AP <</N 6 0 R>>", 16 * monoWidth},
		{field + "/T (d) /FT /Tx /V <FEFF0418043C044F>", 3 * monoWidth},
		{field + "/Parent <</T (e) /FT /Tx /V (inherited)>>", 46},
		{field + "/T (f) /FT /Ch /Ff 131072 /V (af) /Opt [[(af) (Afghanistan)]] /AP <</N 6 0 R>>", 11 * monoWidth},
		{field + "/T (g) /FT /Btn /V /Yes", monoWidth},
		{field + "/T (h) /FT /Tx /V (a password) /Ff 8192 /AP <</N 6 0 R>>", 0},
		{"/Subtype /Widget /F 2 /T (i) /FT /Tx /V (hidden)", 0},
		{field + "/FT /Tx /V (nameless)", 8 * monoWidth},
		{field + "/FT /Tx /V (nameless) /AP <</N 5 0 R>>", ownWidth},
	})
}

func TestAStaleAppearanceGivesWayToTheValue(t *testing.T) {
	t.Parallel()
	const field = "/Subtype /Widget /F 4 /T (a) /FT /Tx /AP <</N 5 0 R>> "
	assertInk(t, "/NeedAppearances true", []inkCase{{field + "/V (undrawn)", 45}})
	// Neither we nor PDFium have a font for this value.
	assertInk(t, "/NeedAppearances true", []inkCase{{field + "/V <FEFF06450631>", ownWidth}})
}

func TestAnnotationsWithoutAppearanceAreDrawn(t *testing.T) {
	t.Parallel()
	const black = " /F 4 /C [0 0 0] "
	assertInk(t, "", []inkCase{
		{"/Subtype /FreeText /Contents (typewriter)", 10 * monoWidth},
		{"/Subtype /Stamp /Name /Expired", 7 * monoWidth},
		{"/Subtype /Ink" + black + "/InkList [[100 $0 150 $1 200 $0]]", 100},
		{"/Subtype /Ink" + black + "/InkList [[100 $0 150 $1]] /Rect [1 1 2 2]", 50},
		{"/Subtype /Line" + black + "/L [100 $0 220 $0] /Rect [100 $0 220 $0]", 120},
		{"/Subtype /PolyLine" + black + "/Vertices [100 $0 120 $1 140 $0]", 40},
		{"/Subtype /Polygon" + black + "/IC [0 1 0] /CA 0.5 /Vertices [100 $0 130 $1 160 $0]", 61},
		{"/Subtype /Square" + black, 200},
		{"/Subtype /StrikeOut" + black + "/QuadPoints [100 $1 300 $1 100 $0 300 $0]", 200},
		{"/Subtype /Line /F 2 /C [0 0 0] /L [100 $0 220 $1]", 0},
		{"/Subtype /Stamp /Name /Expired /AP <</N 5 0 R>>", ownWidth},
	})
}
