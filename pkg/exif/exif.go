// Package exif finds out which way up a photo is, which Go's decoders ignore, and
// parts a JPEG from its metadata.
package exif

import (
	"encoding/binary"
	"slices"
)

// The first and last values of the orientation tag.
const upright, turnLeft = 1, 8

// Orientation reads the orientation tag, 1 to 8, from an EXIF block's first
// directory. Like picture viewers, it takes an unreadable block to mean upright.
func Orientation(exif []byte) int {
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
		if o := int(order.Uint16(entry[8:])); order.Uint16(entry) == orientationTag && o >= upright && o <= turnLeft {
			return o
		}
	}
	return upright
}
