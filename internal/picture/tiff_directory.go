package picture

import (
	"bytes"
	"encoding/binary"
	"io"
	"maps"
	"slices"
)

// TIFF tags (TIFF 6.0, appendix A, and Technical Note 2).
const (
	tagSubfileType  = 254
	tagWidth        = 256
	tagHeight       = 257
	tagCompression  = 259
	tagPhotometric  = 262
	tagStripOffsets = 273
	tagOrientation  = 274
	tagSamples      = 277
	tagRowsPerStrip = 278
	tagStripSizes   = 279
	tagXResolution  = 282
	tagYResolution  = 283
	tagPlanar       = 284
	tagFaxOptions   = 292
	tagTileWidth    = 322
	tagTileHeight   = 323
	tagTileOffsets  = 324
	tagTileSizes    = 325
	tagExtraSamples = 338
	tagJPEGTables   = 347
)

// The types of a tag's values.
const (
	typeShort     = 3
	typeLong      = 4
	typeRational  = 5
	typeUndefined = 7
)

const (
	tiffHeaderSize = 8
	// An entry is a tag, a type, a count, and the values or their offset.
	entrySize = 12
)

// directory describes one picture of a TIFF.
type directory struct {
	file  []byte
	order binary.ByteOrder
	// entries are by tag.
	entries map[uint16][]byte
	// next is the offset of the following directory, or 0.
	next int64
}

func readDirectory(file []byte, order binary.ByteOrder, offset int64) (directory, bool) {
	d := directory{file: file, order: order, entries: map[uint16][]byte{}}
	count := d.slice(offset, 2)
	if count == nil {
		return d, false
	}
	size := entrySize * int64(order.Uint16(count))
	table := d.slice(offset+2, size+4)
	if table == nil {
		return d, false
	}
	for entry := range slices.Chunk(table[:size], entrySize) {
		// Later tags are metadata, which the decoder has no use for.
		if tag := order.Uint16(entry); tag >= tagSubfileType && tag <= tagJPEGTables {
			d.entries[tag] = entry
		}
	}
	d.next = int64(order.Uint32(table[size:]))
	return d, true
}

// slice returns nil for a range that is not all within the file.
func (d directory) slice(offset, size int64) []byte {
	if offset+size > int64(len(d.file)) {
		return nil
	}
	return d.file[offset : offset+size]
}

// data returns the values of a tag as they are written, and their type.
func (d directory) data(tag uint16) ([]byte, uint16) {
	entry, found := d.entries[tag]
	if !found {
		return nil, 0
	}
	kind := d.order.Uint16(entry[2:])
	width := map[uint16]int64{typeUndefined: 1, typeShort: 2, typeLong: 4, typeRational: 8}[kind]
	size := width * int64(d.order.Uint32(entry[4:]))
	if size <= 4 {
		return entry[8 : 8+size], kind
	}
	return d.slice(int64(d.order.Uint32(entry[8:])), size), kind
}

// number returns the value of a tag at an index, or 0 if there is none. A fraction
// counts as two values.
func (d directory) number(tag uint16, index int) int {
	switch data, kind := d.data(tag); {
	case kind == typeShort && len(data) >= 2*index+2:
		return int(d.order.Uint16(data[2*index:]))
	case (kind == typeLong || kind == typeRational) && len(data) >= 4*index+4:
		return int(d.order.Uint32(data[4*index:]))
	}
	return 0
}

func (d directory) first(tag uint16) int { return d.number(tag, 0) }

func (d directory) set(tag, value uint16) {
	entry := make([]byte, entrySize)
	d.order.PutUint16(entry, tag)
	d.order.PutUint16(entry[2:], typeShort)
	d.order.PutUint32(entry[4:], 1)
	d.order.PutUint16(entry[8:], value)
	d.entries[tag] = entry
}

// asFile returns a TIFF whose first picture is this one, since x/image/tiff reads no
// other. It is the same file, with the directory added at the end in the order of its tags.
func (d directory) asFile(interrupted func() error) *io.SectionReader {
	header := bytes.Clone(d.file[:tiffHeaderSize])
	d.order.PutUint32(header[4:], uint32(len(d.file))) //nolint:gosec // Callers limit files to megabytes.
	table := make([]byte, 2)
	d.order.PutUint16(table, uint16(len(d.entries))) //nolint:gosec // At most one for each tag.
	for _, tag := range slices.Sorted(maps.Keys(d.entries)) {
		table = append(table, d.entries[tag]...)
	}
	parts := joined{parts: [][]byte{header, d.file[tiffHeaderSize:], table}, interrupted: interrupted}
	return io.NewSectionReader(parts, 0, int64(len(d.file)+len(table)))
}

// joined reads several slices as one, without copying them.
type joined struct {
	parts       [][]byte
	interrupted func() error
}

func (j joined) ReadAt(p []byte, offset int64) (n int, err error) {
	if err := j.interrupted(); err != nil {
		return 0, err
	}
	for _, part := range j.parts {
		skipped := min(offset, int64(len(part)))
		offset -= skipped
		n += copy(p[n:], part[skipped:])
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}
