// Package photo turns an uploaded image into an upright JPEG that a vendor will
// take, with none of the camera's metadata, such as where it was.
package photo

import (
	"bytes"
	"context"

	"github.com/bonafide-trust/bonafide/internal/picture"
)

// MaxBytes is Onfido's limit for a document, the tighter of its two.
const MaxBytes = 3_000_000

// Preparer bounds how many images are held as pixels at once.
type Preparer struct{ converter *picture.Converter }

// NewPreparer returns a Preparer that works on up to one image for each processor.
func NewPreparer() *Preparer { return &Preparer{converter: picture.NewConverter(MaxBytes)} }

// Prepare returns the JPEG of a JPEG, PNG, WebP or TIFF. A refusal names the given
// field. It returns as soon as ctx ends.
func (p *Preparer) Prepare(ctx context.Context, field string, content []byte) ([]byte, error) {
	return p.converter.JPEG(ctx, field, content)
}

// Pad lengthens a prepared JPEG to at least size bytes, of at most 64 KiB, with a
// blank comment. Its pixels stay as they are.
func Pad(content []byte, size int) []byte {
	const startOfImage, commentMarker = 2, "\xff\xfe"
	missing := size - len(content)
	if missing <= 0 {
		return content
	}
	length := missing + 2 // A segment's length counts its own two bytes.
	return bytes.Join([][]byte{
		content[:startOfImage], []byte(commentMarker), {byte(length >> 8 & 0xff), byte(length & 0xff)}, bytes.Repeat([]byte(" "), missing), content[startOfImage:],
	}, nil)
}
