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
	errUnknownType    = refusal("the file is not a PDF, JPEG or PNG; convert it to one of those")
	errFileTooLarge   = refusal("the file is larger than %d MiB; upload a smaller copy", maxInputBytes/mebibyte)
	errOutputTooLarge = refusal("the watermarked copy would be larger than %d MiB; upload a smaller copy", maxOutputBytes/mebibyte)
	errLocked         = refusal("the PDF is locked with a password; upload a copy without one")
	errProtected      = refusal("the PDF is encrypted in a way that is not supported; upload an unprotected copy")
	errDynamicForm    = refusal("the PDF is a dynamic (XFA) form; print it to a new PDF and upload that")
	errNoPages        = refusal("the PDF has no pages; export it again")
	errDamagedPDF     = refusal("the PDF is damaged or incomplete; export it again")
	errDamagedPicture = refusal("the picture is damaged or incomplete; export it again")
	errUnusualJPEG    = refusal("the JPEG uses an encoding that is not supported; save it again as a standard JPEG or PNG")
)

func errTooManyPages(limit int) *RefusedError {
	return refusal("the PDF has more than %d pages; upload only the pages that matter", limit)
}

func errTooManyPixels(width, height float64, limit int) *RefusedError {
	return refusal("a picture of %.0f×%.0f is over the limit of %d pixels; upload a copy at a lower resolution", width, height, limit)
}

func errExpandsTooFar(limit int64) *RefusedError {
	return refusal("the PDF's content expands to more than %d MiB; upload a simpler copy", limit/mebibyte)
}

func errTooMuchMemory(limit int64) *RefusedError {
	return refusal("the file needs more than %d MiB of memory to open; upload a simpler copy", limit/mebibyte)
}

func errTooSlow(limit time.Duration) *RefusedError {
	return refusal("the file takes more than %s to open; upload a simpler copy", limit)
}

func refusal(format string, args ...any) *RefusedError {
	return &RefusedError{Cause: fmt.Sprintf(format, args...)}
}
