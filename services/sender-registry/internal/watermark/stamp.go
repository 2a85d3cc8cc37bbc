package watermark

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"

	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/types"
)

const (
	stampFontSize = 10
	stampColumns  = 56 // A longer line wraps, rather than shrinking the whole stamp.
	stampOpacity  = 0.4
)

// stamp is the mark drawn once, to be repeated on every page.
type stamp struct {
	object types.IndirectRef
	box    rect
}

func newStamp(w *writer, f *font, lines []string) stamp {
	const margin, leading = 2, stampFontSize * lineHeight

	var content bytes.Buffer
	fmt.Fprintf(&content, "/Faint gs 1 G 0.75 0 0 rg 1.1 w 1 j BT /%s %d Tf\n", fontName, stampFontSize)
	var rows, columns int
	for _, line := range lines {
		// ActualText keeps the line whole, and drawn once, for text extraction.
		fmt.Fprintf(&content, "/Span <</ActualText <FEFF%s>>> BDC\n", utf16Hex(visualOrder(line)))
		for row := range slices.Chunk([]rune(spellOut(line, f.has)), stampColumns) {
			rows, columns = rows+1, max(columns, len(row))
			// A white outline shows on dark pages, and a red fill on light ones.
			show := fmt.Sprintf("1 0 0 1 0 %f Tm %s Tj", -float64(rows)*leading, f.encode(row))
			fmt.Fprintf(&content, "1 Tr %s 0 Tr %s\n", show, show)
		}
		content.WriteString("EMC\n")
	}
	content.WriteString("ET")

	box := rect{-margin, -float64(rows)*leading - 2*margin, float64(columns)*stampFontSize*glyphWidth + margin, 0}
	resources := f.resources()
	resources["ExtGState"] = types.Dict{
		"Faint": types.Dict{"CA": types.Float(stampOpacity), "ca": types.Float(stampOpacity)},
	}
	return stamp{object: w.addCompressed(formDict(box, resources), content.Bytes()), box: box}
}

var rightToLeftRun = regexp.MustCompile(`[\p{Arabic}\p{Hebrew}]([^\pL\pN]*[\p{Arabic}\p{Hebrew}])*`)

// visualOrder reverses right-to-left words. Extractors such as pdftotext take
// text to be in the order it is drawn, and reverse them back.
func visualOrder(line string) string {
	return rightToLeftRun.ReplaceAllStringFunc(line, func(run string) string {
		runes := []rune(run)
		slices.Reverse(runes)
		return string(runes)
	})
}

// cover repeats the stamp down the page, swinging from side to side, so that
// no sizeable part can be cropped out unmarked.
func (s stamp) cover(page rect) []layer {
	const share, inset = 0.7, 0.04 // Of the page's width.
	scale := min(share*page.width()/s.box.width(), page.height()/2/s.box.height())
	width, height := s.box.width()*scale, s.box.height()*scale

	layers := make([]layer, max(2, int(page.height()/(2.5*height))))
	band := page.height() / float64(len(layers))
	for i := range layers {
		x := inset * page.width()
		if i%2 == 1 {
			x = page.width() - x - width
		}
		y := page.height() - (float64(i)+0.5)*band - height/2
		layers[i] = layer{s.object, stretch(s.box, rect{x, y, x + width, y + height})}
	}
	return layers
}
