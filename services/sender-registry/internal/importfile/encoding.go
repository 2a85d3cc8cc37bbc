package importfile

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const headBytes = 8 << 10

var (
	utf16LE = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	utf16BE = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
)

// byteOrderMarks lists UTF-32 first, because its little-endian mark begins with UTF-16's.
var byteOrderMarks = []struct {
	mark string
	enc  encoding.Encoding
}{
	{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", utf16LE},
	{"\xfe\xff", utf16BE},
	{"\xef\xbb\xbf", unicode.UTF8},
}

// chooseEncoding believes the file's first bytes, then the caller, then a
// census of the whole file. Every decoder it returns turns bytes that it cannot
// read into U+FFFD, which later refuses the row.
func chooseEncoding(src io.ReadSeeker, name string) (encoding.Encoding, error) {
	enc, err := namedEncoding(name)
	if err != nil {
		return nil, err
	}
	head, err := readHead(src, headBytes)
	if err != nil {
		return nil, err
	}
	if err := checkSignature(head); err != nil {
		return nil, err
	}
	if evident := evidentEncoding(head); evident != nil {
		enc = evident
		if head, err = enc.NewDecoder().Bytes(head); err != nil {
			return nil, fmt.Errorf("decode import file: %w", err)
		}
	}
	if err := checkText(string(head)); err != nil {
		return nil, err
	}
	if enc != nil {
		return enc, nil
	}
	return detectEncoding(src)
}

// namedEncoding returns nil for an empty name.
func namedEncoding(name string) (encoding.Encoding, error) {
	if name == "" {
		return nil, nil
	}
	enc, err := htmlindex.Get(name)
	if err != nil || enc == encoding.Replacement {
		return nil, problemf(CodeOptionInvalid,
			"the encoding %s is unknown; use a name such as utf-8, utf-16le, windows-1252 or windows-1251", quote(name))
	}
	return enc, nil
}

// evidentEncoding recognises a byte-order mark, or unmarked UTF-16 by the zero
// half of each ASCII character. It returns nil for anything else.
func evidentEncoding(head []byte) encoding.Encoding {
	for _, bom := range byteOrderMarks {
		if bytes.HasPrefix(head, []byte(bom.mark)) {
			return bom.enc
		}
	}
	var little, big int
	for i := 0; i+1 < len(head); i += 2 {
		switch {
		case head[i] != 0 && head[i+1] == 0:
			little++
		case head[i] == 0 && head[i+1] != 0:
			big++
		}
	}
	switch quarter := len(head) / 2 / 4; {
	case little-big > quarter:
		return utf16LE
	case big-little > quarter:
		return utf16BE
	}
	return nil
}

// detectEncoding chooses between UTF-8 and Windows-1252. It reads the whole
// file, since the only accented letter may be on the last line.
func detectEncoding(src io.ReadSeeker) (encoding.Encoding, error) {
	if err := rewind(src); err != nil {
		return nil, err
	}
	var c census
	for lines := newLineReader(src); ; lines.skip(1) {
		line, ok := lines.peek(0)
		if !ok {
			if err := lines.err(); err != nil {
				return nil, err
			}
			return c.verdict()
		}
		c.add(line, lines.number)
	}
}

// census gathers what the bytes beyond ASCII say about a file's encoding.
type census struct {
	utf8Line   int // first line with multi-byte UTF-8, or 0
	legacyLine int // first line that is not UTF-8, or 0
	high       int // bytes beyond ASCII on lines that are not UTF-8
	clustered  int // those of them that stand in long runs
}

func (c *census) add(line string, number int) {
	if utf8.ValidString(line) {
		if c.utf8Line == 0 && utf8.RuneCountInString(line) < len(line) {
			c.utf8Line = number
		}
		return
	}
	if c.legacyLine == 0 {
		c.legacyLine = number
	}
	if c.utf8Line == 0 && hasUTF8Text(line) {
		c.utf8Line = number
	}
	c.countRuns(line)
}

// hasUTF8Text looks for a multi-byte character in a line that is not UTF-8 as a whole.
func hasUTF8Text(line string) bool {
	valid := strings.ToValidUTF8(line, "?")
	return utf8.RuneCountInString(valid) < len(valid)
}

// countRuns tells alphabets apart. Western languages scatter accents among
// ASCII letters; Cyrillic, Greek or Arabic code pages spell whole words beyond it.
func (c *census) countRuns(line string) {
	const longRun, noBreakSpace = 4, 0xa0
	run := 0
	for i := range len(line) {
		if line[i] < utf8.RuneSelf || line[i] == noBreakSpace {
			run = 0
			continue
		}
		if run > 0 && line[i] == line[i-1] {
			continue // a rule of dashes is not a word
		}
		c.high++
		if run++; run == longRun {
			c.clustered += longRun
		} else if run > longRun {
			c.clustered++
		}
	}
}

func (c *census) verdict() (encoding.Encoding, error) {
	switch {
	case c.legacyLine == 0:
		return unicode.UTF8, nil
	case c.utf8Line != 0:
		return nil, problemf(CodeEncodingMixed,
			"the file mixes UTF-8 text (line %d) with bytes that are not UTF-8 (line %d); correct it and save it as CSV UTF-8, "+
				"or set the encoding (utf-8 refuses only the rows that it cannot read)", c.utf8Line, c.legacyLine)
	case c.clustered*3 > c.high:
		return nil, problemf(CodeEncodingUnknown,
			"from line %d the text is neither UTF-8 nor Western European; save the file as CSV UTF-8, "+
				"or set the encoding, such as windows-1251 for Cyrillic or windows-1256 for Arabic", c.legacyLine)
	}
	return charmap.Windows1252, nil
}
