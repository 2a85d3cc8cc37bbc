package senderindex

import (
	"iter"

	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

// Stamp returns a mark for ChangedSince, and a channel that is closed at the first
// change after it.
func (x *Index) Stamp() (stamp uint64, changed <-chan struct{}) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.changed == nil {
		x.changed = make(chan struct{})
	}
	return x.stamp, x.changed
}

// ChangedSince yields, in batches, the entries that changed after a Stamp; after 0,
// all of them. A batch is valid until the next. The index keeps no backlog for a
// reader that is slow: that one just gets each entry's latest state.
func (x *Index) ChangedSince(stamp uint64) iter.Seq[[]Entry] {
	return func(yield func([]Entry) bool) {
		var batch []Entry
		for n, more := 0, true; more; n++ {
			batch, more = x.appendChanged(batch, n, stamp)
			if len(batch) >= chunkSize || !more && len(batch) > 0 {
				if !yield(batch) {
					return
				}
				batch = batch[:0]
			}
		}
	}
}

func (x *Index) appendChanged(batch []Entry, n int, stamp uint64) (_ []Entry, exists bool) {
	x.mu.RLock()
	defer x.mu.RUnlock()
	if n >= len(x.chunks) {
		return batch, false
	}
	if c := x.chunks[n]; c.stamp > stamp {
		for i := range c.records {
			if c.records[i].stamp > stamp {
				batch = append(batch, x.load(x.byValue.find(senderid.Value(c.spellings[i*valueBytes:]))))
			}
		}
	}
	return batch, true
}
