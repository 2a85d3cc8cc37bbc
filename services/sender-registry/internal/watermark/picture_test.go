package watermark

import (
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/picture/picturetest"
	"github.com/bonafide-trust/bonafide/internal/testenv"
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
		// Inverted: full cyan and no other ink.
		"CMYK JPEG":              {solidJPEG(baseline, 8, 0, 255, 255, 255), all(cyan)},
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

func TestAPictureLosesItsMetadata(t *testing.T) {
	t.Parallel()
	bare := encodeJPEG(t, paint(image.NewRGBA(image.Rect(0, 0, 96, 64)), quartered))
	content := withEXIF(bare, append(exifBlock(binary.BigEndian, 1), "secret thumbnail"...))
	assert.NotContains(t, string(mustStamp(t, append(content, "secret trailer"...))), "secret")
}

func TestA64MegapixelPhotoIsTaken(t *testing.T) {
	t.Parallel()
	photo := picturetest.File(t, "64-megapixels.jpg")
	_, err := New(Limits{Timeout: testenv.Patience}).Check(t.Context(), photo)
	require.NoError(t, err)
	assert.InDelta(t, 375, viewOne(t, photo).Rect.Dy(), 1)
}

func TestLayout(t *testing.T) {
	t.Parallel()
	assert.Equal(t, image.Pt(1240, 1754), layOut(595, 842, dotsPerInch(3)).frame)
	for size, want := range map[image.Point]image.Point{
		{80, 60}:      {826, 620},   // Enlarged for the mark.
		{1800, 1200}:  {1800, 1200}, // Not scaled.
		{4000, 3000}:  {3308, 2481}, // A3 at 200 dots an inch.
		{1000, 20000}: {523, 10462}, // A receipt stays wide enough to read.
	} {
		assert.Equal(t, want, layOutPicture(size, dotsPerInch(1)).frame, size)
	}
}

func TestPackedRowsKeepTheirColours(t *testing.T) {
	t.Parallel()
	row := []byte{0x11, 0x22, 0x33, 0xff, 0xff, 0x00, 0xaa, 0xff, 0x77, 0x88, 0x99, 0xff}
	for page, want := range map[*Page][]byte{
		{}:             {0x11, 0x22, 0x33, 0xff, 0x00, 0xaa, 0x77, 0x88, 0x99},
		{Coarse: true}: {0x12, 0x3f, 0x0a, 0x78, 0x90},
	} {
		packed, unpacked := page.packing().newRow(3), make([]byte, len(row))
		page.packing().pack(packed, row)
		assert.Equal(t, want, packed)
		page.packing().unpack(packed, unpacked)
		assert.Equal(t, row, unpacked)
	}
}
