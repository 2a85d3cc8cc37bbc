package watermark

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/draw"
	"image/png"

	"github.com/pdfcpu/pdfcpu/pkg/filter"
	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/types"

	"github.com/bonafide-trust/bonafide/pkg/exif"
)

const pngSignature = "\x89PNG\r\n\x1a\n"

// addPNG embeds the compressed pixels of a plain grey or RGB picture as they
// are, since PDF shares PNG's compression, and converts any other kind to RGB.
func addPNG(doc *document, content []byte, limits Limits) error {
	config, err := png.DecodeConfig(bytes.NewReader(content))
	if err != nil {
		return errDamagedPicture
	}
	if err := checkPicture(config, limits); err != nil {
		return err
	}
	decoded, err := png.Decode(bytes.NewReader(content))
	if err != nil {
		return errDamagedPicture
	}

	chunks := readChunks(content)
	_, rgb := decoded.(*image.RGBA)
	_, grey := decoded.(*image.Gray)
	space, colours, data := "DeviceRGB", 3, chunks.pixels
	switch {
	case grey && chunks.plainRows:
		space, colours = "DeviceGray", 1
	case rgb && chunks.plainRows:
	default:
		data = doc.deflate(flatten(decoded))
	}

	const pngPredictor = 15
	addPicture(doc, config, orientation(exif.Orientation(exif.FromPNG(content))), types.Dict{
		"ColorSpace": types.Name(space),
		"Filter":     types.Name(filter.Flate),
		"DecodeParms": types.Dict{
			"Predictor": types.Integer(pngPredictor),
			"Colors":    types.Integer(colours),
			"Columns":   types.Integer(config.Width),
		},
	}, data)
	return nil
}

// pngChunks is what image/png reads past without revealing.
type pngChunks struct {
	plainRows bool // Eight bits a sample, and not interlaced.
	pixels    []byte
}

func readChunks(content []byte) pngChunks {
	const framing, headerSize = 12, 13 // A chunk is framed by its length, type and checksum.
	var chunks pngChunks
	for rest := content[len(pngSignature):]; len(rest) >= framing; {
		size := int64(binary.BigEndian.Uint32(rest))
		if size > int64(len(rest)-framing) {
			break
		}
		switch data := rest[8 : 8+size]; string(rest[4:8]) {
		case "IHDR":
			chunks.plainRows = size == headerSize && data[8] == 8 && data[12] == 0
		case "IDAT":
			chunks.pixels = append(chunks.pixels, data...)
		case "IEND":
			return chunks
		}
		rest = rest[framing+size:]
	}
	return chunks
}

// flatten lays picture on white paper and returns it as PNG rows of RGB. Each
// holds its difference from the row above, which compresses far better.
func flatten(picture image.Image) []byte {
	const filterUp = 2
	bounds := picture.Bounds()
	line := image.Rect(0, 0, bounds.Dx(), 1)
	row, above := image.NewRGBA(line), image.NewRGBA(line)
	rows := make([]byte, 0, bounds.Dy()*(1+3*bounds.Dx()))
	for y := bounds.Min.Y; y < bounds.Max.Y; y++ {
		draw.Draw(row, line, image.White, image.Point{}, draw.Src)
		draw.Draw(row, line, picture, image.Pt(bounds.Min.X, y), draw.Over)
		rows = append(rows, filterUp)
		for p, q := row.Pix, above.Pix; len(p) >= 4 && len(q) >= 4; p, q = p[4:], q[4:] {
			rows = append(rows, p[0]-q[0], p[1]-q[1], p[2]-q[2])
		}
		row, above = above, row
	}
	return rows
}
