package watermark

import (
	"bytes"
	"errors"
	"image/jpeg"
	"io"
	"slices"

	"github.com/klauspost/compress/zlib"
	"github.com/pdfcpu/pdfcpu/pkg/filter"
	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/types"
)

// decode returns a stream's data, and counts it against the document's limit.
func (s *source) decode(stream types.StreamDict) []byte {
	if s.err != nil {
		return nil
	}
	s.fail(stream.DecodeWithLimit(s.limits.maxBufferedBytes()))
	s.spend(int64(len(stream.Content)))
	return stream.Content
}

func (s *source) spend(size int64) {
	s.expanded += size
	if limit := s.limits.maxExpandedBytes(); s.expanded > limit {
		s.fail(errExpandsTooFar(limit))
	}
}

// vet checks a stream that is copied still compressed. A bomb would be harmless
// here, but would go off in the reviewer's browser.
func (s *source) vet(stream types.StreamDict) {
	if s.name(stream.Dict["Subtype"]) == "Image" {
		s.fail(s.limits.checkPixels(s.number(stream.Dict["Width"]), s.number(stream.Dict["Height"])))
	}
	if s.err != nil || len(stream.Raw) == 0 {
		return
	}
	if stream.HasSoleFilterNamed(filter.Flate) {
		s.measure(stream.Raw)
		return
	}

	// What an image codec produces is bounded by the pixel limit instead.
	var codec string
	if i := slices.IndexFunc(stream.FilterPipeline, isImageCodec); i >= 0 {
		codec, stream.FilterPipeline = stream.FilterPipeline[i].Name, stream.FilterPipeline[:i]
	}
	if data := s.decode(stream); codec == filter.DCT {
		// A JPEG has dimensions of its own, whatever the PDF declares.
		if size, err := jpeg.DecodeConfig(bytes.NewReader(data)); err == nil {
			s.fail(s.limits.checkPixels(float64(size.Width), float64(size.Height)))
		}
	}
}

func isImageCodec(f types.PDFFilter) bool {
	return slices.Contains([]string{filter.DCT, filter.JPX, filter.JBIG2, filter.CCITTFax}, f.Name)
}

// measure counts what deflated data expands to, without keeping any of it.
func (s *source) measure(deflated []byte) {
	zr, err := zlib.NewReader(bytes.NewReader(deflated))
	if err != nil {
		s.fail(err)
		return
	}
	size, err := io.Copy(io.Discard, io.LimitReader(zr, s.limits.maxExpandedBytes()-s.expanded+1))
	s.spend(size)
	// Enough producers botch a stream's last bytes that every reader forgives it.
	if !errors.Is(err, zlib.ErrChecksum) && !errors.Is(err, io.ErrUnexpectedEOF) {
		s.fail(err)
	}
}
