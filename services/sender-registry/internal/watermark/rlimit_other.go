//go:build !linux || race

package watermark

// limitAddressSpace leaves memory to the watchdog: macOS does not enforce such
// a limit, and the race detector's shadow memory would not fit in one.
func limitAddressSpace(uint64) error { return nil }
