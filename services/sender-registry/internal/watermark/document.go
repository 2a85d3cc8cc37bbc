package watermark

import (
	"bytes"
	"fmt"

	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/types"
)

// Pages are scaled to between A5 and A3, and slivers are given margins, so that
// every page opens at a size where the mark can be read. In points.
const (
	minLongSide  = 595
	maxLongSide  = 1191
	minShortSide = 298
)

// document is the PDF being built. The only way to give it a page is addPage,
// which stamps it.
type document struct {
	*writer
	font  *font
	stamp stamp
	tree  types.IndirectRef
	pages types.Array
}

// artwork is what one page of the original shows.
type artwork struct {
	box         rect // The visible area, before orientation.
	orientation orientation
	layers      []layer      // From the bottom up.
	group       types.Object // The page's transparency group, if it has one.
}

// layer places an XObject. A reader restores the graphics state after drawing
// one, so a clip or transformation left by the original does not reach the stamp.
type layer struct {
	object    types.IndirectRef
	placement matrix
}

func newDocument(lines []string) (*document, error) {
	w := newWriter()
	f, err := newFont(w)
	if err != nil {
		return nil, err
	}
	return &document{writer: w, font: f, stamp: newStamp(w, f, lines), tree: w.reserve()}, nil
}

func (d *document) addPage(art artwork) {
	turn := art.orientation.matrix()
	turned := turn.bounds(art.box)
	page, frame := layOut(turned.width(), turned.height())

	var content bytes.Buffer
	objects := types.Dict{}
	draw := func(l layer) {
		name := fmt.Sprintf("X%d", l.object.ObjectNumber)
		objects[name] = l.object
		fmt.Fprintf(&content, "q %s cm /%s Do Q\n", l.placement, name)
	}
	fmt.Fprintf(&content, "q %s re W n %s cm %s cm\n", frame, stretch(turned, frame), turn)
	for _, l := range art.layers {
		draw(l)
	}
	content.WriteString("Q\n")
	for _, l := range d.stamp.cover(page) {
		draw(l)
	}

	dict := types.Dict{
		"Type":      types.Name("Page"),
		"Parent":    d.tree,
		"MediaBox":  page.array(),
		"Resources": types.Dict{"XObject": objects},
		"Contents":  d.addCompressed(types.Dict{}, content.Bytes()),
	}
	if art.group != nil {
		dict["Group"] = art.group
	}
	d.pages = append(d.pages, d.add(dict))
}

// layOut returns the page for artwork of the given size, and its place there.
func layOut(width, height float64) (page, frame rect) {
	long := max(width, height)
	scale := min(max(long, minLongSide), maxLongSide) / long
	width, height = width*scale, height*scale
	page = rect{0, 0, max(width, minShortSide), max(height, minShortSide)}
	x, y := (page.width()-width)/2, (page.height()-height)/2
	return page, rect{x, y, x + width, y + height}
}

func (d *document) finish() ([]byte, error) {
	d.font.embed(d.writer)
	d.put(d.tree, types.Dict{"Type": types.Name("Pages"), "Kids": d.pages, "Count": types.Integer(len(d.pages))})
	return d.writer.finish(d.add(types.Dict{"Type": types.Name("Catalog"), "Pages": d.tree}))
}

// formDict describes a form XObject: a drawing that is clipped to box.
func formDict(box rect, resources types.Object) types.Dict {
	return types.Dict{
		"Type":      types.Name("XObject"),
		"Subtype":   types.Name("Form"),
		"BBox":      box.array(),
		"Resources": resources,
	}
}
