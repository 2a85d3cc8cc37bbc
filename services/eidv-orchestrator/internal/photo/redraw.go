package photo

import (
	"image"
	"image/draw"
)

// turn says how to read stored pixels so that they come out upright.
type turn struct{ sideways, reverseX, reverseY bool }

// turns is indexed by EXIF orientation.
var turns = [...]turn{
	2: {reverseX: true}, 3: {reverseX: true, reverseY: true}, 4: {reverseY: true},
	5: {sideways: true}, 6: {sideways: true, reverseX: true}, 7: {sideways: true, reverseX: true, reverseY: true}, 8: {sideways: true, reverseY: true},
}

// redraw returns pixels upright on white, no larger than side either way. It moves
// a JPEG's own channels: going through RGB, as x/image/draw does, takes longer than
// decoding, and the time comes out of the check's budget.
func redraw(pixels image.Image, orientation, side int) image.Image {
	t, size := turns[orientation], pixels.Bounds().Size()
	if t.sideways {
		size.X, size.Y = size.Y, size.X
	}
	longest := max(size.X, size.Y, side)
	bounds := image.Rect(0, 0, max(1, size.X*side/longest), max(1, size.Y*side/longest))

	if source, ok := pixels.(*image.YCbCr); ok {
		canvas := image.NewYCbCr(bounds, image.YCbCrSubsampleRatio420)
		t.resample(jpegChannels(canvas), jpegChannels(source))
		return canvas
	}
	flat, canvas := image.NewRGBA(pixels.Bounds()), image.NewRGBA(bounds)
	draw.Draw(flat, flat.Rect, image.White, image.Point{}, draw.Src)
	draw.Draw(flat, flat.Rect, pixels, image.Point{}, draw.Over)
	t.resample(rgbaChannels(canvas), rgbaChannels(flat))
	return canvas
}

// channel is one component of an image.
type channel struct {
	samples []byte
	x, y    axis
}

// axis has length samples, step bytes apart.
type axis struct{ length, step int }

func jpegChannels(m *image.YCbCr) []channel {
	size := m.Rect.Size()
	x, y := axis{m.COffset(size.X-1, 0) + 1, 1}, axis{m.COffset(0, size.Y-1)/m.CStride + 1, m.CStride}
	return []channel{{m.Y, axis{size.X, 1}, axis{size.Y, m.YStride}}, {m.Cb, x, y}, {m.Cr, x, y}}
}

func rgbaChannels(m *image.RGBA) []channel {
	x, y := axis{m.Rect.Dx(), 4}, axis{m.Rect.Dy(), m.Stride}
	return []channel{{m.Pix, x, y}, {m.Pix[1:], x, y}, {m.Pix[2:], x, y}, {m.Pix[3:], x, y}}
}

// resample makes each sample the mean of four from the area that it covers.
// Without scaling, the four are one and the same.
func (t turn) resample(targets, sources []channel) {
	for i, to := range targets {
		from := sources[i]
		if t.sideways {
			from.x, from.y = from.y, from.x
		}
		columns := from.x.taps(to.x.length, t.reverseX)
		for y, rows := range from.y.taps(to.y.length, t.reverseY) {
			upper, lower, line := from.samples[rows[0]:], from.samples[rows[1]:], to.samples[y*to.y.step:]
			for x, c := range columns {
				line[x*to.x.step] = byte((int(upper[c[0]]) + int(upper[c[1]]) + int(lower[c[0]]) + int(lower[c[1]]) + 2) / 4 & 0xff)
			}
		}
	}
}

// taps cuts the axis into n spans, and returns the offsets of the samples a
// quarter and three quarters of the way along each.
func (a axis) taps(n int, reversed bool) [][2]int {
	taps := make([][2]int, n)
	for i := range taps {
		span := i
		if reversed {
			span = n - 1 - i
		}
		taps[i] = [2]int{(4*span + 1) * a.length / (4 * n) * a.step, (4*span + 3) * a.length / (4 * n) * a.step}
	}
	return taps
}
