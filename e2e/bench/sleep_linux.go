package main

import (
	"syscall"
	"time"
)

// sleepUntil goes to the kernel, because Go's timers round up to a millisecond.
func sleepUntil(due time.Time) {
	for wait := time.Until(due); wait > 0; wait = time.Until(due) {
		_ = syscall.Nanosleep(new(syscall.NsecToTimespec(int64(wait))), nil)
	}
}
