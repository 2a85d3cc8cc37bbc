package watermark

import "time"

const (
	mebibyte = 1 << 20

	maxInputBytes = 20 * mebibyte
	// maxOutputBytes leaves room for a full-size PNG to compress worse here
	// than it did in the program that made it.
	maxOutputBytes = 64 * mebibyte
)

// Limits bounds what one document may cost, and how many are stamped at once.
type Limits struct {
	// MaxPixels bounds a picture, on its own or inside a PDF.
	MaxPixels int
	MaxPages  int
	// MaxMemoryBytes bounds one worker. It also sets how far a PDF may
	// decompress: to half of this in all, and a sixteenth for one page's
	// drawing instructions.
	MaxMemoryBytes int64
	// Timeout bounds one worker. Waiting for a turn is bounded by the caller's
	// context instead.
	Timeout time.Duration
	// Concurrency is the number of workers that may run at once.
	Concurrency int
}

// DefaultLimits admits a 50-megapixel phone photograph or a long annual report.
func DefaultLimits() Limits {
	return Limits{
		MaxPixels:      64_000_000,
		MaxPages:       500,
		MaxMemoryBytes: 1024 * mebibyte,
		Timeout:        20 * time.Second,
		Concurrency:    2,
	}
}

func (l Limits) withDefaults() Limits {
	d := DefaultLimits()
	return Limits{
		MaxPixels:      positiveOr(l.MaxPixels, d.MaxPixels),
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

func (l Limits) maxExpandedBytes() int64 { return l.MaxMemoryBytes / 2 }

// maxBufferedBytes bounds a stream that has to be decompressed into memory.
func (l Limits) maxBufferedBytes() int64 { return l.MaxMemoryBytes / 16 }

func (l Limits) checkPixels(width, height float64) error {
	if width*height > float64(l.MaxPixels) {
		return errTooManyPixels(width, height, l.MaxPixels)
	}
	return nil
}
