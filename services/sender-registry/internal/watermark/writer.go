package watermark

import (
	"bytes"
	"fmt"

	"github.com/klauspost/compress/zlib"
	"github.com/pdfcpu/pdfcpu/pkg/filter"
	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/types"
)

// writer serialises PDF objects as they are added (ISO 32000-1, 7.5), so that
// the file holds exactly what it was given. Its first error is kept for finish.
type writer struct {
	buf     bytes.Buffer
	offsets []int // Of object n at index n-1.
	err     error
}

func newWriter() *writer {
	w := &writer{}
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
	raw, err := deflate(data)
	if err != nil {
		w.err = err
	}
	dict["Filter"] = types.Name(filter.Flate)
	return w.add(types.StreamDict{Dict: dict, Raw: raw})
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

// deflate favours speed: its output lives for one viewing.
func deflate(data []byte) ([]byte, error) {
	var out bytes.Buffer
	zw, err := zlib.NewWriterLevel(&out, zlib.BestSpeed)
	if err != nil {
		return nil, err
	}
	if _, err := zw.Write(data); err != nil {
		return nil, err
	}
	if err := zw.Close(); err != nil {
		return nil, err
	}
	return out.Bytes(), nil
}
