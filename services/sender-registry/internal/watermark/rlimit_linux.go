//go:build !race

package watermark

import "syscall"

// limitAddressSpace has the kernel deny writable mappings beyond limit. It
// never raises a limit that the operator has set.
func limitAddressSpace(limit uint64) error {
	var current syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_DATA, &current); err != nil {
		return err
	}
	limit = min(limit, current.Cur)
	return syscall.Setrlimit(syscall.RLIMIT_DATA, &syscall.Rlimit{Cur: limit, Max: limit})
}
