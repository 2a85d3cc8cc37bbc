package senderindex

import (
	"hash/maphash"
	"iter"
)

var seed = maphash.MakeSeed()

// table files positions under hashed keys. A million values have twelve million
// look-alike keys, too many for a Go map, so keys are not stored: a slot holds 32
// bits of hash and a position, and the caller checks each candidate. The table is
// split into shards that grow one at a time, so that no insertion holds readers up
// for long.
type table struct {
	shards [1 << shardBits]shard
}

const shardBits = 10

type shard struct {
	// slots is open-addressed. An empty slot is zero.
	slots []slot
	used  int
}

type slot struct{ hash, positionPlusOne uint32 }

func (t *table) locate(key uint64) (*shard, uint32) {
	return &t.shards[key>>(64-shardBits)], uint32(key) //nolint:gosec // The low half is wanted.
}

func (t *table) candidates(key uint64) iter.Seq[uint32] {
	return func(yield func(position uint32) bool) {
		s, hash := t.locate(key)
		if s.used == 0 {
			return
		}
		for i := home(hash, len(s.slots)); s.slots[i].positionPlusOne != 0; i = next(i, len(s.slots)) {
			if s.slots[i].hash == hash && !yield(s.slots[i].positionPlusOne-1) {
				return
			}
		}
	}
}

// prefetch reads the first slot of each key, so that the memory fetches overlap
// instead of each waiting for the probe before it. The result means nothing; it
// keeps the reads from being optimised away.
//
//go:noinline
func (t *table) prefetch(keys []uint64) (sum uint32) {
	for _, key := range keys {
		if s, hash := t.locate(key); s.used > 0 {
			sum += s.slots[home(hash, len(s.slots))].hash
		}
	}
	return sum
}

func (t *table) insert(key uint64, position uint32) {
	s, hash := t.locate(key)
	if s.used++; 4*s.used > 3*len(s.slots) {
		old := s.slots
		s.slots = make([]slot, max(8, len(old)+len(old)/2))
		for _, moved := range old {
			if moved.positionPlusOne != 0 {
				s.place(moved)
			}
		}
	}
	s.place(slot{hash, position + 1})
}

func (s *shard) place(added slot) {
	i := home(added.hash, len(s.slots))
	for s.slots[i].positionPlusOne != 0 {
		i = next(i, len(s.slots))
	}
	s.slots[i] = added
}

// home scales a hash to a shard of any size.
func home(hash uint32, size int) int {
	return int(uint64(hash) * uint64(size) >> 32) //nolint:gosec // The result is below size.
}

func next(i, size int) int {
	if i++; i == size {
		return 0
	}
	return i
}
