package watermark

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/types"
	"golang.org/x/image/font/gofont/gomonobold"
	"golang.org/x/image/font/sfnt"
)

const (
	fontName = "GoMono-Bold"
	// In ems.
	glyphWidth = 0.6
	lineHeight = 1.2
)

// font is Go Mono Bold, in which 0 and O or 1 and l cannot be confused. It is
// embedded so that the mark does not depend on the fonts a reader has.
type font struct {
	object types.IndirectRef
	face   *sfnt.Font
	used   map[sfnt.GlyphIndex]rune
}

func newFont(w *writer) (*font, error) {
	face, err := sfnt.Parse(gomonobold.TTF)
	if err != nil {
		return nil, fmt.Errorf("parse the font: %w", err)
	}
	return &font{object: w.reserve(), face: face, used: map[sfnt.GlyphIndex]rune{}}, nil
}

// glyph returns zero, the missing-character glyph, for a rune the font lacks.
func (f *font) glyph(r rune) sfnt.GlyphIndex {
	index, err := f.face.GlyphIndex(nil, r)
	if err != nil {
		return 0
	}
	return index
}

func (f *font) has(r rune) bool { return unicode.IsPrint(r) && f.glyph(r) != 0 }

// encode returns the operand of Tj for text. Being hexadecimal, it holds
// nothing that PDF syntax could mistake for its own.
func (f *font) encode(text []rune) string {
	var b strings.Builder
	for _, r := range text {
		index := f.glyph(r)
		f.used[index] = r
		fmt.Fprintf(&b, "%04X", index)
	}
	return "<" + b.String() + ">"
}

func (f *font) resources() types.Dict {
	return types.Dict{"Font": types.Dict{fontName: f.object}}
}

// embed writes the font (ISO 32000-1, 9.7). It must follow every encode.
func (f *font) embed(w *writer) {
	const fixedPitch, symbolic = 1, 4
	descriptor := w.add(types.Dict{
		"Type":        types.Name("FontDescriptor"),
		"FontName":    types.Name(fontName),
		"Flags":       types.Integer(fixedPitch | symbolic),
		"FontBBox":    types.NewIntegerArray(0, -211, 600, 945),
		"ItalicAngle": types.Integer(0),
		"Ascent":      types.Integer(945),
		"Descent":     types.Integer(-211),
		"CapHeight":   types.Integer(723),
		"StemV":       types.Integer(140),
		"FontFile2":   w.addCompressed(types.Dict{"Length1": types.Integer(len(gomonobold.TTF))}, gomonobold.TTF),
	})
	glyphs := w.add(types.Dict{
		"Type":     types.Name("Font"),
		"Subtype":  types.Name("CIDFontType2"),
		"BaseFont": types.Name(fontName),
		"CIDSystemInfo": types.Dict{
			"Registry":   types.StringLiteral("Adobe"),
			"Ordering":   types.StringLiteral("Identity"),
			"Supplement": types.Integer(0),
		},
		"FontDescriptor": descriptor,
		"DW":             types.Integer(glyphWidth * 1000),
		"CIDToGIDMap":    types.Name("Identity"),
	})
	w.put(f.object, types.Dict{
		"Type":            types.Name("Font"),
		"Subtype":         types.Name("Type0"),
		"BaseFont":        types.Name(fontName),
		"Encoding":        types.Name("Identity-H"),
		"DescendantFonts": types.Array{glyphs},
		"ToUnicode":       w.addCompressed(types.Dict{}, f.unicodeMap()),
	})
}

// unicodeMap lets readers search and copy the text (ISO 32000-1, 9.10.3).
func (f *font) unicodeMap() []byte {
	var b bytes.Buffer
	b.WriteString("/CIDInit /ProcSet findresource begin 12 dict begin begincmap\n" +
		"/CMapName /Adobe-Identity-UCS def /CMapType 2 def\n" +
		"1 begincodespacerange <0000> <FFFF> endcodespacerange\n")
	for _, index := range slices.Sorted(maps.Keys(f.used)) {
		fmt.Fprintf(&b, "1 beginbfchar <%04X> <%s> endbfchar\n", index, utf16Hex(string(f.used[index])))
	}
	b.WriteString("endcmap CMapName currentdict /CMap defineresource pop end end")
	return b.Bytes()
}

func utf16Hex(text string) string {
	return fmt.Sprintf("%X", strings.TrimPrefix(types.EncodeUTF16String(text), "\xfe\xff"))
}
