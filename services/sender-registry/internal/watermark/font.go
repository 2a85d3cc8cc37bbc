package watermark

import (
	"fmt"
	"image"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/gomonobold"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
)

// In ems.
const (
	glyphWidth = 0.6
	lineHeight = 1.2
	ascent     = 0.95
)

// typeface is Go Mono Bold, in which 0 and O or 1 and l cannot be confused.
var typeface = sync.OnceValue(func() *sfnt.Font {
	parsed, err := sfnt.Parse(gomonobold.TTF)
	if err != nil {
		panic(err) // The font is part of the program.
	}
	return parsed
})

// glyphOf returns zero, the missing-character glyph, for a rune that the font lacks.
func glyphOf(r rune) sfnt.GlyphIndex {
	index, err := typeface().GlyphIndex(nil, r)
	if err != nil {
		return 0
	}
	return index
}

func fontHas(r rune) bool { return unicode.IsPrint(r) && glyphOf(r) != 0 }

func canDraw(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsSpace(r) && !fontHas(r) })
}

// wrap breaks lines into rows, at a space where it can. It spells out what the font lacks.
func wrap(lines []string, columns int) (rows []string) {
	columns = max(columns, 1)
	for _, line := range lines {
		rest := []rune(spellOut(line, fontHas))
		for len(rest) > columns {
			end := columns
			for end > columns/2 && rest[end-1] != ' ' {
				end--
			}
			if end == columns/2 {
				end = columns
			}
			rows = append(rows, string(rest[:end]))
			rest = rest[end:]
		}
		rows = append(rows, string(rest))
	}
	return rows
}

// drawRows inks rows of text into a mask, from its top left corner at a margin. Size is in pixels.
func drawRows(mask *image.Alpha, rows []string, size, margin float64) {
	face, _ := opentype.NewFace(typeface(), &opentype.FaceOptions{Size: size, DPI: 72}) // It returns no error.
	pen := font.Drawer{Dst: mask, Src: image.Opaque, Face: face}
	for i, row := range rows {
		pen.Dot = fixed.P(int(margin), int(margin+size*(ascent+float64(i)*lineHeight)))
		pen.DrawString(row)
	}
}

// textInstructions returns PDF instructions that draw text inside box, as large as fits up
// to the size of body text. The letters are outlines, so they need no font in the PDF.
func textInstructions(text string, box area) string {
	const largest, smallest, maxLetters = 11.0, 1.0, 5000
	var lines []string
	for line := range strings.FieldsFuncSeq(fmt.Sprintf("%.*s", maxLetters, text), func(r rune) bool { return r == '\r' || r == '\n' }) {
		lines = append(lines, strings.Join(strings.Fields(line), " "))
	}
	size := largest
	rows := wrap(lines, int(box.width/(size*glyphWidth)))
	for size > smallest && float64(len(rows))*size*lineHeight > box.height {
		size *= 0.9
		rows = wrap(lines, int(box.width/(size*glyphWidth)))
	}

	var b strings.Builder
	top := box.y + (box.height+float64(len(rows))*size*lineHeight)/2
	for i, row := range rows {
		baseline := top - size*(ascent+float64(i)*lineHeight)
		for column, letter := range []rune(row) {
			// An outline's y runs down, and a page's runs up.
			fmt.Fprintf(&b, "q %f 0 0 %f %.2f %.2f cm ", size/outlineEm, -size/outlineEm, box.x+float64(column)*size*glyphWidth, baseline)
			writeOutline(&b, letter)
			b.WriteString("f Q\n")
		}
	}
	return b.String()
}

// outlineEm is the size of an em in the units of writeOutline.
const outlineEm = 3072

func writeOutline(b *strings.Builder, letter rune) {
	segments, _ := typeface().LoadGlyph(nil, glyphOf(letter), outlineEm, nil) // Every glyph of this font loads.
	var at fixed.Point26_6
	for _, s := range segments {
		p := s.Args
		switch s.Op {
		case sfnt.SegmentOpMoveTo:
			fmt.Fprintf(b, "%d %d m ", p[0].X, p[0].Y)
			at = p[0]
		case sfnt.SegmentOpLineTo:
			fmt.Fprintf(b, "%d %d l ", p[0].X, p[0].Y)
			at = p[0]
		default:
			// TrueType's curves are quadratic, and PDF's are cubic.
			first, second := at.Add(p[0]).Add(p[0]), p[1].Add(p[0]).Add(p[0])
			fmt.Fprintf(b, "%d %d %d %d %d %d c ", first.X/3, first.Y/3, second.X/3, second.Y/3, p[1].X, p[1].Y)
			at = p[1]
		}
	}
}
