// Package gcpace gives the garbage collector about the same headroom whatever the
// size of the heap. Go's default, as much again as is live, collects hundreds of
// times a second in a small busy service, and doubles the memory of one that holds
// a large registry.
package gcpace

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	headroomBytes = 64 << 20
	// minPercent keeps a heap of gigabytes from being collected too often.
	minPercent = 10
	maxPercent = 800
	interval   = 100 * time.Millisecond
)

// Run paces the collector until ctx ends. It does nothing if GOGC is set.
func Run(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	live, current := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}, 0
	for tick := time.Tick(interval); ; {
		metrics.Read(live)
		// Setting it stops the world, so small changes are let pass.
		if wanted := percentFor(live[0].Value.Uint64()); 10*max(wanted-current, current-wanted) > current {
			debug.SetGCPercent(wanted)
			current = wanted
		}
		select {
		case <-ctx.Done():
			return
		case <-tick:
		}
	}
}

func percentFor(liveBytes uint64) int {
	return int(min(max(100*headroomBytes/max(liveBytes, 1), minPercent), maxPercent)) //nolint:gosec // It is clamped.
}
