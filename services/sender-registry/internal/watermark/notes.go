package watermark

import (
	"context"
	"image"
	"image/draw"
)

const notesHeading = "NOTE TO THE REVIEWER. This page is not part of the document."

// notesPage tells the viewer what the other pages do not show.
type notesPage []string

func (notesPage) pageCount() int { return 1 }

func (n notesPage) draw(context.Context, int) (sheet, error) {
	// In pixels: A4 at 150 dots an inch, and type of 12 points.
	const width, minHeight, margin, em = 1240, 1754, 100, 25.0
	const rowsUnderFirstStamp = 7
	lines := append(make([]string, rowsUnderFirstStamp), notesHeading)
	for _, note := range n {
		lines = append(lines, "", note)
	}
	rows := wrap(lines, 69)
	paper := whitePaper(image.Pt(width, max(minHeight, 2*margin+len(rows)*(em*lineHeight))))
	letters := image.NewAlpha(paper.Rect)
	drawRows(letters, rows, em, margin)
	draw.DrawMask(paper, paper.Rect, image.Black, image.Point{}, letters, image.Point{}, draw.Over)
	return sheet{pixels: paper, pixelsPerPoint: 150.0 / pointsPerInch, notes: n}, nil
}
