package picture

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image/jpeg"
	"runtime"

	"golang.org/x/sync/semaphore"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
)

const (
	// memoryBudget bounds the decoded pixels that one Converter holds at once.
	memoryBudget = 512 << 20
	// manyPixels is the size from which a picture's memory is worth collecting at once.
	manyPixels = 20_000_000
	// maxVendorPixels is Onfido's limit, which a "64 megapixel" photo just exceeds.
	maxVendorPixels = 64_000_000
	// maxSide leaves a card that fills half the frame at about 300 dots an inch.
	maxSide = 2048
	quality = 88
)

var errTooMuchMemory = refusal("needs more than %d MiB of memory to read; send a copy at a lower resolution, as JPEG", memoryBudget>>20)

// Converter makes pictures fit for identity vendors, who take only JPEG and PNG. It is
// safe for concurrent use, and bounds the processors and memory that the work takes.
// Its refusals are API errors that name the given field.
type Converter struct {
	maxBytes int
	memory   *semaphore.Weighted
}

// NewConverter returns a Converter whose JPEGs have at most maxBytes.
func NewConverter(maxBytes int) *Converter {
	return &Converter{maxBytes: maxBytes, memory: semaphore.NewWeighted(memoryBudget)}
}

// JPEGOrPNG leaves a JPEG or PNG for the vendor to judge, only adding the Huffman tables
// that a webcam's frame lacks. It converts other formats as [Converter.JPEG] does.
func (c *Converter) JPEGOrPNG(ctx context.Context, field string, content []byte) ([]byte, error) {
	switch format, known := Sniff(content); {
	case !known:
		return nil, apierror.InvalidField(field, "must be a JPEG or a PNG, or a WebP or TIFF; %s", Describe(content))
	case format == JPEG:
		return withHuffmanTables(content), nil
	case format == PNG:
		return content, nil
	}
	return c.JPEG(ctx, field, content)
}

// JPEG returns a picture as an upright JPEG with none of the camera's metadata, such as
// where it was taken. It returns as soon as ctx ends.
func (c *Converter) JPEG(ctx context.Context, field string, content []byte) ([]byte, error) {
	converted, err := c.convertInTurn(ctx, content)
	if refused, ok := errors.AsType[*RefusedError](err); ok {
		return nil, apierror.InvalidField(field, "%s", refused.Problem)
	}
	return converted, err
}

func (c *Converter) convertInTurn(ctx context.Context, content []byte) ([]byte, error) {
	pages, err := Open(content)
	if err != nil {
		return nil, err
	}
	if len(pages) > 1 {
		return nil, refusal("is a TIFF of %d pages; send one picture", len(pages))
	}
	page := pages[0]
	// Even a small picture takes a processor's share, so that no more run than there are processors.
	share := max(int64(page.pixelCount())*int64(page.bytesPerPixel), memoryBudget/int64(runtime.GOMAXPROCS(0)))
	if share > memoryBudget {
		return nil, errTooMuchMemory
	}
	if err := c.memory.Acquire(ctx, share); err != nil {
		return nil, err
	}

	// The work notices ctx only between its steps, so it is not waited for. It keeps
	// its share for as long as it holds pixels.
	type outcome struct {
		converted []byte
		err       error
	}
	done := make(chan outcome, 1)
	go func() {
		defer c.memory.Release(share)
		converted, err := c.convert(ctx, page, content)
		done <- outcome{converted, err}
		if page.pixelCount() > manyPixels {
			runtime.GC()
		}
	}()
	select {
	case result := <-done:
		return result.converted, result.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (c *Converter) convert(ctx context.Context, page Page, content []byte) (converted []byte, err error) {
	defer func() {
		// In this goroutine, the server would not keep one strange file from ending the process.
		if recovered := recover(); recovered != nil {
			err = fmt.Errorf("convert a picture: panic: %v", recovered)
		}
	}()
	pixels, err := page.pixels(ctx)
	if err != nil {
		return nil, err
	}
	// Compressing again blurs the fine print that a forgery check looks at.
	if format, _ := Sniff(content); format == JPEG && turns[page.orientation] == (turn{}) && page.pixelCount() <= maxVendorPixels {
		if bare, _, err := bareJPEG(content); err == nil && len(bare) <= c.maxBytes {
			return bare, nil
		}
	}
	for side := maxSide; ctx.Err() == nil; side = side * 3 / 4 {
		var encoded bytes.Buffer
		err := jpeg.Encode(&encoded, page.upright(pixels, Fit(page.Size(), side)), &jpeg.Options{Quality: quality})
		if err != nil || encoded.Len() <= c.maxBytes {
			return encoded.Bytes(), err
		}
	}
	return nil, ctx.Err()
}
