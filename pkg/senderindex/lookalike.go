package senderindex

import (
	"bytes"
	"cmp"
	"iter"
	"slices"
	"strings"
	"unicode"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

const (
	// minEditChars is the length from which one edit makes a look-alike. Shorter
	// names are that close by chance too often.
	minEditChars = 8
	// maxImitationBytes is far more than any imitation of 11 characters needs.
	maxImitationBytes = 128
)

// Closeness is how much two values look alike.
type Closeness uint8

// The degrees of closeness, nearest first.
const (
	// SameWhenFolded values differ only in separators and confusable characters.
	SameWhenFolded Closeness = iota + 1
	// OneEditApart values differ by one character added, dropped or changed, or by
	// two neighbours swapped.
	OneEditApart
)

// Lookalike is an entry that a value could be taken for.
type Lookalike struct {
	Entry     Entry
	Closeness Closeness
}

// Lookalikes returns the live entries of tenants other than owner that value
// collides with, nearest first.
func (x *Index) Lookalikes(value senderid.Value, owner uuid.UUID) []Lookalike {
	x.mu.RLock()
	defer x.mu.RUnlock()
	var found []Lookalike
	for entry, closeness := range x.collisions(value.String(), value) {
		if entry.isRivalOf(owner) {
			found = append(found, Lookalike{*entry, closeness})
		}
	}
	slices.SortFunc(found, func(a, b Lookalike) int {
		return cmp.Or(cmp.Compare(a.Closeness, b.Closeness), bytes.Compare(a.Entry.Value[:], b.Entry.Value[:]))
	})
	return slices.CompactFunc(found, func(a, b Lookalike) bool { return a.Entry.Value == b.Entry.Value })
}

// AnyLookalike returns one of the values that Lookalikes would, without finding
// the rest.
func (x *Index) AnyLookalike(value senderid.Value, owner uuid.UUID) (senderid.Value, bool) {
	x.mu.RLock()
	defer x.mu.RUnlock()
	for entry := range x.collisions(value.String(), value) {
		if entry.isRivalOf(owner) {
			return entry.Value, true
		}
	}
	return senderid.Value{}, false
}

func (e *Entry) isRivalOf(owner uuid.UUID) bool {
	return e.Tenant != owner && e.Standing != Released && e.Standing != Revoked
}

// imitated returns the nearest value that text could be taken for, or "".
// Applications are not public, so only activated values count.
func (x *Index) imitated(text string, self senderid.Value) string {
	var best *Entry
	var bestCloseness Closeness
	for entry, closeness := range x.collisions(text, self) {
		if entry.Standing != Active && entry.Standing != Suspended {
			continue
		}
		// Ties go by spelling, so that every replica names the same one.
		if best == nil || cmp.Or(cmp.Compare(closeness, bestCloseness), bytes.Compare(entry.Value[:], best.Value[:])) < 0 {
			best, bestCloseness = entry, closeness
		}
	}
	if best == nil {
		return ""
	}
	return best.Value.String()
}

// collisions yields the entries, other than self, that collide with text. It may
// yield one more than once.
func (x *Index) collisions(text string, self senderid.Value) iter.Seq2[*Entry, Closeness] {
	return func(yield func(*Entry, Closeness) bool) {
		// Numbers are not read as names, and neighbouring ones are everywhere.
		if len(text) > maxImitationBytes || !strings.ContainsFunc(text, unicode.IsLetter) {
			return
		}
		asked, ok := shapeOf(text)
		if !ok {
			return
		}
		for position := range x.likeness.candidates(&asked) {
			entry := x.at(position)
			held, _ := shapeOf(string(entry.Value.Bytes()))
			if closeness := asked.compare(&held); closeness != 0 && entry.Value != self && !yield(entry, closeness) {
				return
			}
		}
	}
}

// maxShapeChars allows for every letter of a value to be written as a pair.
const maxShapeChars = 2*senderid.MaxAlphaChars + 1

// shape is how a value looks. It keeps the folded spelling beside the joined one,
// since changing one letter of an RN is two edits once the pair is an M.
type shape struct {
	foldedChars, joinedChars [maxShapeChars]byte
	foldedLen, joinedLen     int
}

func shapeOf(text string) (s shape, ok bool) {
	folded := senderid.AppendFolded(s.foldedChars[:0], text)
	if len(folded) > maxShapeChars {
		return s, false
	}
	s.foldedLen = len(folded)
	s.joinedLen = len(senderid.AppendJoined(s.joinedChars[:0], folded))
	return s, true
}

func (s *shape) folded() []byte { return s.foldedChars[:s.foldedLen] }
func (s *shape) joined() []byte { return s.joinedChars[:s.joinedLen] }

func (s *shape) compare(other *shape) Closeness {
	switch {
	case bytes.Equal(s.joined(), other.joined()):
		return SameWhenFolded
	case oneEditApart(s.joined(), other.joined()) || oneEditApart(s.folded(), other.folded()):
		return OneEditApart
	default:
		return 0
	}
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
