package watermark

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/draw"
	"image/jpeg"
)

const jpegQuality = 85

// Page is a drawn page. Pages are stored, so later releases must read these fields.
type Page struct {
	// Image is a JPEG, or else rows of RGB in zlib's format. A page that could not be drawn has none.
	Image  []byte
	IsJPEG bool
	// Coarse rows have four bits a sample in place of eight.
	Coarse         bool
	Width, Height  int
	PixelsPerPoint float64
	// Notes tell the viewer what the page does not show.
	Notes []string
}

// sheet is a page while its pixels can be changed.
type sheet struct {
	pixels         *image.RGBA
	pixelsPerPoint float64
	// coarse allows print to be stored with 16 shades of each colour, which halves its size.
	coarse bool
	notes  []string
}

// finish marks the sheet and compresses it.
func (s sheet) finish(mark *stamp) (Page, error) {
	page := Page{PixelsPerPoint: s.pixelsPerPoint, Notes: s.notes}
	if s.pixels == nil {
		return page, nil
	}
	page.Width, page.Height = s.pixels.Rect.Dx(), s.pixels.Rect.Dy()
	page.IsJPEG = !isMostlyFlat(s.pixels)
	page.Coarse = s.coarse && !page.IsJPEG
	mark.burn(s.pixels)
	var compressed bytes.Buffer
	var err error
	if page.IsJPEG {
		err = jpeg.Encode(&compressed, s.pixels, &jpeg.Options{Quality: jpegQuality})
	} else {
		err = deflateRGB(&compressed, s.pixels, page.packing())
	}
	page.Image = compressed.Bytes()
	return page, err
}

// isMostlyFlat tells print, which deflates well and which JPEG would blur, from a photo
// or a scan. It looks at every seventh row.
func isMostlyFlat(pixels *image.RGBA) bool {
	var seen, changes int
	for y := 0; y < pixels.Rect.Dy(); y += 7 {
		row := pixels.Pix[y*pixels.Stride:][:pixels.Stride]
		for x := 4; x < len(row); x += 4 {
			seen++
			if [3]byte(row[x:]) != [3]byte(row[x-4:]) {
				changes++
			}
		}
	}
	return changes < seen/3
}

// drawnPages are pages that were drawn earlier, without a mark.
type drawnPages []Page

func (d drawnPages) pageCount() int { return len(d) }

func (d drawnPages) draw(_ context.Context, index int) (sheet, error) {
	page := d[index]
	s := sheet{pixelsPerPoint: page.PixelsPerPoint, coarse: page.Coarse, notes: page.Notes}
	if page.Image == nil {
		return s, nil
	}
	s.pixels = image.NewRGBA(image.Rect(0, 0, page.Width, page.Height))
	if !page.IsJPEG {
		return s, inflateRGB(s.pixels, bytes.NewReader(page.Image), page.packing())
	}
	decoded, err := jpeg.Decode(bytes.NewReader(page.Image))
	if err != nil {
		return s, fmt.Errorf("decode a stored page: %w", err)
	}
	draw.Draw(s.pixels, s.pixels.Rect, decoded, image.Point{}, draw.Src)
	return s, nil
}
