package picture

import (
	"image"
	"image/draw"
)

// resize returns pixels on white at the given size. It reads them a row at a time, and
// so needs no second copy of a large picture.
func resize(pixels image.Image, size image.Point) *image.RGBA {
	canvas, from := image.NewRGBA(image.Rectangle{Max: size}), pixels.Bounds().Size()
	planar, isPlanar := pixels.(*image.YCbCr)
	switch {
	case from == size:
		drawOnWhite(canvas, pixels, image.Point{})
	case isPlanar:
		// Scaling a JPEG's own planes first leaves far fewer pixels to convert.
		drawOnWhite(canvas, resizePlanes(planar, size), image.Point{})
	default:
		row := image.NewRGBA(image.Rect(0, 0, from.X, 1))
		scale(canvas.Pix, size, from, 4, func(y int) []byte {
			drawOnWhite(row, pixels, image.Pt(0, y))
			return row.Pix
		})
	}
	return canvas
}

func drawOnWhite(canvas *image.RGBA, pixels image.Image, from image.Point) {
	draw.Draw(canvas, canvas.Rect, image.White, image.Point{}, draw.Src)
	draw.Draw(canvas, canvas.Rect, pixels, from, draw.Over)
}

func resizePlanes(source *image.YCbCr, size image.Point) *image.YCbCr {
	target := image.NewYCbCr(image.Rectangle{Max: size}, source.SubsampleRatio)
	rowsOf := func(plane []byte, stride int) func(int) []byte {
		return func(y int) []byte { return plane[y*stride:] }
	}
	scale(target.Y, size, source.Rect.Size(), 1, rowsOf(source.Y, source.YStride))
	scale(target.Cb, chromaSize(target), chromaSize(source), 1, rowsOf(source.Cb, source.CStride))
	scale(target.Cr, chromaSize(target), chromaSize(source), 1, rowsOf(source.Cr, source.CStride))
	return target
}

func chromaSize(m *image.YCbCr) image.Point {
	last := m.Rect.Size().Sub(image.Pt(1, 1))
	return image.Pt(m.COffset(last.X, 0)+1, m.COffset(0, last.Y)/m.CStride+1)
}

// scale fills target, making each sample the mean of the area that it covers. Unlike
// sampling at points, that loses no thin line of a fine scan.
func scale(target []byte, to, from image.Point, channels int, sourceRow func(y int) []byte) {
	columns := spans(from.X, to.X)
	sums := make([]float32, from.X*channels)
	var row []byte
	loaded := -1
	for y, rows := range spans(from.Y, to.Y) {
		clear(sums)
		for i, weight := range rows.weights {
			if loaded != rows.first+i {
				loaded = rows.first + i
				row = sourceRow(loaded)
			}
			for x, sample := range row[:len(sums)] {
				sums[x] += weight * float32(sample)
			}
		}
		line := target[y*to.X*channels:]
		for x, column := range columns {
			for channel := range channels {
				sum, at := float32(0.5), column.first*channels+channel
				for i, weight := range column.weights {
					sum += weight * sums[at+i*channels]
				}
				line[x*channels+channel] = byte(min(int(sum), 255)) //nolint:gosec // It is not negative.
			}
		}
	}
}

// span is the source samples under one target sample, each with its share.
type span struct {
	first   int
	weights []float32
}

func spans(from, to int) []span {
	all := make([]span, to)
	for i := range all {
		// In these units a source sample is to wide, and a target sample from.
		start, end := i*from, (i+1)*from
		all[i].first = start / to
		for at := all[i].first * to; at < end; at += to {
			overlap := min(end, at+to) - max(start, at)
			all[i].weights = append(all[i].weights, float32(overlap)/float32(from))
		}
	}
	return all
}

// turn says how to read stored pixels so that they come out upright.
type turn struct{ sideways, reverseX, reverseY bool }

// turns is indexed by EXIF orientation.
var turns = [...]turn{
	2: {reverseX: true},
	3: {reverseX: true, reverseY: true},
	4: {reverseY: true},
	5: {sideways: true},
	6: {sideways: true, reverseX: true},
	7: {sideways: true, reverseX: true, reverseY: true},
	8: {sideways: true, reverseY: true},
}

func (t turn) size(size image.Point) image.Point {
	if t.sideways {
		return image.Pt(size.Y, size.X)
	}
	return size
}

func (t turn) apply(stored *image.RGBA) *image.RGBA {
	if t == (turn{}) {
		return stored
	}
	size := t.size(stored.Rect.Size())
	// step is how far to move in the stored pixels for one pixel across, and one down.
	start, step := 0, t.size(image.Pt(4, stored.Stride))
	if t.reverseX {
		start += (size.X - 1) * step.X
		step.X = -step.X
	}
	if t.reverseY {
		start += (size.Y - 1) * step.Y
		step.Y = -step.Y
	}
	upright := image.NewRGBA(image.Rectangle{Max: size})
	for y := range size.Y {
		line := upright.Pix[y*upright.Stride:]
		for x := range size.X {
			*(*[4]byte)(line[4*x:]) = [4]byte(stored.Pix[start+y*step.Y+x*step.X:])
		}
	}
	return upright
}
