package watermark

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestPicturesAreTurnedUpright(t *testing.T) {
	t.Parallel()
	// How a camera stores the quartered picture under each value of the tag.
	stored := map[uint16]corners{
		1: {green, blue, black, white},
		2: {blue, green, white, black},
		3: {white, black, blue, green},
		4: {black, white, green, blue},
		5: {green, black, blue, white},
		6: {blue, white, green, black},
		7: {white, blue, black, green},
		8: {black, green, white, blue},
	}
	for tag, c := range stored {
		t.Run(fmt.Sprint("JPEG ", tag), func(t *testing.T) {
			bounds, order := image.Rect(0, 0, 64, 96), binary.AppendByteOrder(binary.BigEndian)
			if tag >= 5 {
				bounds, order = image.Rect(0, 0, 96, 64), binary.LittleEndian
			}
			p := viewOne(t, withEXIF(encodeJPEG(t, paint(image.NewRGBA(bounds), c)), exifBlock(order, tag)))
			p.assertCorners(t, quartered)
			assert.InDelta(t, 64.0/96, float64(p.Rect.Dx())/float64(p.Rect.Dy()), 0.01)
		})
	}
	t.Run("PNG 6", func(t *testing.T) {
		const afterHeader = 33
		picture := encodePNG(t, paint(image.NewRGBA(image.Rect(0, 0, 96, 64)), stored[6]))
		picture = slices.Insert(picture, afterHeader, pngChunk("eXIf", exifBlock(binary.BigEndian, 6))...)
		viewOne(t, picture).assertCorners(t, quartered)
	})
}

func TestPictureEncodings(t *testing.T) {
	t.Parallel()
	bounds := image.Rect(0, 0, 96, 64)
	greys := corners{black, grey, white, black}
	seeThrough := corners{green, {}, {0, 0, 0, 127}, blue}
	onPaper := corners{green, white, grey, blue}
	for name, tc := range map[string]struct {
		content []byte
		want    corners
	}{
		"grey JPEG":        {encodeJPEG(t, paint(image.NewGray(bounds), greys)), greys},
		"progressive JPEG": {solidJPEG(progressive, 8, 29, 255, 107), all(blue)},
		// Inverted: full cyan and no other ink, which poppler shows as printed.
		"CMYK JPEG":              {solidJPEG(baseline, 8, 0, 255, 255, 255), all(color.RGBA{0, 173, 239, 255})},
		"RGB PNG":                {encodePNG(t, paint(image.NewRGBA(bounds), quartered)), quartered},
		"grey PNG":               {encodePNG(t, paint(image.NewGray(bounds), greys)), greys},
		"16-bit PNG":             {encodePNG(t, paint(image.NewRGBA64(bounds), quartered)), quartered},
		"16-bit grey PNG":        {encodePNG(t, paint(image.NewGray16(bounds), greys)), greys},
		"transparent PNG":        {encodePNG(t, paint(image.NewNRGBA(bounds), seeThrough)), onPaper},
		"16-bit transparent PNG": {encodePNG(t, paint(image.NewNRGBA64(bounds), seeThrough)), onPaper},
		"paletted PNG":           {encodePNG(t, paint(image.NewPaletted(bounds, color.Palette{green, blue, color.RGBA{}, seeThrough[2]}), seeThrough)), onPaper},
		"1-bit PNG":              {greyPNG(t, 2, 2, 1, 0, []byte{0, 0x40, 0, 0x80}), corners{black, white, white, black}},
		"interlaced PNG":         {greyPNG(t, 2, 2, 8, 1, []byte{0, 0, 0, 128, 0, 255, 0}), greys},
	} {
		t.Run(name, func(t *testing.T) { viewOne(t, tc.content).assertCorners(t, tc.want) })
	}
}

func TestJPEGKeepsItsPixelsAndLosesItsMetadata(t *testing.T) {
	t.Parallel()
	bare := encodeJPEG(t, paint(image.NewRGBA(image.Rect(0, 0, 96, 64)), quartered))
	content := withEXIF(bare, append(exifBlock(binary.BigEndian, 1), "secret thumbnail"...))
	pdf := mustStamp(t, append(content, "secret trailer"...))
	assert.True(t, bytes.Contains(pdf, bare), "the JPEG was re-encoded")
	assert.NotContains(t, string(pdf), "secret")
}
