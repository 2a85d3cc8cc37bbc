package senderindex

import (
	"hash/maphash"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

// summary is all that Verify reads of an entry. It fills one cache line.
type summary struct {
	value                              senderid.Value
	tenant                             uuid.UUID
	verifiedAt                         Instant
	position                           uint32
	orgName, restrictedCategory        textRef
	standing                           Standing
	level, score                       uint8
	meetsRequiredLevel, hasDomainDNS   bool
	hasDelegates, hasScore, wasRevoked bool
}

// summaries is a hash table that holds its summaries in place, so that a look-up
// waits for main memory once. The probing is done on a byte a slot, which stays in
// the processor's cache. Shards grow one at a time, as a table's do.
type summaries struct {
	shards [1 << shardBits]summaryShard
}

type summaryShard struct {
	// tags has a few bits of each slot's hash, and 0 for an empty slot.
	tags  []uint8
	slots []summary
	used  int
}

func (t *summaries) locate(value senderid.Value) (s *summaryShard, hash uint32, tag uint8) {
	key := maphash.Comparable(seed, value)
	return &t.shards[key>>(64-shardBits)], uint32(key), max(uint8(key>>32), 1) //nolint:gosec // Each takes its own bits.
}

// find returns a value's summary, or nil. The next add may move it.
func (t *summaries) find(value senderid.Value) *summary {
	s, hash, tag := t.locate(value)
	if s.used == 0 {
		return nil
	}
	for i := home(hash, len(s.tags)); s.tags[i] != 0; i = next(i, len(s.tags)) {
		if s.tags[i] == tag && s.slots[i].value == value {
			return &s.slots[i]
		}
	}
	return nil
}

// prefetch is table.prefetch for the slots where values most likely are.
//
//go:noinline
func (t *summaries) prefetch(values []senderid.Value) (sum uint8) {
	var likely [groupSize]*summary
	found := 0
	for _, value := range values {
		s, hash, tag := t.locate(value)
		for i := home(hash, len(s.tags)); s.used > 0 && s.tags[i] != 0; i = next(i, len(s.tags)) {
			if s.tags[i] == tag {
				likely[found] = &s.slots[i]
				found++
				break
			}
		}
	}
	// A loop of its own, where no wrong guess at a branch cuts the reads short.
	for _, slot := range likely[:found] {
		sum += slot.score
	}
	return sum
}

// add makes a summary for a value that has none.
func (t *summaries) add(value senderid.Value, position uint32) *summary {
	s, _, _ := t.locate(value)
	// Slots are large and probes cheap, so the table is kept fuller than usual.
	if s.used++; 8*s.used > 7*len(s.slots) {
		old := *s
		size := max(8, len(old.slots)+len(old.slots)/4)
		s.tags, s.slots = make([]uint8, size), make([]summary, size)
		for i, tag := range old.tags {
			if tag != 0 {
				t.place(old.slots[i])
			}
		}
	}
	return t.place(summary{value: value, position: position})
}

func (t *summaries) place(added summary) *summary {
	s, hash, tag := t.locate(added.value)
	i := home(hash, len(s.tags))
	for s.tags[i] != 0 {
		i = next(i, len(s.tags))
	}
	s.tags[i], s.slots[i] = tag, added
	return &s.slots[i]
}
