package senderindex

import (
	"bytes"
	"hash/maphash"

	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

// maxShapeChars allows for every letter of a value to be written as a pair.
const maxShapeChars = 2*senderid.MaxAlphaChars + 1

// shape is how a value looks. It keeps the folded spelling beside the joined one,
// since changing one letter of an RN is two edits once the pair is an M.
type shape struct {
	foldedChars, joinedChars [maxShapeChars]byte
	foldedLen, joinedLen     int
	// digits has the places in the folded spelling that were digits. Most are letters there.
	digits places
}

// set makes s the shape of text, unless that is too long to imitate any value.
func (s *shape) set(text string) (ok bool) {
	folded := senderid.AppendFolded(s.foldedChars[:0], text)
	if len(folded) > maxShapeChars {
		return false
	}
	s.foldedLen, s.digits = len(folded), digitsIn(text)
	s.joinedLen = len(senderid.AppendJoined(s.joinedChars[:0], folded))
	return true
}

func (s *shape) folded() []byte { return s.foldedChars[:s.foldedLen] }
func (s *shape) joined() []byte { return s.joinedChars[:s.joinedLen] }

func (s *shape) compare(other *shape, generic *genericWords) Closeness {
	switch {
	case bytes.Equal(s.joined(), other.joined()):
		return SameWhenFolded
	case oneEditApart(s.joined(), other.joined()) || oneEditApart(s.folded(), other.folded()):
		return OneEditApart
	case generic.extends(s, other) || generic.extends(other, s):
		return SameButForAdditions
	default:
		return 0
	}
}

// compareValue compares s with the reading of a value that is nearest to it.
func (s *shape) compareValue(value *senderid.Value, generic *genericWords) Closeness {
	text := value.String()
	var held shape
	held.set(text)
	nearest := s.compare(&held, generic)
	for _, reading := range senderid.OtherReadings(text) {
		held.set(reading)
		if closeness := s.compare(&held, generic); nearest == 0 || closeness != 0 && closeness < nearest {
			nearest = closeness
		}
	}
	return nearest
}

func oneEditApart(a, b []byte) bool {
	if len(a) < len(b) {
		a, b = b, a
	}
	if len(a) < minEditChars || len(a)-len(b) > 1 {
		return false
	}
	for len(b) > 0 && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	if len(a) > len(b) {
		return bytes.Equal(a[1:], b)
	}
	return len(a) > 0 && bytes.Equal(a[1:], b[1:]) || len(a) > 1 && a[0] == b[1] && a[1] == b[0] && bytes.Equal(a[2:], b[2:])
}

// maxKeys is the most that a shape has: two spellings, whole and less each character.
const maxKeys = 2 * (maxShapeChars + 1)

// fileLikeness lets look-alikes be found without scanning. Two strings that are one
// edit or swap apart become equal when at most one character is deleted from each,
// so a value is filed under its own spelling and under each such deletion, and a
// search asks for the same.
func (x *Index) fileLikeness(value senderid.Value, position uint32) {
	if value.Type() != senderid.Alpha {
		return
	}
	text := value.String()
	x.fileReading(text, position)
	for _, reading := range senderid.OtherReadings(text) {
		x.fileReading(reading, position)
	}
}

func (x *Index) fileReading(text string, position uint32) {
	var s shape
	s.set(text)
	x.fileExtension(&s, position)
	var buffer [maxKeys]uint64
	keys := s.appendKeys(buffer[:0])
	x.byLikeness.prefetch(keys)
	for _, key := range keys {
		x.byLikeness.insert(key, position)
	}
}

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
