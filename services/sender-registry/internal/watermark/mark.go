package watermark

import (
	"fmt"
	"strings"
	"time"
	"unicode"
)

// Mark says whose document this is, who is viewing it and when. It reads:
//
//	ACME INTERNAL — DO NOT DISTRIBUTE —
//	viewer=alice
//	at=2026-03-01T09:30:00Z
//
// Latin, Greek and Cyrillic letters are drawn as themselves. Others are drawn
// as code points, such as <U+0645>, and found by a search as themselves.
// Line breaks and other invisible characters are code points either way, so that
// a name cannot forge a line of the mark.
type Mark struct {
	Authority string
	Viewer    string
	At        time.Time
}

func (m Mark) lines() []string {
	return []string{
		spellOut(strings.ToUpper(m.Authority), unicode.IsPrint) + " INTERNAL — DO NOT DISTRIBUTE —",
		"viewer=" + spellOut(m.Viewer, unicode.IsPrint),
		"at=" + m.At.UTC().Format(time.RFC3339),
	}
}

// spellOut replaces each rune that keep rejects with its code point.
func spellOut(text string, keep func(rune) bool) string {
	var b strings.Builder
	for _, r := range text {
		if keep(r) {
			b.WriteRune(r)
		} else {
			fmt.Fprintf(&b, "<%U>", r)
		}
	}
	return b.String()
}
