package watermark

import (
	"image"
	"image/draw"
	"math"
)

const (
	pointsPerInch = 72
	// Pages are scaled to between A5 and A3, so that each opens at a size where the
	// mark can be read. In points.
	minLongSide = 595
	maxLongSide = 1191
	// A sliver is given margins for the same reason. In pixels.
	minPixelsAcross = 400
	maxPixelsAlong  = 16000
	minDotsPerInch  = 100
	// maxFinePages is the longest document whose print keeps every shade.
	maxFinePages = 10
)

// dotsPerInch is lower for longer documents, to bound the size of a view and its wait.
func dotsPerInch(pages int) float64 {
	switch {
	case pages <= 2:
		return 200
	case pages <= 20:
		return 150
	case pages <= 100:
		return 120
	}
	return minDotsPerInch
}

// layout is the size at which a page of the original is drawn.
type layout struct {
	frame          image.Point
	pixelsPerPoint float64
}

// layOut takes the size of a page in points.
func layOut(width, height, dpi float64) layout {
	long, short := max(width, height), min(width, height)
	points := min(max(long, minLongSide), maxLongSide)
	// A long strip, such as a receipt, gets as many pixels as a page of two to one.
	stretch := math.Sqrt(max(1, long/short/2))
	pixels := min(points*dpi/pointsPerInch*stretch, maxPixelsAlong)
	return layoutAlong(width, height, points, pixels)
}

// layOutPicture is layOut with a pixel for a point. It enlarges no more than the mark needs.
func layOutPicture(size image.Point, dpi float64) layout {
	width, height := float64(size.X), float64(size.Y)
	full := layOut(width, height, dpi)
	pixels := float64(max(full.frame.X, full.frame.Y))
	points := pixels / full.pixelsPerPoint
	return layoutAlong(width, height, points, min(pixels, max(width, height, minLongSide*minDotsPerInch/pointsPerInch)))
}

// layoutAlong takes the length of the longer side, in points and in pixels.
func layoutAlong(width, height, points, pixels float64) layout {
	scale := pixels / max(width, height)
	frame := image.Pt(max(1, int(math.Round(width*scale))), max(1, int(math.Round(height*scale))))
	return layout{frame: frame, pixelsPerPoint: pixels / points}
}

// sheet makes a page of pixels that fill the frame.
func (l layout) sheet(pixels *image.RGBA) sheet {
	size := image.Pt(max(l.frame.X, minPixelsAcross), max(l.frame.Y, minPixelsAcross))
	if size != l.frame {
		paper := whitePaper(size)
		draw.Draw(paper, pixels.Rect.Add(size.Sub(l.frame).Div(2)), pixels, image.Point{}, draw.Src)
		pixels = paper
	}
	return sheet{pixels: pixels, pixelsPerPoint: l.pixelsPerPoint}
}

func whitePaper(size image.Point) *image.RGBA {
	paper := image.NewRGBA(image.Rectangle{Max: size})
	draw.Draw(paper, paper.Rect, image.White, image.Point{}, draw.Src)
	return paper
}
