package watermark

import (
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/tetratelabs/wazero/experimental"
)

// confine has the kernel end the current process rather than let it go far past its limits.
func confine(limits Limits) error {
	// A core dump would put the document on disk.
	if err := syscall.Setrlimit(syscall.RLIMIT_CORE, &syscall.Rlimit{}); err != nil {
		return fmt.Errorf("disable core dumps: %w", err)
	}
	// The parent enforces time, unless it has died. A timer here might never fire,
	// because the Go runtime cannot interrupt compiled WebAssembly.
	if err := lowerLimit(syscall.RLIMIT_CPU, uint64((startTimeout + maxDrawingTime).Seconds())); err != nil {
		return fmt.Errorf("limit processor time: %w", err)
	}
	// This is a backstop for the watchdog. It counts address space that is mapped
	// but not in use, hence the slack.
	if err := limitAddressSpace(2*uint64(max(limits.MaxMemoryBytes, 0)) + 1024*mebibyte); err != nil {
		return fmt.Errorf("limit memory: %w", err)
	}
	runtime.GOMAXPROCS(2) // One for the job; one for the collector and the watchdog.
	debug.SetMaxStack(64 * mebibyte)
	return nil
}

// lowerLimit never raises a limit that the operator has set.
func lowerLimit(resource int, limit uint64) error {
	var current syscall.Rlimit
	if err := syscall.Getrlimit(resource, &current); err != nil {
		return err
	}
	limit = min(limit, current.Cur)
	return syscall.Setrlimit(resource, &syscall.Rlimit{Cur: limit, Max: limit})
}

// memoryGuard ends the process when Go's memory and PDFium's together pass a limit.
type memoryGuard struct {
	limit int64
	// mapped is reserved for PDFium, which has asked for the first used bytes of it.
	mapped []byte
	used   atomic.Int64
}

func (g *memoryGuard) watch() {
	debug.SetMemoryLimit(g.limit / 4 * 3) // Garbage must not trip the watchdog.
	samples := []metrics.Sample{
		{Name: "/memory/classes/total:bytes"},
		{Name: "/memory/classes/heap/released:bytes"},
	}
	for range time.Tick(5 * time.Millisecond) {
		metrics.Read(samples)
		inGo := int64(samples[0].Value.Uint64() - samples[1].Value.Uint64()) //nolint:gosec // Far below the sign bit.
		if inGo+g.used.Load() > g.limit {
			os.Exit(exitOutOfMemory)
		}
	}
}

// allocator gives PDFium memory that grows in place, where wazero's own would be copied.
func (g *memoryGuard) allocator() (_ experimental.MemoryAllocator, err error) {
	g.mapped, err = syscall.Mmap(-1, 0, int(g.limit), syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	return experimental.MemoryAllocatorFunc(func(_, _ uint64) experimental.LinearMemory { return g }), err
}

// Reallocate exits rather than refuse: PDFium would go on, and leave a picture out of the page.
func (g *memoryGuard) Reallocate(size uint64) []byte {
	if size > uint64(len(g.mapped)) {
		os.Exit(exitOutOfMemory)
	}
	g.used.Store(int64(size)) //nolint:gosec // It is within the mapping.
	return g.mapped[:size]
}

// Free leaves the memory to the end of the process, which follows.
func (g *memoryGuard) Free() {}
