package picture

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/color"
	"image/draw"
	"image/gif"
	"image/jpeg"
	"image/png"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/image/bmp"

	"github.com/bonafide-trust/bonafide/internal/picture/picturetest"
	"github.com/bonafide-trust/bonafide/internal/seeded"
)

var colours = map[byte]color.RGBA{'g': {0, 255, 0, 255}, 'b': {0, 0, 255, 255}, 'k': {0, 0, 0, 255}, 'w': {255, 255, 255, 255}}

// paint fills a picture's quarters, from the top left, with colours named by letter.
func paint(canvas draw.Image, letters string) draw.Image {
	half := canvas.Bounds().Size().Div(2)
	for i := range 4 {
		quarter := image.Rectangle{Max: half}.Add(image.Pt(i%2*half.X, i/2*half.Y))
		draw.Draw(canvas, quarter, image.NewUniform(colours[letters[i]]), image.Point{}, draw.Src)
	}
	return canvas
}

// quarters is the reverse of paint. Its tolerance is too small for a wrong range of samples.
func quarters(pixels image.Image) string {
	size, letters := pixels.Bounds().Size(), []byte("????")
	near := func(a, b uint8) bool { return max(a, b)-min(a, b) <= 8 }
	for i := range letters {
		got := color.RGBAModel.Convert(pixels.At(size.X*(1+i%2*2)/4, size.Y*(1+i/2*2)/4)).(color.RGBA)
		for letter, want := range colours {
			if near(got.R, want.R) && near(got.G, want.G) && near(got.B, want.B) {
				letters[i] = letter
			}
		}
	}
	return string(letters)
}

func card(t testing.TB, width, height int, letters string) []byte {
	var encoded bytes.Buffer
	require.NoError(t, jpeg.Encode(&encoded, paint(image.NewRGBA(image.Rect(0, 0, width, height)), letters), nil))
	return encoded.Bytes()
}

func encodePNG(t testing.TB, pixels image.Image) []byte {
	var encoded bytes.Buffer
	require.NoError(t, png.Encode(&encoded, pixels))
	return encoded.Bytes()
}

func exifBlock(orientation byte) []byte {
	return append([]byte("MM\x00\x2a\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00"), orientation, 0, 0)
}

func oriented(content []byte, orientation byte) []byte {
	return slices.Insert(slices.Clone(content), 2, appendSegment(nil, 0xe1, append([]byte("Exif\x00\x00"), exifBlock(orientation)...))...)
}

func drawAll(t *testing.T, content []byte) (drawn []*image.RGBA) {
	t.Helper()
	pages, err := Open(content)
	require.NoError(t, err)
	for _, page := range pages {
		pixels, err := page.Draw(t.Context(), page.Size())
		require.NoError(t, err)
		drawn = append(drawn, pixels)
	}
	return drawn
}

func TestEveryOrientationIsTurnedUpright(t *testing.T) {
	t.Parallel()
	// How a camera stores the same picture under each value of the tag.
	storedAs := map[byte]string{1: "gbkw", 2: "bgwk", 3: "wkbg", 4: "kwgb", 5: "gkbw", 6: "bwgk", 7: "wbkg", 8: "kgwb"}
	for orientation, stored := range storedAs {
		size := turns[orientation].size(image.Pt(96, 64))
		pixels := drawAll(t, oriented(card(t, size.X, size.Y, stored), orientation))[0]
		assert.Equal(t, "gbkw", quarters(pixels), orientation)
		assert.Equal(t, image.Pt(96, 64), pixels.Rect.Size(), orientation)
	}
}

func TestEncodings(t *testing.T) {
	t.Parallel()
	bounds := image.Rect(0, 0, 96, 64)
	chunk := append([]byte("eXIf"), exifBlock(6)...)
	chunk = slices.Concat([]byte{0, 0, 0, byte(len(chunk) - 4)}, chunk, binary.BigEndian.AppendUint32(nil, crc32.ChecksumIEEE(chunk)))
	palette := color.Palette{colours['g'], colours['b'], colours['k'], color.RGBA{}}
	files := map[string][]byte{
		"sideways PNG":    slices.Insert(encodePNG(t, paint(image.NewRGBA(image.Rect(0, 0, 64, 96)), "bwgk")), 33, chunk...),
		"16-bit PNG":      encodePNG(t, paint(image.NewRGBA64(bounds), "gbkw")),
		"transparent PNG": encodePNG(t, paint(image.NewNRGBA(bounds), "gbk ")),
		"paletted PNG":    encodePNG(t, paint(image.NewPaletted(bounds, palette), "gbk ")),
		"unended JPEG":    bytes.TrimSuffix(card(t, 96, 64, "gbkw"), []byte(endOfImage)),
	}
	for _, name := range []string{
		"lossy.webp", "lossless.webp", "sideways.webp", "transparent.webp",
		"lzw.tiff", "cmyk.tiff", "sideways.tiff", "jpeg-strips.tiff", "jpeg-rgb-tiles.tiff",
	} {
		files[name] = picturetest.File(t, name)
	}
	for name, content := range files {
		t.Run(name, func(t *testing.T) {
			pages, err := Open(content)
			require.NoError(t, err)
			require.Len(t, pages, 1)
			assert.Equal(t, bounds.Size(), pages[0].Size())
			for _, size := range []image.Point{bounds.Size(), {41, 27}, {150, 100}} {
				pixels, err := pages[0].Draw(t.Context(), size)
				require.NoError(t, err)
				assert.Equal(t, size, pixels.Rect.Size())
				assert.Equal(t, "gbkw", quarters(pixels), size)
			}
		})
	}
}

func TestTheLayoutOfAJPEGChangesNoPixel(t *testing.T) {
	t.Parallel()
	for plain, layouts := range map[string][]string{
		"grain-420": {"progressive", "progressive-rows", "progressive-blocks", "separate-scans", "separate-means", "no-tables"},
		"grain-422": {"progressive-rows"},
	} {
		want := drawAll(t, picturetest.File(t, plain+".jpg"))
		for _, layout := range layouts {
			assert.Equal(t, want, drawAll(t, picturetest.File(t, plain+"-"+layout+".jpg")), layout)
		}
	}
}

func TestATIFFHasAllItsPagesAndNoThumbnail(t *testing.T) {
	t.Parallel()
	pages := drawAll(t, picturetest.File(t, "two-pages.tiff"))
	require.Len(t, pages, 2)
	assert.Equal(t, "gbkw", quarters(pages[0]))
	assert.Equal(t, "bbbb", quarters(pages[1]))
	assert.Equal(t, image.Pt(64, 96), pages[1].Rect.Size())
}

func TestAFaxIsStretchedToItsShape(t *testing.T) {
	t.Parallel()
	for name, want := range map[string]string{"fax.tiff": "wkkw", "fax-black-is-zero.tiff": "kwwk"} {
		fax := drawAll(t, picturetest.File(t, name))[0]
		assert.Equal(t, image.Pt(96, 64), fax.Rect.Size(), name)
		assert.Equal(t, want, quarters(fax), name)
	}
}

func TestShrinkingLosesNoThinLine(t *testing.T) {
	t.Parallel()
	for line := range 10 {
		scan := image.NewGray(image.Rect(0, 0, 10, 10))
		draw.Draw(scan, scan.Rect, image.White, image.Point{}, draw.Src)
		draw.Draw(scan, image.Rect(0, line, 10, line+1), image.Black, image.Point{}, draw.Src)
		assert.Equal(t, color.RGBA{204, 204, 204, 255}, resize(scan, image.Pt(2, 2)).RGBAAt(0, line/5))
	}
}

func zipOf(t *testing.T, names ...string) []byte {
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	for _, name := range names {
		_, err := w.Create(name)
		require.NoError(t, err)
	}
	require.NoError(t, w.Close())
	return archive.Bytes()
}

func TestOtherFormatsAreNamed(t *testing.T) {
	t.Parallel()
	var animation, bitmap bytes.Buffer
	require.NoError(t, gif.Encode(&animation, image.NewGray(image.Rect(0, 0, 8, 8)), nil))
	require.NoError(t, bmp.Encode(&bitmap, image.NewGray(image.Rect(0, 0, 8, 8))))
	for want, content := range map[string][]byte{
		"a HEIC picture, so save it as JPEG":        picturetest.File(t, "photo.heic"),
		"a HEIC (HEIF) picture, so save it as JPEG": []byte("\x00\x00\x00\x18ftypmif1\x00\x00\x00\x00mif1heic"),
		"an AVIF picture, so save it as JPEG":       []byte("\x00\x00\x00\x1cftypavif\x00\x00\x00\x00avifmif1miaf"),
		"a GIF picture, so save it as JPEG":         animation.Bytes(),
		"a BMP picture, so save it as JPEG":         bitmap.Bytes(),
		"a JPEG XL picture":                         []byte("\xff\x0a\x00\x00"),
		"a BigTIFF picture":                         []byte("II+\x00\x08\x00\x00\x00"),
		"an SVG drawing":                            []byte(`<svg xmlns="http://www.w3.org/2000/svg"></svg>`),
		"a PDF, so save its page as JPEG":           []byte("%PDF-1.7"),
		"a Word document, so export it as PDF":      zipOf(t, "[Content_Types].xml", "word/document.xml"),
		"an Excel workbook, so export it as PDF":    zipOf(t, "[Content_Types].xml", "xl/workbook.xml"),
		"a Microsoft Office file":                   []byte("\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"),
		"a ZIP archive, so unpack it":               zipOf(t, "licence.pdf"),
		"a RAR archive, so unpack it":               []byte("Rar!\x1a\x07\x01\x00"),
		"a video":                                   []byte("\x00\x00\x00\x14ftypqt  \x00\x00\x00\x00qt  "),
		"a web page":                                []byte("<!DOCTYPE html><title>Sign in</title>"),
		"a file of type DJVU":                       []byte("AT&TFORM\x00\x00\x00\x00DJVU"),
		"this is text":                              []byte("hello"),
		"this file is empty":                        nil,
		"no known type":                             {1, 2, 3, 0},
	} {
		_, err := Open(content)
		assert.ErrorContains(t, err, want)
	}
}

func TestRefusals(t *testing.T) {
	t.Parallel()
	cut := func(name string) []byte {
		content := picturetest.File(t, name)
		return content[:len(content)*3/4]
	}
	const damaged = "is damaged or incomplete"
	vast := bytes.Replace(card(t, 64, 32, "gbkw"), []byte("\x08\x00\x20\x00\x40"), []byte("\x08\x40\x00\x40\x00"), 1)
	for name, tc := range map[string]struct {
		content []byte
		problem string
	}{
		"cut JPEG":             {cut("grain-420.jpg"), damaged},
		"cut progressive JPEG": {cut("grain-420-progressive-rows.jpg"), damaged},
		"cut WebP":             {cut("lossy.webp"), damaged},
		"cut TIFF":             {cut("two-pages.tiff"), damaged},
		"arithmetic JPEG":      {picturetest.File(t, "arithmetic.jpg"), "is a JPEG in an encoding that is not supported; save it again"},
		"planar TIFF":          {picturetest.File(t, "planar.tiff"), "is a TIFF in an encoding that is not supported; save it again"},
		"animation":            {picturetest.File(t, "animated.webp"), "is an animated WebP"},
		"too many pixels":      {vast, "is over the limit of 64 megapixels, at 16384×16384"},
	} {
		pages, err := Open(tc.content)
		if err == nil {
			err = pages[0].Check(t.Context())
		}
		var refused *RefusedError
		if assert.ErrorAs(t, err, &refused, name) {
			assert.Contains(t, refused.Problem, tc.problem, name)
		}
	}
}

func FuzzOpen(f *testing.F) {
	var seeds []string
	for _, name := range []string{
		"grain-420-progressive-blocks.jpg", "grain-420-no-tables.jpg", "sideways.webp", "fax.tiff", "jpeg-strips.tiff",
	} {
		seeds = append(seeds, string(picturetest.File(f, name)))
	}
	seeded.Fuzz(f, seeds, func(t *testing.T, content string) {
		pages, err := Open([]byte(content))
		if err == nil && pages[0].pixelCount() < 1e5 {
			_, err = pages[0].Draw(t.Context(), image.Pt(16, 16))
		}
		if err != nil {
			assert.ErrorAs(t, err, new(*RefusedError))
		}
	})
}
