package watermark

import (
	"bytes"
	"cmp"
	"fmt"

	"github.com/klauspost/compress/zlib"
	"github.com/pdfcpu/pdfcpu/pkg/filter"
	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/types"
)

// writer serialises PDF objects as they are added (ISO 32000-1, 7.5), so that
// the file holds exactly what it was given. Its first error is kept for finish.
type writer struct {
	buf        bytes.Buffer
	offsets    []int // Of object n at index n-1.
	compressor *zlib.Writer
	err        error
}

func newWriter() *writer {
	// Speed over size: the file lives for one viewing.
	compressor, err := zlib.NewWriterLevel(nil, zlib.BestSpeed)
	w := &writer{compressor: compressor, err: err}
	w.buf.WriteString("%PDF-1.7\n%\xe2\xe3\xcf\xd3\n")
	return w
}

// reserve names an object that will be put later.
func (w *writer) reserve() types.IndirectRef {
	w.offsets = append(w.offsets, 0)
	return types.IndirectRef{ObjectNumber: types.Integer(len(w.offsets))}
}

// put writes a reserved object. A stream must be encoded already.
func (w *writer) put(ref types.IndirectRef, object types.Object) {
	if w.err != nil {
		return
	}
	w.offsets[ref.ObjectNumber-1] = w.buf.Len()
	fmt.Fprintf(&w.buf, "%d 0 obj\n", ref.ObjectNumber)
	switch o := object.(type) {
	case nil:
		w.buf.WriteString("null")
	case types.StreamDict:
		o.Dict["Length"] = types.Integer(len(o.Raw))
		w.buf.WriteString(o.PDFString() + "\nstream\n")
		w.buf.Write(o.Raw)
		w.buf.WriteString("\nendstream")
	default:
		w.buf.WriteString(o.PDFString())
	}
	w.buf.WriteString("\nendobj\n")

	const xrefEntryBytes = 20
	if w.buf.Len()+xrefEntryBytes*len(w.offsets) > maxOutputBytes {
		w.err = errOutputTooLarge
	}
}

func (w *writer) add(object types.Object) types.IndirectRef {
	ref := w.reserve()
	w.put(ref, object)
	return ref
}

// addCompressed adds data as a stream, completing dict to describe it.
func (w *writer) addCompressed(dict types.Dict, data []byte) types.IndirectRef {
	dict["Filter"] = types.Name(filter.Flate)
	return w.add(types.StreamDict{Dict: dict, Raw: w.deflate(data)})
}

func (w *writer) finish(catalog types.IndirectRef) ([]byte, error) {
	if w.err != nil {
		return nil, w.err
	}
	start, size := w.buf.Len(), len(w.offsets)+1
	fmt.Fprintf(&w.buf, "xref\n0 %d\n0000000000 65535 f \n", size)
	for _, offset := range w.offsets {
		fmt.Fprintf(&w.buf, "%010d 00000 n \n", offset)
	}
	trailer := types.Dict{"Size": types.Integer(size), "Root": catalog}
	fmt.Fprintf(&w.buf, "trailer\n%s\nstartxref\n%d\n%%%%EOF\n", trailer.PDFString(), start)
	return w.buf.Bytes(), nil
}

// deflate shares one compressor, which costs more to set up than most pages do
// to compress.
func (w *writer) deflate(data []byte) []byte {
	var out bytes.Buffer
	w.compressor.Reset(&out)
	_, err := w.compressor.Write(data)
	w.err = cmp.Or(w.err, err, w.compressor.Close())
	return out.Bytes()
}
