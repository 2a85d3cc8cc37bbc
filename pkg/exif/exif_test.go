package exif

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// block returns an EXIF block whose only entry is the orientation.
func block(value byte) []byte {
	return append([]byte("MM\x00\x2a\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00"), value, 0, 0)
}

func TestUnreadableEXIFMeansUpright(t *testing.T) {
	t.Parallel()
	sideways := block(6)
	assert.Equal(t, 6, Orientation(sideways))
	for length := range len(sideways) {
		assert.Equal(t, upright, Orientation(sideways[:length]), "cut to %d bytes", length)
	}
	assert.Equal(t, upright, Orientation(block(9)))
	assert.Equal(t, upright, Orientation([]byte("MM\x00\x2a\xff\xff\xff\xff")))
}

func TestFromPNGTakesOnlyAWholeChunk(t *testing.T) {
	t.Parallel()
	content := []byte("\x89PNG\r\n\x1a\n" + "\x00\x00\x00\x01IDAT-sum." + "\x00\x00\x00\x04eXIfdatasum.")
	assert.Equal(t, "data", string(FromPNG(content)))
	for length := range len(content) {
		assert.Nil(t, FromPNG(content[:length]), "cut to %d bytes", length)
	}
}
