// Package watermark turns a PDF, JPEG or PNG into a PDF whose every page says
// who viewed it and when.
//
// The result is a new document. It takes from the original only what its pages
// show and draws the mark over that, so attachments, scripts, metadata and live
// annotations are never carried over. pdfcpu parses and decrypts; its own
// stamping is not used, because that leaves annotations above the stamp, trusts
// a page to restore its graphics state and expands %-placeholders in the text.
//
// Documents come from strangers, so each is opened in a short-lived copy of the
// running executable: see [ServeIfWorker]. Nothing is written to disk.
//
// The mark deters leaks and attributes them. It is not redaction: someone with
// a PDF editor can separate it from the page beneath.
package watermark

import (
	"bytes"
	"context"
)

// Stamper watermarks documents. It is safe for concurrent use.
type Stamper struct {
	limits Limits
	slots  chan struct{}
}

// New returns a Stamper. A limit that is not positive takes its default.
func New(limits Limits) *Stamper {
	limits = limits.withDefaults()
	return &Stamper{limits: limits, slots: make(chan struct{}, limits.Concurrency)}
}

// Stamp returns content as a PDF with mark on every page. A [*RefusedError]
// blames the document; any other error is worth retrying.
func (s *Stamper) Stamp(ctx context.Context, content []byte, mark Mark) ([]byte, error) {
	if len(content) > maxInputBytes {
		return nil, errFileTooLarge
	}
	if _, ok := MediaType(content); !ok {
		return nil, errUnknownType
	}

	select {
	case s.slots <- struct{}{}:
		defer func() { <-s.slots }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	return runWorker(ctx, job{Content: content, Lines: mark.lines(), Limits: s.limits})
}

const (
	mediaPDF  = "application/pdf"
	mediaJPEG = "image/jpeg"
	mediaPNG  = "image/png"
)

// MediaType reports whether content starts like a PDF, a JPEG or a PNG, and
// which. Only [Stamper.Stamp] can tell whether the rest of it is sound.
func MediaType(content []byte) (mime string, ok bool) {
	switch {
	case bytes.HasPrefix(content, []byte(jpegSignature)):
		return mediaJPEG, true
	case bytes.HasPrefix(content, []byte(pngSignature)):
		return mediaPNG, true
	case bytes.HasPrefix(trimPreamble(content), []byte(pdfSignature)):
		return mediaPDF, true
	}
	return "", false
}

// trimPreamble drops the byte-order mark and blank lines that careless download
// scripts put before a PDF. Anything more would let other formats pass as one.
func trimPreamble(content []byte) []byte {
	return bytes.TrimLeft(bytes.TrimPrefix(content, []byte("\xef\xbb\xbf")), " \t\r\n")
}
