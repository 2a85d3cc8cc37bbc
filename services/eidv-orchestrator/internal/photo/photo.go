// Package photo turns an uploaded image into an upright JPEG that a vendor will
// take, with none of the camera's metadata, such as where it was.
package photo

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/jpeg"
	_ "image/png" // Registers the decoder.
	"io"
	"runtime"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/exif"
)

const (
	// MaxBytes is Onfido's limit for a document, the tighter of its two.
	MaxBytes = 3_000_000
	// maxSide leaves a card that fills half the frame at about 300 dots an inch.
	maxSide = 2048
	quality = 88
	upright = 1
)

// maxMegapixels covers phone cameras. A PNG's pixels take more memory.
var maxMegapixels = map[string]int{"jpeg": 64, "png": 26}

// Preparer bounds how many images are held as pixels at once.
type Preparer struct{ turns chan struct{} }

// NewPreparer returns a Preparer that works on one image for each processor.
func NewPreparer() *Preparer { return &Preparer{turns: make(chan struct{}, runtime.GOMAXPROCS(0))} }

// Prepare returns the JPEG of a JPEG or a PNG. A refusal names the given field.
// It returns as soon as ctx ends.
func (p *Preparer) Prepare(ctx context.Context, field string, content []byte) ([]byte, error) {
	size, format, err := image.DecodeConfig(bytes.NewReader(content))
	limit, taken := maxMegapixels[format]
	switch {
	case err != nil || !taken || size.Width < 1 || size.Height < 1:
		return nil, apierror.InvalidField(field, "must be a JPEG or PNG image")
	case float64(size.Width)*float64(size.Height) > float64(limit)*1e6:
		return nil, apierror.InvalidField(field, "is over the limit of %d megapixels", limit)
	}
	select {
	case p.turns <- struct{}{}:
	case <-ctx.Done():
		return nil, ctx.Err()
	}

	// The work notices ctx only between its steps, so it is not waited for. It keeps
	// its turn for as long as it holds pixels.
	var (
		prepared []byte
		failure  error
		done     = make(chan struct{})
	)
	go func() {
		defer close(done)
		defer func() {
			<-p.turns
			// Out here, the server would not keep one strange file from ending the process.
			if recovered := recover(); recovered != nil {
				failure = fmt.Errorf("prepare an image: panic: %v", recovered)
			}
		}()
		prepared, failure = prepare(ctx, field, format, content)
	}()
	select {
	case <-done:
		return prepared, failure
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// interruptible ends a decoder's work with its context.
type interruptible struct {
	io.Reader
	err func() error
}

func (r interruptible) Read(p []byte) (int, error) {
	if err := r.err(); err != nil {
		return 0, err
	}
	return r.Reader.Read(p)
}

func prepare(ctx context.Context, field, format string, content []byte) ([]byte, error) {
	var metadata []byte
	whole := true
	if format == "jpeg" {
		content, metadata, whole = exif.StripJPEG(content)
	} else {
		metadata = exif.FromPNG(content)
	}
	pixels, _, err := image.Decode(interruptible{bytes.NewReader(content), ctx.Err})
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case err != nil || !whole:
		return nil, apierror.InvalidField(field, "is damaged or cut short")
	}
	orientation := exif.Orientation(metadata)
	// Compressing again blurs the fine print that a forgery check looks at.
	if format == "jpeg" && orientation == upright && len(content) <= MaxBytes {
		return content, nil
	}
	for side := maxSide; ctx.Err() == nil; side = side * 3 / 4 {
		var encoded bytes.Buffer
		err := jpeg.Encode(&encoded, redraw(pixels, orientation, side), &jpeg.Options{Quality: quality})
		if err != nil || encoded.Len() <= MaxBytes {
			return encoded.Bytes(), err
		}
	}
	return nil, ctx.Err()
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
