package picture

import (
	"bytes"
	"context"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/jpeg"
	"os"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/picture/picturetest"
	"github.com/bonafide-trust/bonafide/internal/testenv"
)

const maxBytes = 3_000_000

func converted(t *testing.T, content []byte) image.Image {
	t.Helper()
	content, err := NewConverter(maxBytes).JPEG(t.Context(), "image", content)
	require.NoError(t, err)
	assert.LessOrEqual(t, len(content), maxBytes)
	assert.NotContains(t, string(content), "Exif")
	pixels, err := jpeg.Decode(bytes.NewReader(content))
	require.NoError(t, err)
	return pixels
}

func TestEveryFormatBecomesAnUprightJPEG(t *testing.T) {
	t.Parallel()
	for _, content := range [][]byte{
		oriented(card(t, 64, 96, "bwgk"), 6), encodePNG(t, paint(image.NewNRGBA(image.Rect(0, 0, 96, 64)), "gbk ")),
		picturetest.File(t, "sideways.webp"), picturetest.File(t, "sideways.tiff"),
	} {
		pixels := converted(t, content)
		assert.Equal(t, "gbkw", quarters(pixels))
		assert.Equal(t, image.Pt(96, 64), pixels.Bounds().Size())
	}
}

func TestAPhotoFromAPhone(t *testing.T) {
	t.Parallel()
	content, err := os.ReadFile(testenv.ReferenceFile(t, "data/documents/Landscape_6.jpg"))
	require.NoError(t, err)
	assert.Equal(t, image.Pt(1800, 1200), converted(t, content).Bounds().Size())
}

func TestWhatIsTooLargeIsScaledDown(t *testing.T) {
	t.Parallel()
	// Adobe segments are kept, so they make a small picture a large file.
	filler := appendSegment(nil, markerAdobe, make([]byte, 0xffff-2))
	pixels := converted(t, slices.Insert(card(t, 4096, 64, "gbkw"), 2, bytes.Repeat(filler, 50)...))
	assert.Equal(t, image.Pt(2048, 32), pixels.Bounds().Size())
	assert.Equal(t, "gbkw", quarters(pixels))
}

func TestAnUprightJPEGIsNotCompressedAgain(t *testing.T) {
	t.Parallel()
	original := card(t, 64, 32, "gbkw")
	content, err := NewConverter(maxBytes).JPEG(t.Context(), "image", append(oriented(original, 1), "a motion clip"...))
	require.NoError(t, err)
	assert.Equal(t, original, content)
}

func TestOnePictureMeansOnePage(t *testing.T) {
	t.Parallel()
	_, err := NewConverter(maxBytes).JPEG(t.Context(), "selfie", picturetest.File(t, "two-pages.tiff"))
	assert.ErrorContains(t, err, "selfie is a TIFF of 2 pages; send one picture")
}

func TestTooMuchMemoryIsRefusedFromTheHeader(t *testing.T) {
	t.Parallel()
	header := []byte("IHDR\x00\x00\x1f\x40\x00\x00\x1f\x40\x10\x06\x00\x00\x01") // 8000×8000, 16-bit RGBA, interlaced.
	header = binary.BigEndian.AppendUint32(header, crc32.ChecksumIEEE(header))
	content := append([]byte("\x89PNG\r\n\x1a\n\x00\x00\x00\x0d"), header...)
	_, err := NewConverter(maxBytes).JPEG(t.Context(), "selfie", content)
	assert.ErrorContains(t, err, "selfie needs more than 512 MiB of memory")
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
	content := oriented(card(t, 2048, 1024, "gbkw"), 6)
	unhurried := &starving{Context: t.Context()}
	_, err := NewConverter(maxBytes).JPEG(unhurried, "image", content)
	require.NoError(t, err)

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	resume := make(chan struct{})
	starved := &starving{Context: ctx, at: 2, starve: func() {
		cancel()
		<-resume
	}}
	converter := NewConverter(maxBytes)
	_, err = converter.JPEG(starved, "image", content)
	require.ErrorIs(t, err, context.Canceled)
	assert.False(t, converter.memory.TryAcquire(memoryBudget), "the pixels are still held")

	close(resume)
	require.NoError(t, converter.memory.Acquire(t.Context(), memoryBudget))
	assert.Less(t, starved.looks.Load(), unhurried.looks.Load(), "the rest of the file is not decoded")
}

func BenchmarkSidewaysPhotoOfTwelveMegapixels(b *testing.B) {
	content, converter := oriented(card(b, 4032, 3024, "gbkw"), 6), NewConverter(maxBytes)
	for b.Loop() {
		_, err := converter.JPEG(b.Context(), "image", content)
		require.NoError(b, err)
	}
}
