// Package picture reads JPEG, PNG, WebP and TIFF files as a picture viewer would:
// upright, on white, and with every page of a TIFF.
package picture

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/color"
	"io"
)

// MaxPixels bounds one page. A "64 megapixel" camera writes a little over 64 million.
const MaxPixels = 65_000_000

// RefusedError reports a file that cannot be read, now or later.
type RefusedError struct {
	// Problem follows the name of the file or field in a sentence, and says what to do.
	Problem string
}

func (e *RefusedError) Error() string { return "the picture " + e.Problem }

func refusal(format string, args ...any) *RefusedError {
	return &RefusedError{Problem: fmt.Sprintf(format, args...)}
}

var errDamaged = refusal("is damaged or incomplete; export it again")

func errTooManyPixels(size image.Point) *RefusedError {
	return refusal("is over the limit of 64 megapixels, at %d×%d; send a copy at a lower resolution", size.X, size.Y)
}

func errUnusual(format Format) *RefusedError {
	return refusal("is a %s in an encoding that is not supported; save it again as a standard JPEG or PNG", format.name())
}

// Page is one picture of a file. Its pixels are not decoded until it is drawn.
type Page struct {
	// stored is the size in pixels, before orientation.
	stored image.Point
	// orientation is the value of the EXIF tag.
	orientation int
	// pixelHeight is a pixel's height over its width, or 0 for square pixels.
	pixelHeight float64
	// bytesPerPixel is about how much memory decoding takes.
	bytesPerPixel int
	decode        func(context.Context) (image.Image, error)
}

// Open reads the headers of a file and returns its pages. Only a TIFF can have
// more than one. Every error is a [*RefusedError].
func Open(content []byte) (pages []Page, err error) {
	defer refuseOnPanic(&err)
	switch format, _ := Sniff(content); format {
	case JPEG:
		pages, err = openJPEG(content)
	case PNG:
		pages, err = openPNG(content)
	case WebP:
		pages, err = openWebP(content)
	case TIFF:
		pages, err = openTIFF(content)
	default:
		err = refusal("must be a JPEG or PNG, or a WebP or TIFF; %s", Describe(content))
	}
	if err != nil {
		return nil, err
	}
	for _, page := range pages {
		if page.stored.X < 1 || page.stored.Y < 1 {
			return nil, errDamaged
		}
		if page.pixelCount() > MaxPixels {
			return nil, errTooManyPixels(page.stored)
		}
	}
	return pages, nil
}

func (p Page) pixelCount() float64 { return float64(p.stored.X) * float64(p.stored.Y) }

// Size is the size of the page when it is upright and its pixels are square.
func (p Page) Size() image.Point {
	size := p.stored
	if p.pixelHeight > 0 {
		size.Y = max(1, int(float64(size.Y)*p.pixelHeight))
	}
	return turns[p.orientation].size(size)
}

// Draw decodes the page and returns it upright, on white, at the given size.
// An error is a [*RefusedError] or that of ctx.
func (p Page) Draw(ctx context.Context, size image.Point) (*image.RGBA, error) {
	pixels, err := p.pixels(ctx)
	if err != nil {
		return nil, err
	}
	return p.upright(pixels, size), nil
}

// Check decodes the page, which is the only proof that it can be drawn.
func (p Page) Check(ctx context.Context) error {
	_, err := p.pixels(ctx)
	return err
}

func (p Page) pixels(ctx context.Context) (pixels image.Image, err error) {
	defer refuseOnPanic(&err)
	pixels, err = p.decode(ctx)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return pixels, err
}

func (p Page) upright(pixels image.Image, size image.Point) *image.RGBA {
	turn := turns[p.orientation]
	return turn.apply(resize(pixels, turn.size(size)))
}

// Fit returns size, scaled down if need be so that neither side is over side.
func Fit(size image.Point, side int) image.Point {
	longest := max(size.X, size.Y, side)
	return image.Pt(max(1, size.X*side/longest), max(1, size.Y*side/longest))
}

// refuseOnPanic blames the file for a decoder's panic, since the same bytes would cause it again.
func refuseOnPanic(err *error) {
	if recover() != nil {
		*err = errDamaged
	}
}

// bytesPerPixel is the size of one decoded pixel in a colour model.
func bytesPerPixel(model color.Model) int {
	if _, paletted := model.(color.Palette); paletted {
		return 1
	}
	switch model {
	case color.GrayModel:
		return 1
	case color.Gray16Model:
		return 2
	case color.YCbCrModel:
		return 3
	case color.RGBA64Model, color.NRGBA64Model:
		return 8
	}
	return 4
}

// untilDone reads content, and fails once ctx ends, which stops a decoder.
func untilDone(ctx context.Context, content []byte) io.Reader {
	return interruptible{bytes.NewReader(content), ctx.Err}
}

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
