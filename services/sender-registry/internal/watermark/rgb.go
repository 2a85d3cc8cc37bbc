package watermark

import (
	"encoding/binary"
	"image"
	"io"

	"github.com/klauspost/compress/zlib"
)

// packing converts between a row of RGBA and a row of a PDF's picture.
type packing struct {
	bits         int
	pack, unpack func(rgb, rgba []byte)
}

func (p Page) packing() packing {
	if p.Coarse {
		return packing{4, packCoarse, unpackCoarse}
	}
	return packing{8, packFine, unpackFine}
}

func (p packing) newRow(width int) []byte { return make([]byte, (3*width*p.bits+7)/8) }

func packFine(rgb, rgba []byte) {
	for ; len(rgb) >= 3 && len(rgba) >= 4; rgb, rgba = rgb[3:], rgba[4:] {
		rgb[0], rgb[1], rgb[2] = rgba[0], rgba[1], rgba[2]
	}
}

func unpackFine(rgb, rgba []byte) {
	for ; len(rgb) >= 3 && len(rgba) >= 4; rgb, rgba = rgb[3:], rgba[4:] {
		rgba[0], rgba[1], rgba[2], rgba[3] = rgb[0], rgb[1], rgb[2], 0xff
	}
}

// packCoarse puts two pixels in three bytes.
func packCoarse(rgb, rgba []byte) {
	for ; len(rgb) >= 3 && len(rgba) >= 8; rgb, rgba = rgb[3:], rgba[8:] {
		rgb[0], rgb[1], rgb[2] = rgba[0]&0xf0|rgba[1]>>4, rgba[2]&0xf0|rgba[4]>>4, rgba[5]&0xf0|rgba[6]>>4
	}
	if len(rgba) == 4 {
		rgb[0], rgb[1] = rgba[0]&0xf0|rgba[1]>>4, rgba[2]&0xf0
	}
}

func unpackCoarse(rgb, rgba []byte) {
	// Multiplying by 0x11 makes 0xf into 0xff, in all three samples at once.
	pixel := func(r, g, b byte) uint32 { return (uint32(r)|uint32(g)<<8|uint32(b)<<16)*0x11 | 0xff<<24 }
	for ; len(rgb) >= 3 && len(rgba) >= 8; rgb, rgba = rgb[3:], rgba[8:] {
		binary.LittleEndian.PutUint32(rgba, pixel(rgb[0]>>4, rgb[0]&0xf, rgb[1]>>4))
		binary.LittleEndian.PutUint32(rgba[4:], pixel(rgb[1]&0xf, rgb[2]>>4, rgb[2]&0xf))
	}
	if len(rgba) == 4 {
		binary.LittleEndian.PutUint32(rgba, pixel(rgb[0]>>4, rgb[0]&0xf, rgb[1]>>4))
	}
}

func deflateRGB(out io.Writer, pixels *image.RGBA, rows packing) error {
	const level = 2 // Higher ones save under 5% on print.
	compressor, err := zlib.NewWriterLevel(out, level)
	if err != nil {
		return err
	}
	rgb := rows.newRow(pixels.Rect.Dx())
	for y := range pixels.Rect.Dy() {
		rows.pack(rgb, pixels.Pix[y*pixels.Stride:][:pixels.Stride])
		if _, err := compressor.Write(rgb); err != nil {
			return err
		}
	}
	return compressor.Close()
}

func inflateRGB(pixels *image.RGBA, in io.Reader, rows packing) error {
	decompressor, err := zlib.NewReader(in)
	if err != nil {
		return err
	}
	rgb := rows.newRow(pixels.Rect.Dx())
	for y := range pixels.Rect.Dy() {
		if _, err := io.ReadFull(decompressor, rgb); err != nil {
			return err
		}
		rows.unpack(rgb, pixels.Pix[y*pixels.Stride:][:pixels.Stride])
	}
	return nil
}
