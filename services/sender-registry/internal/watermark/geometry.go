package watermark

import (
	"fmt"

	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/types"
)

// rect is a rectangle from its lower left corner to its upper right.
type rect struct{ x0, y0, x1, y1 float64 }

func rectBetween(xa, ya, xb, yb float64) rect {
	return rect{min(xa, xb), min(ya, yb), max(xa, xb), max(ya, yb)}
}

func (r rect) width() float64  { return r.x1 - r.x0 }
func (r rect) height() float64 { return r.y1 - r.y0 }

// empty includes rectangles too thin to divide by.
func (r rect) empty() bool { return r.width() < 1e-3 || r.height() < 1e-3 }

func (r rect) intersect(o rect) rect {
	return rect{max(r.x0, o.x0), max(r.y0, o.y0), min(r.x1, o.x1), min(r.y1, o.y1)}
}

func (r rect) array() types.Array { return types.NewNumberArray(r.x0, r.y0, r.x1, r.y1) }

// String returns the operands of the re operator.
func (r rect) String() string {
	return fmt.Sprintf("%f %f %f %f", r.x0, r.y0, r.width(), r.height())
}

// matrix is a transformation as PDF writes it (ISO 32000-1, 8.3.3).
type matrix [6]float64

var identity = matrix{1, 0, 0, 1, 0, 0}

// stretch maps one rectangle onto another.
func stretch(from, to rect) matrix {
	sx, sy := to.width()/from.width(), to.height()/from.height()
	return matrix{sx, 0, 0, sy, to.x0 - from.x0*sx, to.y0 - from.y0*sy}
}

func (m matrix) apply(x, y float64) (float64, float64) {
	return m[0]*x + m[2]*y + m[4], m[1]*x + m[3]*y + m[5]
}

// bounds returns the smallest rectangle that holds r once transformed.
func (m matrix) bounds(r rect) rect {
	xa, ya := m.apply(r.x0, r.y0)
	xb, yb := m.apply(r.x0, r.y1)
	xc, yc := m.apply(r.x1, r.y0)
	xd, yd := m.apply(r.x1, r.y1)
	return rect{min(xa, xb, xc, xd), min(ya, yb, yc, yd), max(xa, xb, xc, xd), max(ya, yb, yc, yd)}
}

// String returns the operands of the cm operator.
func (m matrix) String() string {
	return fmt.Sprintf("%.9f %.9f %.9f %.9f %f %f", m[0], m[1], m[2], m[3], m[4], m[5])
}

// orientation says what to do to stored content to make it upright. The values
// are those of the EXIF tag.
type orientation int

const (
	upright orientation = iota + 1
	mirrorLeftRight
	turnHalf
	mirrorTopBottom
	transpose
	turnRight
	transverse
	turnLeft
)

func (o orientation) matrix() matrix {
	switch o {
	case mirrorLeftRight:
		return matrix{-1, 0, 0, 1}
	case turnHalf:
		return matrix{-1, 0, 0, -1}
	case mirrorTopBottom:
		return matrix{1, 0, 0, -1}
	case transpose:
		return matrix{0, -1, -1, 0}
	case turnRight:
		return matrix{0, -1, 1, 0}
	case transverse:
		return matrix{0, 1, 1, 0}
	case turnLeft:
		return matrix{0, 1, -1, 0}
	default:
		return identity
	}
}
