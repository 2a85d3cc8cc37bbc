package watermark

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// The objects that every file has.
const (
	catalogObject = 1 + iota
	treeObject
	fontObject
)

// writer builds a PDF in which each page is one picture (ISO 32000-1, 7.5).
type writer struct {
	mark    []string
	notes   []string
	buf     bytes.Buffer
	offsets []int    // Of object n at index n-1.
	pages   []string // References, in order.
}

func newWriter(mark []string) *writer {
	w := &writer{mark: mark, offsets: make([]int, fontObject)}
	w.buf.WriteString("%PDF-1.7\n%\xe2\xe3\xcf\xd3\n")
	return w
}

// addPage takes a page that is already marked. It never fails.
func (w *writer) addPage(page Page) error {
	w.notes = append(w.notes, page.Notes...)
	if page.Image != nil {
		w.pages = append(w.pages, w.writePage(page, w.mark))
	}
	return nil
}

func (w *writer) addNotesPage(page Page) error {
	w.pages = slices.Insert(w.pages, 0, w.writePage(page, slices.Concat([]string{notesHeading}, page.Notes, w.mark)))
	return nil
}

// writePage also gives the page lines of unseen text, which repeat what we drew on it,
// so that a search finds a leaked copy's viewer.
func (w *writer) writePage(page Page, lines []string) string {
	filter := "FlateDecode"
	if page.IsJPEG {
		filter = "DCTDecode"
	}
	picture := w.addStream(fmt.Sprintf("/Type /XObject /Subtype /Image /Width %d /Height %d /ColorSpace /DeviceRGB "+
		"/BitsPerComponent %d /Filter /%s", page.Width, page.Height, page.packing().bits, filter), page.Image)

	width, height := float64(page.Width)/page.PixelsPerPoint, float64(page.Height)/page.PixelsPerPoint
	content := fmt.Appendf(nil, "q %.3f 0 0 %.3f 0 0 cm /Page Do Q\nBT 3 Tr\n", width, height)
	for i, line := range lines {
		line = spellOut(line, unicode.IsPrint)
		length := utf8.RuneCountInString(line)
		size := min(10, width/float64(length+2)/glyphWidth)
		y := height * float64(len(lines)-i) / float64(len(lines)+1)
		// The letters shown only hold the place of the ActualText, which may be in any script.
		content = fmt.Appendf(content, "/Mark %.3f Tf 1 0 0 1 0 %.3f Tm /Span <</ActualText <%s>>> BDC (%s) Tj EMC\n",
			size, y, textString(visualOrder(line)), strings.Repeat("x", length))
	}
	contents := w.addStream("", append(content, "ET"...))
	return w.add(fmt.Appendf(nil, "<</Type /Page /Parent %d 0 R /MediaBox [0 0 %.3f %.3f] /Contents %s "+
		"/Resources <</XObject <</Page %s>> /Font <</Mark %d 0 R>>>>>>", treeObject, width, height, contents, picture, fontObject))
}

func (w *writer) addStream(entries string, data []byte) string {
	return w.add(fmt.Appendf(nil, "<<%s /Length %d>>\nstream\n", entries, len(data)), data, []byte("\nendstream"))
}

// add writes an object, and returns a reference to it.
func (w *writer) add(parts ...[]byte) string {
	w.offsets = append(w.offsets, 0)
	w.put(len(w.offsets), parts...)
	return fmt.Sprintf("%d 0 R", len(w.offsets))
}

func (w *writer) put(object int, parts ...[]byte) {
	w.offsets[object-1] = w.buf.Len()
	fmt.Fprintf(&w.buf, "%d 0 obj\n", object)
	for _, part := range parts {
		w.buf.Write(part)
	}
	w.buf.WriteString("\nendobj\n")
}

func (w *writer) finish() []byte {
	w.put(catalogObject, fmt.Appendf(nil, "<</Type /Catalog /Pages %d 0 R>>", treeObject))
	w.put(treeObject, fmt.Appendf(nil, "<</Type /Pages /Kids [%s] /Count %d>>", strings.Join(w.pages, " "), len(w.pages)))
	w.put(fontObject, []byte("<</Type /Font /Subtype /Type1 /BaseFont /Courier>>"))
	start, size := w.buf.Len(), len(w.offsets)+1
	fmt.Fprintf(&w.buf, "xref\n0 %d\n0000000000 65535 f \n", size)
	for _, offset := range w.offsets {
		fmt.Fprintf(&w.buf, "%010d 00000 n \n", offset)
	}
	fmt.Fprintf(&w.buf, "trailer\n<</Size %d /Root %d 0 R>>\nstartxref\n%d\n%%%%EOF\n", size, catalogObject, start)
	return w.buf.Bytes()
}

// textString is hexadecimal, and so holds nothing that PDF syntax could mistake for its own.
func textString(text string) string {
	var b strings.Builder
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		fmt.Fprintf(&b, "%04X", unit)
	}
	return b.String()
}

var rightToLeftRun = regexp.MustCompile(`[\p{Arabic}\p{Hebrew}]([^\pL\pN]*[\p{Arabic}\p{Hebrew}])*`)

// visualOrder reverses right-to-left words. Extractors such as pdftotext take
// text to be in the order it is drawn, and reverse them back.
func visualOrder(line string) string {
	return rightToLeftRun.ReplaceAllStringFunc(line, func(run string) string {
		runes := []rune(run)
		slices.Reverse(runes)
		return string(runes)
	})
}
