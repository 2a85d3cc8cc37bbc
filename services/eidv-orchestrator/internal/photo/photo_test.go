package photo

import (
	"bytes"
	"context"
	"image"
	"image/color"
	"image/draw"
	"image/jpeg"
	"image/png"
	"os"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
)

// card is white, with its top left quarter blue.
func card(t testing.TB, width, height int) []byte {
	pixels := image.NewRGBA(image.Rect(0, 0, width, height))
	draw.Draw(pixels, pixels.Rect, image.White, image.Point{}, draw.Src)
	draw.Draw(pixels, image.Rect(0, 0, width/2, height/2), image.NewUniform(color.RGBA{B: 200, A: 255}), image.Point{}, draw.Src)
	var encoded bytes.Buffer
	require.NoError(t, jpeg.Encode(&encoded, pixels, nil))
	return encoded.Bytes()
}

func oriented(content []byte, orientation byte) []byte {
	segment := append([]byte("\xff\xe1\x00\x1eExif\x00\x00MM\x00\x2a\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00"), orientation, 0, 0)
	return slices.Insert(slices.Clone(content), 2, segment...)
}

func prepared(t *testing.T, content []byte) image.Image {
	content, err := NewPreparer().Prepare(t.Context(), "image", content)
	require.NoError(t, err)
	assert.LessOrEqual(t, len(content), MaxBytes)
	assert.NotContains(t, string(content), "Exif")
	pixels, err := jpeg.Decode(bytes.NewReader(content))
	require.NoError(t, err)
	return pixels
}

// quarters draws an image as "#./..", with # for a blue quarter.
func quarters(pixels image.Image) (drawn string) {
	size := pixels.Bounds().Size()
	for i, quarter := range []image.Point{{1, 1}, {3, 1}, {1, 3}, {3, 3}} {
		switch r, g, b, _ := pixels.At(size.X*quarter.X/4, size.Y*quarter.Y/4).RGBA(); {
		case min(r, g, b) > 0xf000:
			drawn += "."
		case max(r, g) < 0x1000 && b > 0xb000:
			drawn += "#"
		}
		if i == 1 {
			drawn += "/"
		}
	}
	return drawn
}

func TestEveryOrientationIsTurnedUpright(t *testing.T) {
	t.Parallel()
	for orientation, want := range map[byte]string{1: "#./..", 2: ".#/..", 3: "../.#", 4: "../#.", 5: "#./..", 6: ".#/..", 7: "../.#", 8: "../#."} {
		pixels := prepared(t, oriented(card(t, 64, 32), orientation))
		assert.Equal(t, want, quarters(pixels), orientation)
		assert.Equal(t, orientation >= 5, pixels.Bounds().Size() == image.Pt(32, 64), orientation)
	}
}

func TestAPhotoFromAPhone(t *testing.T) {
	t.Parallel()
	content, err := os.ReadFile(testenv.ReferenceFile(t, "data/documents/Landscape_6.jpg"))
	require.NoError(t, err)
	size := prepared(t, content).Bounds().Size()
	assert.Greater(t, size.X, size.Y)
}

func TestWhatIsTooLargeIsScaledDown(t *testing.T) {
	t.Parallel()
	// Adobe segments are kept, so they make a small picture a large file.
	filler := append([]byte("\xff\xee\xff\xff"), make([]byte, 0xffff-2)...)
	pixels := prepared(t, slices.Insert(card(t, 4096, 64), 2, bytes.Repeat(filler, 50)...))
	assert.Equal(t, image.Pt(2048, 32), pixels.Bounds().Size())
	assert.Equal(t, "#./..", quarters(pixels))
}

func TestAnUprightJPEGIsNotCompressedAgain(t *testing.T) {
	t.Parallel()
	original := card(t, 64, 32)
	content, err := NewPreparer().Prepare(t.Context(), "image", append(oriented(original, 1), "a motion clip"...))
	require.NoError(t, err)
	assert.Equal(t, original, content)

	padded := Pad(content, 32<<10)
	assert.GreaterOrEqual(t, len(padded), 32<<10)
	assert.Equal(t, prepared(t, original), prepared(t, padded))
}

func TestTransparencyBecomesWhite(t *testing.T) {
	t.Parallel()
	var encoded bytes.Buffer
	require.NoError(t, png.Encode(&encoded, image.NewNRGBA(image.Rect(0, 0, 8, 8))))
	assert.Equal(t, "../..", quarters(prepared(t, encoded.Bytes())))
}

func TestRefusals(t *testing.T) {
	t.Parallel()
	whole := card(t, 64, 32)
	vast := bytes.Replace(whole, []byte("\x08\x00\x20\x00\x40"), []byte("\x08\x40\x00\x40\x00"), 1)
	for want, content := range map[string][]byte{
		"selfie must be a JPEG or PNG": []byte("GIF89a"), "selfie is damaged": whole[:len(whole)-10], "selfie is over the limit of 64 megapixels": vast,
	} {
		_, err := NewPreparer().Prepare(t.Context(), "selfie", content)
		assert.ErrorContains(t, err, want)
	}
}

// starving stands for a processor that the work no longer gets: it holds the work
// up at one of its looks at the context, and ends the context meanwhile.
type starving struct {
	context.Context //nolint:containedctx // It is one.

	looks  atomic.Int32
	at     int32
	starve func()
}

func (s *starving) Err() error {
	if s.looks.Add(1) == s.at {
		s.starve()
	}
	return s.Context.Err()
}

func TestWorkInProgressIsNotWaitedForAndStops(t *testing.T) {
	t.Parallel()
	content, preparer := oriented(card(t, 2048, 1024), 6), NewPreparer()
	unhurried := &starving{Context: t.Context()}
	_, err := preparer.Prepare(unhurried, "image", content)
	require.NoError(t, err)

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	resume := make(chan struct{})
	starved := &starving{Context: ctx, at: 2, starve: func() {
		cancel()
		<-resume
	}}
	_, err = preparer.Prepare(starved, "image", content)
	require.ErrorIs(t, err, context.Canceled)
	assert.Len(t, preparer.turns, 1, "the pixels are still held")

	close(resume)
	testenv.Await(t, "the turn to be given back", func() bool { return len(preparer.turns) == 0 })
	assert.Less(t, starved.looks.Load(), unhurried.looks.Load(), "the rest of the file is not decoded")
}

func BenchmarkSidewaysPhotoOfTwelveMegapixels(b *testing.B) {
	content, preparer := oriented(card(b, 4032, 3024), 6), NewPreparer()
	for b.Loop() {
		_, err := preparer.Prepare(b.Context(), "image", content)
		require.NoError(b, err)
	}
}
