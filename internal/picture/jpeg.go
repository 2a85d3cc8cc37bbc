package picture

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"image"
	"image/color"
	"image/jpeg"
	"iter"
	"slices"
	"sync"

	"github.com/bonafide-trust/bonafide/pkg/exif"
)

// JPEG markers (ITU-T T.81, table B.1).
const (
	markerBaseline    = 0xc0
	markerExtended    = 0xc1
	markerProgressive = 0xc2
	markerHuffman     = 0xc4
	markerFirstRST    = 0xd0
	markerLastRST     = 0xd7
	markerScan        = 0xda
	markerQuantiser   = 0xdb
	markerRestart     = 0xdd
	markerAdobe       = 0xee

	startOfImage = "\xff\xd8"
	endOfImage   = "\xff\xd9"
)

func openJPEG(content []byte) ([]Page, error) {
	bare, metadata, err := bareJPEG(content)
	if err != nil {
		return nil, err
	}
	config, err := jpeg.DecodeConfig(bytes.NewReader(bare))
	if err != nil {
		return nil, jpegRefusal(err)
	}
	page := Page{
		stored:        image.Pt(config.Width, config.Height),
		orientation:   exif.Orientation(metadata),
		bytesPerPixel: bytesPerPixel(config.ColorModel),
		decode:        func(ctx context.Context) (image.Image, error) { return decodeJPEG(ctx, bare) },
	}
	const coefficientBytes = 4
	frame := readFrame(bare)
	switch {
	case config.ColorModel == color.YCbCrModel && frame.hasSeparateScans():
		page.bytesPerPixel += coefficientBytes
		page.decode = func(ctx context.Context) (image.Image, error) { return frame.decodeByComponent(ctx, bare) }
	case len(frame.components) > 1 && frame.restarts && frame.separateScans > 0 && frame.components[0].sampling != image.Pt(1, 1):
		return nil, errUnusual(JPEG) // image/jpeg misreads these, and only YCbCr is read by component.
	case frame.marker == markerProgressive:
		page.bytesPerPixel += coefficientBytes * len(frame.components)
	case config.ColorModel == color.CMYKModel, config.ColorModel == color.RGBAModel:
		page.bytesPerPixel *= 2 // The decoder interleaves its planes into a copy.
	}
	return []Page{page}, nil
}

// bareJPEG parts a JPEG from its metadata, and adds what cameras leave out.
func bareJPEG(content []byte) (bare, metadata []byte, err error) {
	bare, metadata, ok := exif.StripJPEG(content)
	if !ok {
		// Only the last marker may be missing. If more is, decoding fails.
		bare, metadata, ok = exif.StripJPEG(slices.Concat(content, []byte(endOfImage)))
	}
	if !ok {
		return nil, nil, errDamaged
	}
	return withHuffmanTables(bare), metadata, nil
}

func decodeJPEG(ctx context.Context, content []byte) (image.Image, error) {
	pixels, err := jpeg.Decode(untilDone(ctx, content))
	if err != nil {
		return nil, jpegRefusal(err)
	}
	return pixels, nil
}

func jpegRefusal(err error) error {
	if _, unsupported := errors.AsType[jpeg.UnsupportedError](err); unsupported {
		return errUnusual(JPEG)
	}
	return errDamaged
}

// withHuffmanTables completes a frame from a webcam or a video, which relies on the
// standard tables without stating them. Any other content is returned as it is.
func withHuffmanTables(content []byte) []byte {
	for s := range segments(content) {
		switch s.marker {
		case markerHuffman:
			return content
		case markerScan:
			return slices.Concat(content[:s.offset], standardHuffmanTables(), content[s.offset:])
		}
	}
	return content
}

// standardHuffmanTables returns a segment with the tables of T.81, annex K, which
// are the ones that image/jpeg writes.
var standardHuffmanTables = sync.OnceValue(func() []byte {
	var sample bytes.Buffer
	_ = jpeg.Encode(&sample, image.NewRGBA(image.Rect(0, 0, 1, 1)), nil) // A buffer takes any write.
	var tables []byte
	for s := range segments(sample.Bytes()) {
		if s.marker == markerHuffman {
			tables = appendSegment(tables, s.marker, s.body)
		}
	}
	return tables
})

// segment is a marker and what follows it.
type segment struct {
	offset int
	marker byte
	body   []byte
	// coded is the compressed data that follows the body of a scan.
	coded []byte
}

// segments walks a JPEG until its end, or until it stops making sense.
func segments(content []byte) iter.Seq[segment] {
	return func(yield func(segment) bool) {
		const headerSize = 4
		for at := len(startOfImage); at+headerSize <= len(content) && content[at] == 0xff; {
			end := at + 2 + int(binary.BigEndian.Uint16(content[at+2:]))
			if end < at+headerSize || end > len(content) {
				return
			}
			s := segment{offset: at, marker: content[at+1], body: content[at+headerSize : end]}
			if s.marker == markerScan {
				s.coded = content[end : end+codedLength(content[end:])]
			}
			if !yield(s) {
				return
			}
			at = end + len(s.coded)
		}
	}
}

// codedLength is the distance to the first marker that is not a restart marker.
func codedLength(data []byte) int {
	for i := 0; i+1 < len(data); i++ {
		if next := data[i+1]; data[i] == 0xff && next != 0 && next != 0xff && !isRestart(next) {
			return i
		}
	}
	return len(data)
}

func isRestart(marker byte) bool { return marker >= markerFirstRST && marker <= markerLastRST }

func appendSegment(file []byte, marker byte, body []byte) []byte {
	file = append(file, 0xff, marker)
	file = binary.BigEndian.AppendUint16(file, uint16(len(body)+2)) //nolint:gosec // A body came from a segment, or is a few bytes.
	return append(file, body...)
}
