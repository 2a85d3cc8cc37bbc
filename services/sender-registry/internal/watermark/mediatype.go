package watermark

import (
	"bytes"

	"github.com/gabriel-vasile/mimetype"

	"github.com/bonafide-trust/bonafide/internal/picture"
)

const (
	mediaPDF     = "application/pdf"
	pdfSignature = "%PDF-"
	// maxPreamble is room for the headers or warnings that a download script puts before a PDF.
	maxPreamble = 4096
)

// MediaType reports whether content starts like a PDF or a picture that can be read,
// and which. Only [Stamper.Check] can tell whether the rest of it is sound.
func MediaType(content []byte) (mime string, ok bool) {
	if format, ok := picture.Sniff(content); ok {
		return string(format), true
	}
	if _, ok := trimPreamble(content); ok {
		return mediaPDF, true
	}
	return "", false
}

// UnknownType says why a file that MediaType does not know is refused, and what to do.
func UnknownType(content []byte) string {
	return "a document must be a PDF, JPEG, PNG, WebP or TIFF file; " + picture.Describe(content)
}

// trimPreamble returns a PDF from its header on. Readers pass over what comes before.
func trimPreamble(content []byte) (pdf []byte, found bool) {
	content = bytes.TrimLeft(bytes.TrimPrefix(content, []byte("\xef\xbb\xbf")), " \t\r\n")
	at := bytes.Index(content[:min(len(content), maxPreamble)], []byte(pdfSignature))
	if at < 0 {
		return nil, false
	}
	// Text can mention the header, and an archive can hold several PDFs uncompressed.
	if at > 0 && (!bytes.Contains(content[at:], []byte("endobj")) || isContainer(content[:at])) {
		return nil, false
	}
	return content[at:], true
}

func isContainer(start []byte) bool {
	for kind := mimetype.Detect(start); kind != nil; kind = kind.Parent() {
		switch kind.String() {
		case "application/zip", "application/x-tar", "application/vnd.rar", "application/x-7z-compressed", "application/x-ole-storage":
			return true
		}
	}
	return false
}

// isCutShort finds a PDF with objects after its last trailer. PDFium would repair it,
// and silently lose what was cut off.
func isCutShort(pdf []byte) bool {
	end := -1
	for _, keyword := range []string{"%%EOF", "startxref", "trailer"} {
		end = max(end, bytes.LastIndex(pdf, []byte(keyword)))
	}
	return end < 0 || bytes.Contains(pdf[end:], []byte(" 0 obj"))
}
