package senderindex

import (
	"bytes"
	"hash/maphash"
	"iter"
	"math/bits"
	"slices"
	"strings"
	"unicode"

	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

const (
	// minNameChars is the length from which a name is still recognised with something added.
	minNameChars = 5
	// maxExtensions is how many values are filed under one name. Without a limit, a register
	// of SHOP1 to SHOP999999 would make loading it, and each look-up, take very long.
	maxExtensions = 64
)

// DefaultGenericWords returns words that do not say who is sending.
func DefaultGenericWords() []string {
	return strings.Fields("ACCOUNT ALERT ALERTS AUTH CODE DELIVERY HELP INFO LOGIN MESSAGE MSG NOREPLY NOTICE NOTIFY " +
		"OFFER OTP PROMO SECURE SECURITY SERVICE SMS SUPPORT SYSTEM TEXT UPDATE URGENT VERIFY WARNING")
}

// GenericWords returns the words that the index was made with.
func (x *Index) GenericWords() []string { return slices.Clone(x.generic.given) }

// genericWords are what, beside digits, can be added to a name without making it another.
type genericWords struct {
	given []string
	// byFirst and byLast have the folded words under their first and last character.
	byFirst, byLast [256][][]byte
}

func newGenericWords(words []string) *genericWords {
	g := &genericWords{given: slices.Clone(words)}
	for _, word := range words {
		if folded := senderid.AppendFolded(nil, word); len(folded) > 0 {
			first, last := folded[0], folded[len(folded)-1]
			g.byFirst[first] = append(g.byFirst[first], folded)
			g.byLast[last] = append(g.byLast[last], folded)
		}
	}
	return g
}

// places is a set of offsets into a shape's folded spelling.
type places uint32

func (p places) has(offset int) bool { return p&(1<<offset) != 0 }

// namesIn yields the start and end, in the folded spelling, of each name that is left when
// digits and generic words are taken off the ends of s.
func (g *genericWords) namesIn(s *shape) iter.Seq2[int, int] {
	return func(yield func(start, end int) bool) {
		folded := s.folded()
		if len(folded) <= minNameChars {
			return
		}
		starts, ends := g.starts(folded, s.digits), g.ends(folded, s.digits)
		for ; starts != 0; starts &= starts - 1 {
			start := bits.TrailingZeros32(uint32(starts))
			for end := start + minNameChars; end <= len(folded); end++ {
				if ends.has(end) && end-start < len(folded) && !yield(start, end) {
					return
				}
			}
		}
	}
}

// digitsIn finds the digits of text in its folded spelling.
func digitsIn(text string) (digits places) {
	var buffer [maxShapeChars]byte
	for at, r := range text {
		if unicode.IsDigit(r) {
			digits |= 1 << len(senderid.AppendFolded(buffer[:0], text[:at]))
		}
	}
	return digits
}

// starts returns the offsets before which there are only digits and generic words.
func (g *genericWords) starts(folded []byte, digits places) places {
	found := places(1)
	for at := range folded {
		if !found.has(at) {
			continue
		}
		if digits.has(at) {
			found |= 1 << (at + 1)
		}
		for _, word := range g.byFirst[folded[at]] {
			if bytes.HasPrefix(folded[at:], word) {
				found |= 1 << (at + len(word))
			}
		}
	}
	return found
}

// ends returns the offsets from which there are only digits and generic words.
func (g *genericWords) ends(folded []byte, digits places) places {
	found := places(1) << len(folded)
	for at := len(folded); at > 0; at-- {
		if !found.has(at) {
			continue
		}
		if digits.has(at - 1) {
			found |= 1 << (at - 1)
		}
		for _, word := range g.byLast[folded[at-1]] {
			if bytes.HasSuffix(folded[:at], word) {
				found |= 1 << (at - len(word))
			}
		}
	}
	return found
}

// extends reports whether s is name with digits or generic words added.
func (g *genericWords) extends(s, name *shape) bool {
	var buffer [maxShapeChars]byte
	for start, end := range g.namesIn(s) {
		if bytes.Equal(senderid.AppendJoined(buffer[:0], s.folded()[start:end]), name.joined()) {
			return true
		}
	}
	return false
}

// keyOfPart returns the key that a part of the folded spelling would have as a value of its own.
func (s *shape) keyOfPart(start, end int) uint64 {
	var buffer [maxShapeChars]byte
	return maphash.Bytes(seed, senderid.AppendJoined(buffer[:0], s.folded()[start:end]))
}

// fileExtension lets a value be found from each name that it extends.
func (x *Index) fileExtension(s *shape, position uint32) {
	for start, end := range x.generic.namesIn(s) {
		key, filed := s.keyOfPart(start, end), 0
		for range x.byInnerName.candidates(key) {
			filed++
		}
		if filed < maxExtensions {
			x.byInnerName.insert(key, position)
		}
	}
}

// offerExtensions offers the positions of the values that s may extend, and of those that
// may extend it, for as long as more are wanted. An iterator here would put s on the heap.
func (x *Index) offerExtensions(s *shape, offer func(position uint32) bool) (more bool) {
	for start, end := range x.generic.namesIn(s) {
		for position := range x.byLikeness.candidates(s.keyOfPart(start, end)) {
			if !offer(position) {
				return false
			}
		}
	}
	for position := range x.byInnerName.candidates(maphash.Bytes(seed, s.joined())) {
		if !offer(position) {
			return false
		}
	}
	return true
}
