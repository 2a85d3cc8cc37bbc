package picture

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"image"
	"image/draw"
	"image/jpeg"
	"slices"

	"golang.org/x/image/tiff"
)

// maxDirectories ends a chain of directories that is endless, or absurd.
const maxDirectories = 2000

// Values of tags.
const (
	subfileThumbnail   = 1
	subfileMask        = 4
	compressionFax3    = 3
	compressionFax4    = 4
	compressionJPEG    = 7
	photometricGrey    = 1
	photometricRGB     = 2
	photometricCMYK    = 5
	planarSeparate     = 2
	faxTwoDimensional  = 1
	extraPremultiplied = 1
)

var errTooManyPages = refusal("is a TIFF of more than %d pages; send only the pages that matter", maxDirectories)

func openTIFF(content []byte) ([]Page, error) {
	if len(content) < tiffHeaderSize {
		return nil, errDamaged
	}
	var order binary.ByteOrder = binary.BigEndian
	if content[0] == 'I' {
		order = binary.LittleEndian
	}
	var pages []Page
	seen := map[int64]bool{}
	for offset := int64(order.Uint32(content[4:])); offset != 0 && !seen[offset]; {
		seen[offset] = true
		if len(seen) > maxDirectories {
			return nil, errTooManyPages
		}
		d, ok := readDirectory(content, order, offset)
		if !ok {
			return nil, errDamaged
		}
		offset = d.next
		if d.first(tagSubfileType)&(subfileThumbnail|subfileMask) != 0 {
			continue
		}
		page, err := d.page()
		if err != nil {
			return nil, err
		}
		pages = append(pages, page)
	}
	if len(pages) == 0 {
		return nil, errUnusual(TIFF) // A camera's raw file is a TIFF that lists only a thumbnail.
	}
	return pages, nil
}

func (d directory) page() (Page, error) {
	page := Page{stored: image.Pt(d.first(tagWidth), d.first(tagHeight)), pixelHeight: d.pixelHeight()}
	if orientation := d.first(tagOrientation); orientation < len(turns) {
		page.orientation = orientation
	}
	switch compression := d.first(tagCompression); {
	case d.first(tagPlanar) == planarSeparate && d.first(tagSamples) > 1,
		compression == compressionFax3 && d.first(tagFaxOptions)&faxTwoDimensional != 0:
		// x/image/tiff overlooks both, and would call the file damaged.
		return Page{}, errUnusual(TIFF)
	case compression == compressionJPEG:
		page.bytesPerPixel = 8
		page.decode = d.decodeJPEGParts
		return page, nil
	}

	isCMYK := d.first(tagPhotometric) == photometricCMYK && d.first(tagSamples) == 4
	if isCMYK {
		// x/image/tiff knows no CMYK, but it hands over four samples of RGBA unchanged.
		d.set(tagPhotometric, photometricRGB)
		d.set(tagExtraSamples, extraPremultiplied)
	}
	config, err := tiff.DecodeConfig(d.asFile(context.Background().Err))
	if err != nil {
		return Page{}, tiffRefusal(err)
	}
	// The decoder also holds one strip, in a buffer that grows by doubling.
	size := bytesPerPixel(config.ColorModel)
	page.bytesPerPixel = size + 2*size*d.partSize().Y/config.Height
	page.decode = func(ctx context.Context) (image.Image, error) {
		pixels, err := tiff.Decode(d.asFile(ctx.Err))
		if err != nil {
			return nil, tiffRefusal(err)
		}
		if grey, ok := pixels.(*image.Gray); ok && d.isFaxWithBlackAsZero() {
			invert(grey)
		}
		if !isCMYK {
			return pixels, nil
		}
		inks, ok := pixels.(*image.RGBA)
		if !ok {
			return nil, errUnusual(TIFF)
		}
		return (*image.CMYK)(inks), nil
	}
	return page, nil
}

// isFaxWithBlackAsZero finds what x/image/tiff decodes as a negative: it takes zero to
// be white in every fax.
func (d directory) isFaxWithBlackAsZero() bool {
	compression := d.first(tagCompression)
	return (compression == compressionFax3 || compression == compressionFax4) && d.first(tagPhotometric) == photometricGrey
}

func invert(grey *image.Gray) {
	for i, sample := range grey.Pix {
		grey.Pix[i] = ^sample
	}
}

func tiffRefusal(err error) error {
	if _, unsupported := errors.AsType[tiff.UnsupportedError](err); unsupported {
		return errUnusual(TIFF)
	}
	return errDamaged
}

// pixelHeight is about 2 for a fax, which has half as many dots to the inch down as across.
func (d directory) pixelHeight() float64 {
	across := float64(d.number(tagXResolution, 0)) / float64(d.number(tagXResolution, 1))
	down := float64(d.number(tagYResolution, 0)) / float64(d.number(tagYResolution, 1))
	if ratio := across / down; ratio >= 0.25 && ratio <= 4 {
		return ratio
	}
	return 0
}

// partSize is the size of a tile, or else of a strip.
func (d directory) partSize() image.Point {
	if width := d.first(tagTileWidth); width > 0 {
		return image.Pt(width, max(1, d.first(tagTileHeight)))
	}
	height := d.first(tagHeight)
	return image.Pt(d.first(tagWidth), min(height, cmp.Or(d.first(tagRowsPerStrip), height)))
}

// decodeJPEGParts reads what office scanners write in colour, and x/image/tiff does not
// read: each strip or tile is a JPEG, and they may share their tables.
func (d directory) decodeJPEGParts(ctx context.Context) (image.Image, error) {
	offsetsTag, sizesTag := uint16(tagStripOffsets), uint16(tagStripSizes)
	if d.first(tagTileWidth) > 0 {
		offsetsTag, sizesTag = tagTileOffsets, tagTileSizes
	}
	canvas := image.NewRGBA(image.Rect(0, 0, d.first(tagWidth), d.first(tagHeight)))
	size := d.partSize()
	across := divideUp(canvas.Rect.Dx(), size.X)
	for i := range across * divideUp(canvas.Rect.Dy(), size.Y) {
		part := d.wholeJPEG(d.slice(int64(d.number(offsetsTag, i)), int64(d.number(sizesTag, i))))
		config, err := jpeg.DecodeConfig(bytes.NewReader(part))
		if err != nil {
			return nil, jpegRefusal(err)
		}
		// A part has a size of its own, which the limit on pixels has not seen.
		const padding = 1024
		if config.Width > min(size.X, canvas.Rect.Dx())+padding || config.Height > min(size.Y, canvas.Rect.Dy())+padding {
			return nil, errDamaged
		}
		if readFrame(part).marker == markerProgressive || d.first(tagPhotometric) == photometricCMYK {
			return nil, errUnusual(TIFF)
		}
		pixels, err := decodeJPEG(ctx, part)
		if err != nil {
			return nil, err
		}
		corner := image.Pt(i%across*size.X, i/across*size.Y)
		draw.Draw(canvas, image.Rectangle{Min: corner, Max: corner.Add(size)}, pixels, image.Point{}, draw.Src)
	}
	return canvas, nil
}

// wholeJPEG adds to a part what the directory says of all parts.
func (d directory) wholeJPEG(part []byte) []byte {
	tables, _ := d.data(tagJPEGTables)
	tables = bytes.TrimSuffix(bytes.TrimPrefix(tables, []byte(startOfImage)), []byte(endOfImage))
	var colours []byte
	if d.first(tagPhotometric) == photometricRGB {
		// Adobe's segment, ending in 0, tells the decoder that the samples are RGB.
		colours = appendSegment(nil, markerAdobe, []byte("Adobe\x00\x64\x00\x00\x00\x00\x00"))
	}
	return slices.Concat([]byte(startOfImage), colours, tables, bytes.TrimPrefix(part, []byte(startOfImage)))
}
