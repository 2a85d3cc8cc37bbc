package watermark

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/xml"
	"fmt"
	"image"
	"image/color"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestMain(m *testing.M) {
	ServeIfWorker()
	os.Exit(m.Run())
}

var testMark = Mark{
	Authority: "acme",
	Viewer:    "7f3c2a10-5b1e-4c0d-9a77-0e1f2a3b4c5d",
	At:        time.Date(2026, 3, 1, 14, 0, 0, 0, time.FixedZone("", 4*3600+1800)),
}

var testLines = []string{
	"ACME INTERNAL — DO NOT DISTRIBUTE —",
	"viewer=7f3c2a10-5b1e-4c0d-9a77-0e1f2a3b4c5d",
	"at=2026-03-01T09:30:00Z",
}

func mustStamp(t *testing.T, content []byte) []byte {
	t.Helper()
	pdf, err := New(Limits{}).Stamp(t.Context(), content, testMark)
	require.NoError(t, err)
	return pdf
}

// page is one page as poppler, an independent reader, shows it.
type page struct {
	*image.RGBA
	text string
}

// view stamps content and returns its pages, having checked the stamp on each.
func view(t *testing.T, content []byte) []page {
	t.Helper()
	pages := render(t, mustStamp(t, content))
	for i, p := range pages {
		for _, line := range testLines {
			assert.Contains(t, p.text, line, "page %d", i+1)
		}
		p.assertStamped(t)
	}
	return pages
}

func viewOne(t *testing.T, content []byte) page {
	t.Helper()
	pages := view(t, content)
	require.Len(t, pages, 1)
	return pages[0]
}

func render(t *testing.T, pdf []byte) []page {
	t.Helper()
	texts := strings.Split(string(poppler(t, pdf, "pdftotext", "-", "-")), "\f")
	pixmaps := bufio.NewReader(bytes.NewReader(poppler(t, pdf, "pdftoppm", "-scale-to", "500", "-")))
	pages := make([]page, len(texts)-1)
	require.NotEmpty(t, pages)
	for i := range pages {
		var width, height int
		_, err := fmt.Fscanf(pixmaps, "P6\n%d %d\n255\n", &width, &height)
		require.NoError(t, err)
		rgb := make([]byte, 3*width*height)
		_, err = io.ReadFull(pixmaps, rgb)
		require.NoError(t, err)
		pages[i] = page{image.NewRGBA(image.Rect(0, 0, width, height)), texts[i]}
		for n := range width * height {
			copy(pages[i].Pix[4*n:], rgb[3*n:3*n+3])
		}
	}
	return pages
}

func poppler(t *testing.T, pdf []byte, tool string, args ...string) []byte {
	t.Helper()
	if _, err := exec.LookPath(tool); err != nil {
		t.Skipf("install poppler-utils to run this test: %v", err)
	}
	cmd := exec.CommandContext(t.Context(), tool, args...) //nolint:gosec // Constants of the tests.
	var complaints strings.Builder
	cmd.Stdin, cmd.Stderr = bytes.NewReader(pdf), &complaints
	out, err := cmd.Output()
	require.NoError(t, err, complaints.String())
	assert.NotContains(t, complaints.String(), "Error")
	return out
}

// assertStamped looks for red ink in each quarter of the page.
func (p page) assertStamped(t *testing.T) {
	t.Helper()
	size := p.Rect.Size()
	var inkByQuarter [4]int
	for y := range size.Y {
		for x := range size.X {
			if p.inked(x, y) {
				inkByQuarter[2*(2*y/size.Y)+2*x/size.X]++
			}
		}
	}
	for quarter, ink := range inkByQuarter {
		assert.Greater(t, ink, size.X*size.Y/1000, "ink in quarter %d", quarter)
	}
}

// assertUpright checks that the stamp's lines run across the page as displayed,
// in order from the top.
func assertUpright(t *testing.T, pdf []byte) {
	t.Helper()
	type word struct {
		Left   float64 `xml:"xMin,attr"`
		Right  float64 `xml:"xMax,attr"`
		Top    float64 `xml:"yMin,attr"`
		Bottom float64 `xml:"yMax,attr"`
		Text   string  `xml:",chardata"`
	}
	var layout struct {
		Words []word `xml:"body>doc>page>word"`
	}
	require.NoError(t, xml.Unmarshal(poppler(t, pdf, "pdftotext", "-bbox", "-", "-"), &layout))
	slices.SortFunc(layout.Words, func(a, b word) int { return cmp.Compare(a.Top, b.Top) })
	require.NotEmpty(t, layout.Words)
	for i, w := range layout.Words {
		assert.Equal(t, testLines[i%len(testLines)], w.Text)
		assert.Greater(t, w.Right-w.Left, w.Bottom-w.Top)
	}
}

// inked reports a pixel that the stamp could have tinted: one with red in it,
// and yet no shade of grey.
func (p page) inked(x, y int) bool {
	c := p.RGBAAt(x, y)
	return c.R > 40 && max(distance(c.R, c.G), distance(c.R, c.B)) > 25
}

// assertCorners checks the page's own colours, in the margin the stamp leaves.
func (p page) assertCorners(t *testing.T, want corners) {
	t.Helper()
	const inset = 4
	right, bottom := p.Rect.Dx()-1-inset, p.Rect.Dy()-1-inset
	for i, at := range []image.Point{{inset, inset}, {right, inset}, {inset, bottom}, {right, bottom}} {
		assertColour(t, want[i], p.RGBAAt(at.X, at.Y), at)
	}
}

func assertColour(t *testing.T, want, got color.RGBA, at image.Point) {
	t.Helper()
	off := max(distance(want.R, got.R), distance(want.G, got.G), distance(want.B, got.B))
	assert.Less(t, off, uint8(24), "at %v: want %v, got %v", at, want, got)
}

func distance(a, b uint8) uint8 { return max(a, b) - min(a, b) }
