package senderindex

import (
	"hash/maphash"
	"iter"

	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

// likeness finds the candidates for a look-alike without scanning. Two strings
// that are one edit or swap apart become equal when at most one character is
// deleted from each, so a value is filed under its own spelling and under each
// such deletion, and a search asks for the same.
//
// That is up to twelve keys a value, too many for a Go map at a million values.
// Keys are therefore not stored: a slot holds 32 bits of hash and a position, and
// the caller checks each candidate. The table is split into shards that grow one
// at a time, so that no insertion holds readers up for long.
type likeness struct {
	shards [1 << shardBits]shard
}

const shardBits = 10

type shard struct {
	// slots is open-addressed. An empty slot is 0.
	slots []slot
	used  int
}

type slot struct{ hash, positionPlusOne uint32 }

var seed = maphash.MakeSeed()

// maxKeys is the most that a shape has: two spellings, whole and less each character.
const maxKeys = 2 * (maxShapeChars + 1)

func (l *likeness) add(value senderid.Value, position uint32) {
	if value.Type() != senderid.Alpha {
		return
	}
	s, _ := shapeOf(string(value.Bytes()))
	var buffer [maxKeys]uint64
	for _, key := range s.appendKeys(buffer[:0]) {
		l.shardOf(key).insert(slot{uint32(key), position + 1}) //nolint:gosec // The low half is wanted.
	}
}

func (l *likeness) candidates(s *shape) iter.Seq[uint32] {
	return func(yield func(position uint32) bool) {
		var buffer [maxKeys]uint64
		for _, key := range s.appendKeys(buffer[:0]) {
			slots, hash := l.shardOf(key).slots, uint32(key) //nolint:gosec // The low half is wanted.
			if len(slots) == 0 {
				continue
			}
			for i := home(hash, slots); slots[i].positionPlusOne != 0; i = next(i, slots) {
				if slots[i].hash == hash && !yield(slots[i].positionPlusOne-1) {
					return
				}
			}
		}
	}
}

func (l *likeness) shardOf(key uint64) *shard { return &l.shards[key>>(64-shardBits)] }

func (s *shape) appendKeys(keys []uint64) []uint64 {
	keys = appendDeletions(keys, s.joined())
	if s.foldedLen != s.joinedLen {
		keys = appendDeletions(keys, s.folded())
	}
	return keys
}

func appendDeletions(keys []uint64, spelling []byte) []uint64 {
	keys = append(keys, maphash.Bytes(seed, spelling))
	if len(spelling) < minEditChars {
		return keys
	}
	var buffer [maxShapeChars]byte
	shorter := buffer[:copy(buffer[:], spelling[1:])]
	for i := range spelling {
		if i > 0 {
			if spelling[i] == spelling[i-1] {
				continue
			}
			shorter[i-1] = spelling[i-1]
		}
		keys = append(keys, maphash.Bytes(seed, shorter))
	}
	return keys
}

func (s *shard) insert(added slot) {
	if s.used++; 4*s.used > 3*len(s.slots) {
		old := s.slots
		s.slots = make([]slot, max(8, len(old)+len(old)/2))
		for _, moved := range old {
			if moved.positionPlusOne != 0 {
				s.place(moved)
			}
		}
	}
	s.place(added)
}

func (s *shard) place(added slot) {
	i := home(added.hash, s.slots)
	for s.slots[i].positionPlusOne != 0 {
		i = next(i, s.slots)
	}
	s.slots[i] = added
}

// home scales a hash to a table of any size.
func home(hash uint32, slots []slot) int {
	return int(uint64(hash) * uint64(len(slots)) >> 32) //nolint:gosec // The result is below len(slots).
}

func next(i int, slots []slot) int {
	if i++; i == len(slots) {
		return 0
	}
	return i
}
