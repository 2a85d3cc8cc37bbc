package senderindex

import (
	"hash/maphash"
	"strings"
)

// texts packs many short strings into a few long ones. A registrant's name is kept
// once for all its values, which also keeps the names in the processor's cache.
type texts struct {
	byHash map[uint64]textRef
	pages  []string
	// last builds the last page. It never outgrows its first buffer, so strings that
	// were cut from it stay in place.
	last strings.Builder
}

const pageBytes = 1<<16 - 1

type textRef struct{ page, start, end uint16 }

func (t *texts) get(ref textRef) string {
	if ref.end == 0 {
		return ""
	}
	return t.pages[ref.page][ref.start:ref.end]
}

// replace returns a reference to text, which is old if that already has it. A
// registration's texts do not change, so little is ever left behind.
func (t *texts) replace(old textRef, text string) textRef {
	text = text[:min(len(text), pageBytes)]
	switch {
	case text == t.get(old):
		return old
	case text == "":
		return textRef{}
	}
	hash := maphash.String(seed, text)
	if known := t.byHash[hash]; t.get(known) == text {
		return known
	}
	if len(t.pages) == 0 || t.last.Len()+len(text) > pageBytes {
		t.pages, t.last = append(t.pages, ""), strings.Builder{}
		t.last.Grow(pageBytes)
	}
	start, page := t.last.Len(), len(t.pages)-1
	t.last.WriteString(text)
	t.pages[page] = t.last.String()
	t.byHash[hash] = textRef{uint16(page), uint16(start), uint16(t.last.Len())} //nolint:gosec // There is room for 4 GiB of names.
	return t.byHash[hash]
}
