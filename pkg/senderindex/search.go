package senderindex

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

const valueBytes = len(senderid.Value{})

// Match is a value that a search found.
type Match struct {
	Value senderid.Value
	ID    uuid.UUID
}

// Search returns up to limit activated values that contain part: itself first,
// then those that start with it, then the rest, each in order of spelling. It
// starts after the given value, or at the beginning if that is zero.
//
// It scans the packed spellings, 16 MB for a million. Unlike a trigram index,
// that is as quick for one character or a hyphen as for a word.
func (x *Index) Search(part string, after senderid.Value, limit int) []Match {
	needle := []byte(part)
	if len(needle) == 0 || limit < 1 || bytes.IndexByte(needle, 0) >= 0 {
		return nil
	}
	order := func(a, b senderid.Value) int {
		return cmp.Or(cmp.Compare(rank(a, needle), rank(b, needle)), bytes.Compare(a[:], b[:]))
	}
	var best []Match
	consider := func(value senderid.Value, r *record) {
		if len(best) == limit && order(value, best[limit-1].Value) > 0 || after != (senderid.Value{}) && order(value, after) <= 0 {
			return
		}
		if x.byValue.find(value).standing <= Pending {
			return
		}
		at, _ := slices.BinarySearchFunc(best, value, func(m Match, v senderid.Value) int { return order(m.Value, v) })
		best = slices.Insert(best, at, Match{value, r.id})
		best = best[:min(len(best), limit)]
	}
	// The lock is let go between chunks, or a waiting writer would hold up Verify.
	for n := 0; x.searchChunk(n, needle, consider); n++ { //nolint:revive // The condition does the work.
	}
	return best
}

func (x *Index) searchChunk(n int, needle []byte, found func(senderid.Value, *record)) (exists bool) {
	x.mu.RLock()
	defer x.mu.RUnlock()
	if n >= len(x.chunks) {
		return false
	}
	chunk := x.chunks[n]
	for i := 0; i < chunkSize; i++ {
		offset := bytes.Index(chunk.spellings[i*valueBytes:], needle)
		if offset < 0 {
			break
		}
		i += offset / valueBytes
		// A value that fills its space can seem to match together with the next.
		if offset%valueBytes+len(needle) <= valueBytes {
			found(senderid.Value(chunk.spellings[i*valueBytes:]), &chunk.records[i])
		}
	}
	return true
}

// rank puts values that start with the needle first. The needle itself sorts
// first among them.
func rank(value senderid.Value, needle []byte) int {
	if bytes.HasPrefix(value[:], needle) {
		return 0
	}
	return 1
}
