package watermark

import (
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"syscall"
	"time"
)

// confine makes the current process end itself rather than exceed limits.
func confine(limits Limits) error {
	// A core dump would put the document on disk.
	if err := syscall.Setrlimit(syscall.RLIMIT_CORE, &syscall.Rlimit{}); err != nil {
		return fmt.Errorf("disable core dumps: %w", err)
	}
	maxMemory := uint64(max(limits.MaxMemoryBytes, 0))
	// The kernel's limit is a backstop for the watchdog. It counts address
	// space that the runtime has mapped but is not using, hence the slack.
	if err := limitAddressSpace(2*maxMemory + 512*mebibyte); err != nil {
		return fmt.Errorf("limit memory: %w", err)
	}

	runtime.GOMAXPROCS(2) // One for the job; one for the collector and the watchdog.
	debug.SetMaxStack(64 * mebibyte)
	debug.SetMemoryLimit(limits.MaxMemoryBytes / 4 * 3) // Garbage must not trip the watchdog.
	go watchMemory(maxMemory)

	// The parent enforces the timeout, unless it has died.
	time.AfterFunc(2*limits.Timeout, func() { os.Exit(exitOrphaned) })
	return nil
}

func watchMemory(limit uint64) {
	samples := []metrics.Sample{
		{Name: "/memory/classes/total:bytes"},
		{Name: "/memory/classes/heap/released:bytes"},
	}
	for range time.Tick(5 * time.Millisecond) {
		metrics.Read(samples)
		if samples[0].Value.Uint64()-samples[1].Value.Uint64() > limit {
			os.Exit(exitOutOfMemory)
		}
	}
}
