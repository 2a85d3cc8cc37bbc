package upgrade

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/jpeg"
	"image/png"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/e2e/harness"
)

// Each page and picture has one colour, which still identifies it after it is stamped, scaled or compressed.
var (
	paper  = color.RGBA{R: 255, G: 255, B: 255, A: 255}
	green  = color.RGBA{G: 160, A: 255}
	blue   = color.RGBA{B: 200, A: 255}
	yellow = color.RGBA{R: 230, G: 230, A: 255}
	cyan   = color.RGBA{G: 200, B: 200, A: 255}
)

func picture(colour color.RGBA) image.Image {
	filled := image.NewRGBA(image.Rect(0, 0, 420, 594))
	draw.Draw(filled, filled.Rect, image.NewUniform(colour), image.Point{}, draw.Src)
	return filled
}

func pngFile(t *testing.T, colour color.RGBA) []byte {
	var file bytes.Buffer
	require.NoError(t, png.Encode(&file, picture(colour)))
	return file.Bytes()
}

func jpegFile(t *testing.T, colour color.RGBA) []byte {
	var file bytes.Buffer
	require.NoError(t, jpeg.Encode(&file, picture(colour), nil))
	return file.Bytes()
}

// pdfFile returns a PDF with a page of each colour.
func pdfFile(pages ...color.RGBA) []byte { return pdfWithCatalog("", pages) }

// portfolioFile returns a PDF portfolio, of which a reader shows only the cover.
func portfolioFile(cover color.RGBA) []byte {
	return pdfWithCatalog("/Collection <</Type /Collection /View /D>>", []color.RGBA{cover})
}

func pdfWithCatalog(catalogEntries string, pages []color.RGBA) []byte {
	const firstPageObject = 3
	var pageObjects, references []string
	for _, colour := range pages {
		number := firstPageObject + len(pageObjects)
		paint := fmt.Sprintf("%.3f %.3f %.3f rg 0 0 420 594 re f", float64(colour.R)/255, float64(colour.G)/255, float64(colour.B)/255)
		references = append(references, fmt.Sprintf("%d 0 R", number))
		pageObjects = append(pageObjects,
			fmt.Sprintf("<</Type /Page /Parent 2 0 R /MediaBox [0 0 420 594] /Resources <<>> /Contents %d 0 R>>", number+1),
			fmt.Sprintf("<</Length %d>>\nstream\n%s\nendstream", len(paint), paint))
	}
	objects := append([]string{
		fmt.Sprintf("<</Type /Catalog /Pages 2 0 R %s>>", catalogEntries),
		fmt.Sprintf("<</Type /Pages /Count %d /Kids [%s]>>", len(pages), strings.Join(references, " ")),
	}, pageObjects...)

	file := []byte("%PDF-1.7\n")
	index := fmt.Appendf(nil, "xref\n0 %d\n0000000000 65535 f \n", len(objects)+1)
	for i, object := range objects {
		index = fmt.Appendf(index, "%010d 00000 n \n", len(file))
		file = fmt.Appendf(file, "%d 0 obj\n%s\nendobj\n", i+1, object)
	}
	return fmt.Appendf(file, "%strailer\n<</Size %d /Root 1 0 R>>\nstartxref\n%d\n%%%%EOF\n", index, len(objects)+1, len(file))
}

// assertPages draws a PDF with Poppler, and checks the colour of each page.
func assertPages(t *testing.T, pdf []byte, want []color.RGBA) {
	t.Helper()
	dir := t.TempDir()
	cmd := exec.CommandContext(t.Context(), "pdftoppm", "-png", "-scale-to", "200", "-", filepath.Join(dir, "page"))
	cmd.Stdin = bytes.NewReader(pdf)
	harness.Finish(t, cmd).Expect(0)

	pages, err := filepath.Glob(filepath.Join(dir, "page*.png"))
	require.NoError(t, err)
	require.Len(t, pages, len(want), "pages")
	for i, page := range pages {
		drawn, err := os.ReadFile(page)
		require.NoError(t, err)
		assertColour(t, drawn, want[i])
	}
}

// assertColour checks that over half of a picture is close to a colour. Margins and a stamp may cover the rest.
func assertColour(t *testing.T, file []byte, want color.RGBA) {
	t.Helper()
	decoded, _, err := image.Decode(bytes.NewReader(file))
	require.NoError(t, err)
	near := func(got uint32, wanted uint8) bool { return max(uint8(got>>8), wanted)-min(uint8(got>>8), wanted) < 32 }
	size, matching := decoded.Bounds().Size(), 0
	for y := range size.Y {
		for x := range size.X {
			if r, g, b, _ := decoded.At(x, y).RGBA(); near(r, want.R) && near(g, want.G) && near(b, want.B) {
				matching++
			}
		}
	}
	assert.Greater(t, matching, size.X*size.Y/2, "pixels of the colour %v", want)
}
