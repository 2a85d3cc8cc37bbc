package watermark

import (
	"fmt"
	"time"
)

// RefusedError reports a document that cannot be watermarked, now or later.
type RefusedError struct {
	// Cause tells the uploader what is wrong and what to do about it. It never
	// quotes the document.
	Cause string
}

func (e *RefusedError) Error() string { return "document refused: " + e.Cause }

var (
	errFileTooLarge   = refusal("the file is larger than %d MiB; upload a smaller copy", maxInputBytes/mebibyte)
	errOutputTooLarge = refusal("the watermarked copy would be larger than %d MiB; upload fewer pages", maxOutputBytes/mebibyte)
	errLocked         = refusal("the PDF is locked with a password; upload a copy without one")
	errProtected      = refusal("the PDF is encrypted in a way that is not supported; upload an unprotected copy")
	errDynamicForm    = refusal("the PDF is a dynamic (XFA) form; print it to a new PDF and upload that")
	errPortfolio      = refusal("the PDF is a portfolio, which holds other files; upload each of those by itself")
	errNoPages        = refusal("the PDF has no pages; export it again")
	errDamagedPDF     = refusal("the PDF is damaged or incomplete; export it again")
	errBlankPDF       = refusal("the PDF shows only blank pages, and may be damaged; export it again")
)

func errTooManyPages(limit int) *RefusedError {
	return refusal("the document has more than %d pages; upload only the pages that matter", limit)
}

func errTooManyPixels(width, height uint) *RefusedError {
	return refusal("the PDF has a picture over the limit of 64 megapixels, at %d×%d; upload a copy at a lower resolution", width, height)
}

func errTooMuchMemory(limit int64) *RefusedError {
	return refusal("the file needs more than %d MiB of memory to open; upload a simpler copy", limit/mebibyte)
}

func errTooSlow(limit time.Duration) *RefusedError {
	return refusal("the file takes more than %s to draw; upload a simpler copy", limit)
}

func refusal(format string, args ...any) *RefusedError {
	return &RefusedError{Cause: fmt.Sprintf(format, args...)}
}
