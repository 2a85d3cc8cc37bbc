package watermark

import (
	"image"
	"image/color"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/watermark/watermarktest"
)

func TestMain(m *testing.M) {
	path, remove := watermarktest.WarmWorker()
	defer remove()
	executable = func() (string, error) { return path, nil }
	m.Run()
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
	pdf, outcome, err := New(Limits{}).Stamp(t.Context(), content, testMark)
	require.NoError(t, err)
	require.Empty(t, outcome.Problem)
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
	return stampedPages(t, mustStamp(t, content))
}

func stampedPages(t *testing.T, pdf []byte) []page {
	t.Helper()
	pages := render(t, pdf)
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

func render(t *testing.T, pdf []byte) (pages []page) {
	t.Helper()
	texts := strings.Split(string(watermarktest.Poppler(t, pdf, "pdftotext", "-", "-")), "\f")
	for i, pixels := range watermarktest.Render(t, pdf) {
		pages = append(pages, page{pixels, texts[i]})
	}
	require.NotEmpty(t, pages)
	return pages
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
