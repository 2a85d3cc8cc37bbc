package watermark

import (
	"encoding/binary"
	"slices"
)

// exifOrientation reads the orientation tag from an EXIF block's first
// directory. Like picture viewers, it takes an unreadable block to mean upright.
func exifOrientation(exif []byte) orientation {
	const headerSize, entrySize, orientationTag = 8, 12, 0x0112
	if len(exif) < headerSize {
		return upright
	}
	var order binary.ByteOrder = binary.BigEndian
	if string(exif[:2]) == "II" {
		order = binary.LittleEndian
	}
	directory := int64(order.Uint32(exif[4:]))
	if directory+2 > int64(len(exif)) {
		return upright
	}
	count, entries := int(order.Uint16(exif[directory:])), exif[directory+2:]
	count = min(count, len(entries)/entrySize)
	for entry := range slices.Chunk(entries[:count*entrySize], entrySize) {
		if o := orientation(order.Uint16(entry[8:])); order.Uint16(entry) == orientationTag && o >= upright && o <= turnLeft {
			return o
		}
	}
	return upright
}
