package photo

import (
	"bytes"
	"image"
	"image/jpeg"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/picture/picturetest"
)

func TestWhatCamerasAndScannersWriteBecomesAJPEG(t *testing.T) {
	t.Parallel()
	for name, size := range map[string]image.Point{
		"64-megapixels.jpg": {2048, 1536}, "progressive-restarts.jpg": {640, 400}, "grain-420-no-tables.jpg": {53, 37},
		"sideways.webp": {96, 64}, "sideways.tiff": {96, 64},
	} {
		t.Run(name, func(t *testing.T) {
			content, err := NewPreparer().Prepare(t.Context(), "selfie", picturetest.File(t, name))
			require.NoError(t, err)
			config, err := jpeg.DecodeConfig(bytes.NewReader(content))
			require.NoError(t, err)
			assert.Equal(t, size, image.Pt(config.Width, config.Height))
			assert.Contains(t, string(content), "\xff\xc4", "it has Huffman tables")
		})
	}
}

func TestRefusalsNameTheFieldAndTheCause(t *testing.T) {
	t.Parallel()
	whole := picturetest.File(t, "grain-420.jpg")
	vast := bytes.Replace(whole, []byte("\x08\x00\x25\x00\x35"), []byte("\x08\x40\x00\x40\x00"), 1)
	for want, content := range map[string][]byte{
		"selfie must be a JPEG or PNG":               []byte("GIF89a"),
		"this is a HEIC picture, so save it as JPEG": picturetest.File(t, "photo.heic"),
		"selfie is damaged":                          whole[:len(whole)-10],
		"selfie is over the limit of 64 megapixels":  vast,
	} {
		_, err := NewPreparer().Prepare(t.Context(), "selfie", content)
		assert.ErrorContains(t, err, want)
	}
}

func TestPaddingChangesNoPixel(t *testing.T) {
	t.Parallel()
	original := picturetest.File(t, "grain-420.jpg")
	padded := Pad(original, 32<<10)
	assert.GreaterOrEqual(t, len(padded), 32<<10)
	want, err := jpeg.Decode(bytes.NewReader(original))
	require.NoError(t, err)
	got, err := jpeg.Decode(bytes.NewReader(padded))
	require.NoError(t, err)
	assert.Equal(t, want, got)
}
