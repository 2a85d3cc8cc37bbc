package senderid

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// twins lists, for each Latin capital, the characters that pass for it on a
// phone: digits and signs, Cyrillic, Greek, small capitals and struck letters.
// Both cases are spelled out because they differ: Greek ν is a V, and Ν an N.
var twins = map[byte]string{
	'A': "4@АаΑαΔᴀɑ", 'B': "8ВвЬьΒβßʙ", 'C': "СсϹϲᴄ¢", 'D': "ԁĐđÐᴅ", 'E': "3ЕеЄєΕεᴇ€", 'F': "Ϝꜰ", 'G': "ԌԍɡɢǤ",
	'H': "НнҺһΗʜĦħ", 'I': "1lL|!ІіӀӏΙιıɪŁłʟ", 'J': "ЈјϳᴊͿ", 'K': "КкΚκᴋ", 'M': "МмΜᴍ", 'N': "пΝηɴ",
	'O': "0ОоΟοσΘθØøᴏօ", 'P': "РрΡρᴘ", 'Q': "Ԛԛ", 'R': "гʀ", 'S': "5$Ѕѕꜱ", 'T': "ТтΤτᴛ", 'U': "υμᴜս",
	'V': "Ѵѵνᴠ", 'W': "Ԝԝωᴡ", 'X': "ХхΧχ×", 'Y': "УуҮүΥγʏ¥", 'Z': "Ζᴢ",
}

// foreign stands for a letter or digit that resembles no Latin one.
const foreign = '?'

var asciiFolds, otherFolds = foldTables()

func foldTables() (ascii [utf8.RuneSelf]byte, other map[rune]byte) {
	for c := range byte(utf8.RuneSelf) {
		switch {
		case isLetter(c):
			ascii[c], ascii[c+'a'-'A'] = c, c
		case isDigit(c):
			ascii[c] = c
		}
	}
	other = map[rune]byte{}
	for latin, lookalikes := range twins {
		for _, r := range lookalikes {
			if r < utf8.RuneSelf {
				ascii[r] = latin
			} else {
				other[r] = latin
			}
		}
	}
	return ascii, other
}

// AppendFolded appends text as the eye takes it in: in upper case, without
// separators or accents, and with each confusable character replaced by the
// Latin letter it passes for. Any text can be folded, not only a valid value.
func AppendFolded(folded []byte, text string) []byte {
	for _, r := range text {
		if r < utf8.RuneSelf {
			folded = appendFoldedRune(folded, r)
		} else if latin, ok := otherFolds[r]; ok {
			folded = append(folded, latin)
		} else {
			for _, part := range norm.NFKD.String(string(r)) {
				folded = appendFoldedRune(folded, part)
			}
		}
	}
	return folded
}

func appendFoldedRune(folded []byte, r rune) []byte {
	switch {
	case r < utf8.RuneSelf && asciiFolds[r] != 0:
		return append(folded, asciiFolds[r])
	case r < utf8.RuneSelf:
		return folded
	case otherFolds[r] != 0:
		return append(folded, otherFolds[r])
	case unicode.IsLetter(r) || unicode.IsDigit(r):
		return append(folded, foreign)
	default:
		return folded
	}
}

// AppendJoined appends folded text with the pairs that read as one letter
// joined: RN as M, and VV as W.
func AppendJoined(joined, folded []byte) []byte {
	for i := 0; i < len(folded); i++ {
		c := folded[i]
		if i+1 < len(folded) {
			switch {
			case c == 'R' && folded[i+1] == 'N':
				c, i = 'M', i+1
			case c == 'V' && folded[i+1] == 'V':
				c, i = 'W', i+1
			}
		}
		joined = append(joined, c)
	}
	return joined
}

// Fold returns text folded and joined. Values with the same result look alike.
func Fold(text string) string {
	return string(AppendJoined(nil, AppendFolded(nil, text)))
}

// LetterSigns are the signs that folding reads as letters. Any other punctuation is dropped.
const LetterSigns = "!$@|"

// OtherReadings returns text with some of its LetterSigns made spaces, because each may also be mere punctuation:
// PAYPA! imitates PAYPAL, and YUM! imitates YUM. For text without such signs it returns nil and does not allocate.
func OtherReadings(text string) []string {
	// Every mix of this many signs is tried. More are read all as punctuation, or as punctuation only at the ends.
	const maxMixedSigns = 3
	if !strings.ContainsAny(text, LetterSigns) {
		return nil
	}
	var signs []int
	for at := range len(text) {
		if strings.IndexByte(LetterSigns, text[at]) >= 0 {
			signs = append(signs, at)
		}
	}
	if len(signs) > maxMixedSigns {
		return []string{withSpacesAt(text, signs...), strings.Trim(text, LetterSigns)}
	}
	readings := []string{text}
	for _, at := range signs {
		for _, reading := range readings {
			readings = append(readings, withSpacesAt(reading, at))
		}
	}
	return readings[1:]
}

func withSpacesAt(text string, positions ...int) string {
	spaced := []byte(text)
	for _, at := range positions {
		spaced[at] = ' '
	}
	return string(spaced)
}
