package chain

import (
	"slices"
	"sync"
	"time"
)

const windowSize = 200

// window keeps how long the latest calls took.
type window struct {
	mu       sync.Mutex
	samples  [windowSize]time.Duration
	recorded int
}

func (w *window) record(took time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.samples[w.recorded%windowSize] = took
	w.recorded++
}

func (w *window) snapshot() []time.Duration {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.samples[:min(w.recorded, windowSize)])
}

// Percentile returns the nearest-rank percentile of one or more samples, which it sorts.
func Percentile(samples []time.Duration, percent int) time.Duration {
	slices.Sort(samples)
	return samples[(len(samples)*percent+99)/100-1]
}
