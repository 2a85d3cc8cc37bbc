// Package watermarktest helps tests of watermarking. It shows PDFs with Poppler, a reader
// that shares no code with ours.
package watermarktest

import (
	"bufio"
	"bytes"
	"fmt"
	"image"
	"io"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Poppler runs one of Poppler's tools on a PDF, which it names as "-".
func Poppler(t *testing.T, pdf []byte, tool string, args ...string) []byte {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), tool, args...) //nolint:gosec // Constants of the tests.
	var complaints strings.Builder
	cmd.Stdin, cmd.Stderr = bytes.NewReader(pdf), &complaints
	out, err := cmd.Output()
	require.NoError(t, err, "make test-deps installs %s; it said: %s", tool, &complaints)
	assert.NotContains(t, complaints.String(), "Error")
	return out
}

// Render returns the pages of a PDF, each 500 pixels along its longer side.
func Render(t *testing.T, pdf []byte, options ...string) (pages []*image.RGBA) {
	t.Helper()
	pixmaps := bufio.NewReader(bytes.NewReader(Poppler(t, pdf, "pdftoppm", append(options, "-cropbox", "-scale-to", "500", "-")...)))
	for {
		if _, err := pixmaps.Peek(1); err != nil {
			return pages
		}
		var width, height int
		_, err := fmt.Fscanf(pixmaps, "P6\n%d %d\n255\n", &width, &height)
		require.NoError(t, err)
		rgb := make([]byte, 3*width*height)
		_, err = io.ReadFull(pixmaps, rgb)
		require.NoError(t, err)
		page := image.NewRGBA(image.Rect(0, 0, width, height))
		for n := range width * height {
			*(*[4]byte)(page.Pix[4*n:]) = [4]byte{rgb[3*n], rgb[3*n+1], rgb[3*n+2], 255}
		}
		pages = append(pages, page)
	}
}

// AssertSameInk checks that a view has dark ink where its original has, and nowhere
// else. It looks only at red, which the stamp hardly darkens.
func AssertSameInk(t *testing.T, original, view []byte) {
	t.Helper()
	want, got := Render(t, original, "-q"), Render(t, view)
	require.Len(t, got, len(want))
	for i := range want {
		assert.InDelta(t, want[i].Rect.Dx(), got[i].Rect.Dx(), 2, "width of page %d", i+1)
		assert.InDelta(t, want[i].Rect.Dy(), got[i].Rect.Dy(), 2, "height of page %d", i+1)
		const tolerance = 50 // Readers differ in their icons and borders. One short word is more.
		assert.Less(t, inkOnlyIn(want[i], got[i]), tolerance, "pixels missing from page %d", i+1)
		assert.Less(t, inkOnlyIn(got[i], want[i]), tolerance, "pixels added to page %d", i+1)
	}
}

// inkOnlyIn counts the dark pixels of a that have nothing even faint near them in b.
func inkOnlyIn(a, b *image.RGBA) (count int) {
	const dark, faint, reach = 120, 215, 3
	hasInk := func(area image.Rectangle) bool {
		for y := area.Min.Y; y < area.Max.Y; y++ {
			for x := area.Min.X; x < area.Max.X; x++ {
				if b.RGBAAt(x, y).R < faint {
					return true
				}
			}
		}
		return false
	}
	for n := range len(a.Pix) / 4 {
		x, y := n%a.Rect.Dx(), n/a.Rect.Dx()
		if a.Pix[4*n] < dark && !hasInk(image.Rect(x-reach, y-reach, x+reach+1, y+reach+1).Intersect(b.Rect)) {
			count++
		}
	}
	return count
}
