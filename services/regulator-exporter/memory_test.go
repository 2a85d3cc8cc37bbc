package regulatorexporter

import (
	"context"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"

	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/app"
)

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestALargeSnapshotIsExportedInBoundedHeap(t *testing.T) {
	const rows, rowBytes = 8 << 10, 8 << 10
	f := newSerialFixture(t)
	f.cfg.Targets = nil
	row := &senderv1.SnapshotRow{Value: "ACME", Type: "ALPHA", State: "ACTIVE", RegistrantOrgName: strings.Repeat("x", rowBytes)}
	f.registry.changes = slices.Repeat([]*senderv1.SnapshotRow{row}, rows)
	var sent, peak atomic.Int64
	f.registry.interruptWith(func(context.Context) error {
		if sent.Add(1)%(rows/8) == 0 {
			peak.Store(max(peak.Load(), liveHeap()))
		}
		return nil
	})
	f.start()

	before := liveHeap()
	export := f.awaitState(f.request(app.Request{}), "SIGNED")
	assert.EqualValues(t, rows, export.RowCount)
	assert.Greater(t, export.SizeBytes, int64(rows*rowBytes))
	assert.Less(t, peak.Load()-before, int64(rows*rowBytes/2))
	t.Logf("the heap grew by %d KiB for a file of %d KiB", (peak.Load()-before)>>10, export.SizeBytes>>10)
}
