package exif

import "encoding/binary"

// FromPNG returns a PNG's EXIF block, or nil.
func FromPNG(content []byte) []byte {
	const signatureSize, framing = 8, 12 // A chunk is framed by its length, type and checksum.
	for rest := content[min(signatureSize, len(content)):]; len(rest) >= framing; {
		size, kind := int64(binary.BigEndian.Uint32(rest)), string(rest[4:8])
		if size > int64(len(rest)-framing) || kind == "IEND" {
			break
		}
		if kind == "eXIf" {
			return rest[8 : 8+size]
		}
		rest = rest[framing+size:]
	}
	return nil
}
