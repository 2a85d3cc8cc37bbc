package watermark

import (
	"image"
	"image/color"
	"image/draw"
	"math"
	"unicode/utf8"
)

const (
	stampColumns = 56 // A longer line wraps, rather than shrinking the whole stamp.
	stampOpacity = 0.4
	// In ems.
	stampMargin  = 0.2
	outlineWidth = 0.055
)

var stampRed = color.RGBA{R: 191, A: 255}

// stamp burns a mark into pages.
type stamp struct {
	lines []string
	// tile is the mark as drawn for the last page, whose size most pages share.
	tile    *image.RGBA
	tileFor image.Point
}

// burn repeats the mark down the page, swinging from side to side, so that no
// sizeable part can be cropped out unmarked.
func (s *stamp) burn(page *image.RGBA) {
	if len(s.lines) == 0 {
		return
	}
	size := page.Rect.Size()
	if s.tileFor != size {
		s.tile, s.tileFor = s.drawTile(size), size
	}
	tile := s.tile.Rect.Size()
	inset := size.X / 25
	count := max(2, 2*size.Y/(5*tile.Y))
	for i := range count {
		// Only a very wide page has room for a second across.
		for x := inset; x+tile.X <= size.X; x += tile.X * 3 / 2 {
			corner := image.Pt(x, size.Y*(2*i+1)/(2*count)-tile.Y/2)
			if i%2 == 1 {
				corner.X = size.X - x - tile.X
			}
			draw.Draw(page, s.tile.Rect.Add(corner), s.tile, image.Point{}, draw.Over)
		}
	}
}

func (s *stamp) drawTile(page image.Point) *image.RGBA {
	const shareOfWidth = 0.7
	rows, columns := wrap(s.lines, stampColumns), 0
	for _, row := range rows {
		columns = max(columns, utf8.RuneCountInString(row))
	}
	width, height := float64(columns)*glyphWidth+2*stampMargin, float64(len(rows))*lineHeight+2*stampMargin
	em := min(shareOfWidth*float64(page.X)/width, float64(page.Y)/2/height)
	bounds := image.Rect(0, 0, int(math.Ceil(em*width)), int(math.Ceil(em*height)))
	letters := image.NewAlpha(bounds)
	drawRows(letters, rows, em, em*stampMargin)

	// A white outline shows on dark pages, and a red fill on light ones.
	solid := image.NewRGBA(bounds)
	draw.DrawMask(solid, bounds, image.White, image.Point{}, thicken(letters, int(math.Ceil(em*outlineWidth))), image.Point{}, draw.Over)
	draw.DrawMask(solid, bounds, image.NewUniform(stampRed), image.Point{}, letters, image.Point{}, draw.Over)
	for i, sample := range solid.Pix {
		solid.Pix[i] = byte(float32(sample) * stampOpacity)
	}
	return solid
}

// thicken spreads a mask by reach pixels in each of eight directions.
func thicken(mask *image.Alpha, reach int) *image.Alpha {
	thick := image.NewAlpha(mask.Rect)
	for i, ink := range mask.Pix {
		for direction := 0; ink != 0 && direction < 9; direction++ {
			if at := i + reach*((direction/3-1)*mask.Stride+direction%3-1); at >= 0 && at < len(thick.Pix) {
				thick.Pix[at] = max(thick.Pix[at], ink)
			}
		}
	}
	return thick
}
