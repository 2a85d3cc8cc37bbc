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
	// SameButForAdditions values differ by digits or generic words at the ends of one.
	SameButForAdditions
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
	for other, closeness := range x.collisions(value.String(), value) {
		if other.isRivalOf(owner) {
			found = append(found, Lookalike{x.load(other), closeness})
		}
	}
	slices.SortFunc(found, func(a, b Lookalike) int {
		return cmp.Or(cmp.Compare(a.Closeness, b.Closeness), bytes.Compare(a.Entry.Value[:], b.Entry.Value[:]))
	})
	// Two readings may find one value at different distances.
	seen := map[senderid.Value]bool{}
	return slices.DeleteFunc(found, func(l Lookalike) bool {
		repeated := seen[l.Entry.Value]
		seen[l.Entry.Value] = true
		return repeated
	})
}

// AnyLookalike returns one of the values that Lookalikes would, without finding
// the rest.
func (x *Index) AnyLookalike(value senderid.Value, owner uuid.UUID) (senderid.Value, bool) {
	x.mu.RLock()
	defer x.mu.RUnlock()
	for other := range x.collisions(value.String(), value) {
		if other.isRivalOf(owner) {
			return other.value, true
		}
	}
	return senderid.Value{}, false
}

func (s *summary) isRivalOf(owner uuid.UUID) bool {
	return s.tenant != owner && s.standing != Released && s.standing != Revoked
}

// imitated returns the nearest value that text could be taken for, or "".
// Applications are not public, so only activated values count.
func (x *Index) imitated(text string, self senderid.Value) string {
	var best *summary
	var bestCloseness Closeness
	for other, closeness := range x.collisions(text, self) {
		if other.standing != Active && other.standing != Suspended {
			continue
		}
		// Ties go by spelling, so that every replica names the same one.
		if best == nil || cmp.Or(cmp.Compare(closeness, bestCloseness), bytes.Compare(other.value[:], best.value[:])) < 0 {
			best, bestCloseness = other, closeness
		}
	}
	if best == nil {
		return ""
	}
	return best.value.String()
}

// collisions yields the entries, other than self, that collide with text. It may
// yield one more than once.
func (x *Index) collisions(text string, self senderid.Value) iter.Seq2[*summary, Closeness] {
	return func(yield func(*summary, Closeness) bool) {
		// Numbers are not read as names, and neighbouring ones are everywhere.
		if len(text) > maxImitationBytes || !strings.ContainsFunc(text, unicode.IsLetter) {
			return
		}
		more := x.yieldCollisions(text, self, yield)
		for _, reading := range senderid.OtherReadings(text) {
			more = more && x.yieldCollisions(reading, self, yield)
		}
	}
}

// yieldCollisions does so for one reading of the text, and reports whether more are wanted.
func (x *Index) yieldCollisions(reading string, self senderid.Value, yield func(*summary, Closeness) bool) (more bool) {
	var asked shape
	if !asked.set(reading) {
		return true
	}
	// offer yields the entry at a position if it collides, and reports whether to go on.
	offer := func(position uint32) bool {
		value := x.valueAt(position)
		if *value == self {
			return true
		}
		closeness := asked.compareValue(value, x.generic)
		return closeness == 0 || yield(x.byValue.find(*value), closeness)
	}
	var buffer [maxKeys]uint64
	keys := asked.appendKeys(buffer[:0])
	x.byLikeness.prefetch(keys)
	for _, key := range keys {
		for position := range x.byLikeness.candidates(key) {
			if !offer(position) {
				return false
			}
		}
	}
	return x.offerExtensions(&asked, offer)
}
