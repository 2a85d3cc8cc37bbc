package watermark

import (
	"image"

	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/types"
)

// addPicture makes a page of an image. The page turns it, not the pixels, so
// orientation costs nothing. dict describes the colours and encoding of data.
func addPicture(doc *document, size image.Config, o orientation, dict types.Dict, data []byte) {
	dict["Type"] = types.Name("XObject")
	dict["Subtype"] = types.Name("Image")
	dict["Width"] = types.Integer(size.Width)
	dict["Height"] = types.Integer(size.Height)
	dict["BitsPerComponent"] = types.Integer(8)

	box := rect{0, 0, float64(size.Width), float64(size.Height)}
	picture := layer{doc.add(types.StreamDict{Dict: dict, Raw: data}), stretch(rect{0, 0, 1, 1}, box)}
	doc.addPage(artwork{box: box, orientation: o, layers: []layer{picture}})
}

// checkPicture judges a picture by its header, before any pixel is decoded.
func checkPicture(size image.Config, limits Limits) error {
	if size.Width <= 0 || size.Height <= 0 {
		return errDamagedPicture
	}
	return limits.checkPixels(float64(size.Width), float64(size.Height))
}
