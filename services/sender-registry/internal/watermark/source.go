package watermark

import (
	"bytes"
	"context"
	"errors"
	"math"

	"github.com/pdfcpu/pdfcpu/pkg/filter"
	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu"
	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/model"
	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/types"
)

const pdfSignature = "%PDF-"

// source reads the objects of an uploaded PDF. As in PDF readers, an entry that
// is missing or of the wrong type reads as its zero value. The first failure is
// kept in err, always as a refusal.
type source struct {
	xref     *model.XRefTable
	limits   Limits
	expanded int64 // Bytes decompressed so far.
	err      error
}

// openSource parses and decrypts content. It skips pdfcpu's validation, which
// rejects many files that display well over parts that are not copied anyway.
func openSource(ctx context.Context, content []byte, limits Limits) (*source, error) {
	// pdfcpu would repair a truncated file, silently losing what was cut off.
	end := bytes.LastIndex(content, []byte("%%EOF"))
	if end < 0 || bytes.Contains(content[end:], []byte(" 0 obj")) {
		return nil, errDamagedPDF
	}

	config := model.NewStatelessConfiguration() // The default one creates a folder.
	config.Limits.MaxDecodeBytes = limits.maxBufferedBytes()
	s := &source{limits: limits}
	parsed, err := pdfcpu.Read(ctx, bytes.NewReader(trimPreamble(content)), config)
	if err != nil {
		s.fail(err)
		return nil, s.err
	}
	s.xref = parsed.XRefTable
	return s, nil
}

// fail records err as a refusal. pdfcpu's own words may quote the document, so
// they go no further.
func (s *source) fail(err error) {
	switch {
	case err == nil, s.err != nil:
	case errors.As(err, new(*RefusedError)):
		s.err = err
	case errors.Is(err, pdfcpu.ErrWrongPassword):
		s.err = errLocked
	case errors.Is(err, pdfcpu.ErrUnsupportedEncryptionFeature):
		s.err = errProtected
	case errors.Is(err, filter.ErrDecodeLimitExceeded):
		s.err = errExpandsTooFar(s.limits.maxBufferedBytes())
	default:
		s.err = errDamagedPDF
	}
}

func (s *source) resolve(o types.Object) types.Object {
	resolved, err := s.xref.Dereference(o)
	s.fail(err)
	return resolved
}

func (s *source) dict(o types.Object) types.Dict {
	dict, _ := s.resolve(o).(types.Dict)
	return dict
}

func (s *source) array(o types.Object) types.Array {
	array, _ := s.resolve(o).(types.Array)
	return array
}

func (s *source) stream(o types.Object) (types.StreamDict, bool) {
	stream, ok := s.resolve(o).(types.StreamDict)
	return stream, ok
}

func (s *source) name(o types.Object) string {
	name, _ := s.resolve(o).(types.Name)
	return string(name)
}

func (s *source) boolean(o types.Object) bool {
	value, _ := s.resolve(o).(types.Boolean)
	return bool(value)
}

func (s *source) text(o types.Object) string {
	text, err := types.StringOrHexLiteral(s.resolve(o))
	if err != nil || text == nil {
		return ""
	}
	return *text
}

// number is clamped to PDF's integer range, which keeps the geometry finite.
func (s *source) number(o types.Object) float64 {
	var n float64
	switch o := s.resolve(o).(type) {
	case types.Integer:
		n = float64(o)
	case types.Float:
		n = float64(o)
	}
	if math.IsNaN(n) {
		return 0
	}
	return min(max(n, math.MinInt32), math.MaxInt32)
}

func (s *source) rect(o types.Object) rect {
	a := s.array(o)
	if len(a) < 4 {
		return rect{}
	}
	return rectBetween(s.number(a[0]), s.number(a[1]), s.number(a[2]), s.number(a[3]))
}

// matrix reads as the identity when missing.
func (s *source) matrix(o types.Object) matrix {
	m := identity
	if a := s.array(o); len(a) == len(m) {
		for i := range m {
			m[i] = s.number(a[i])
		}
	}
	return m
}
