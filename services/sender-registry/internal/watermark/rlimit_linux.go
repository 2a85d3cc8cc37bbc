//go:build !race

package watermark

import "syscall"

// limitAddressSpace has the kernel deny writable mappings beyond limit.
func limitAddressSpace(limit uint64) error { return lowerLimit(syscall.RLIMIT_DATA, limit) }
