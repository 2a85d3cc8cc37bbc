package watermark

import "time"

const (
	mebibyte = 1 << 20

	maxInputBytes = 20 * mebibyte
	// maxOutputBytes is room for 500 pages of dense print.
	maxOutputBytes = 192 * mebibyte
	// maxDrawingTime bounds the processor time for all of a document's pages.
	maxDrawingTime = 5 * time.Minute
	// backgroundPatience is how many times Limits.Timeout a page may take in the background.
	backgroundPatience = 9
	// startTimeout allows for compiling PDFium on a busy machine.
	startTimeout = 5 * time.Minute
)

// Limits bounds what one document may cost, and how many are drawn at once.
type Limits struct {
	MaxPages int
	// MaxMemoryBytes bounds one worker.
	MaxMemoryBytes int64
	// Timeout bounds the trial of a new document, and each page of a view. Waiting for a
	// turn is bounded by the caller's context instead.
	Timeout time.Duration
	// Concurrency is the number of workers that may run at once.
	Concurrency int
}

// DefaultLimits admits a 64-megapixel phone photograph or a long annual report.
func DefaultLimits() Limits {
	return Limits{MaxPages: 500, MaxMemoryBytes: 1024 * mebibyte, Timeout: 20 * time.Second, Concurrency: 2}
}

func (l Limits) withDefaults() Limits {
	d := DefaultLimits()
	return Limits{
		MaxPages:       positiveOr(l.MaxPages, d.MaxPages),
		MaxMemoryBytes: positiveOr(l.MaxMemoryBytes, d.MaxMemoryBytes),
		Timeout:        positiveOr(l.Timeout, d.Timeout),
		Concurrency:    positiveOr(l.Concurrency, d.Concurrency),
	}
}

func positiveOr[T ~int | ~int64](value, fallback T) T {
	if value > 0 {
		return value
	}
	return fallback
}
