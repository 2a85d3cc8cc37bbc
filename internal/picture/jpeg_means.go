package picture

import (
	"image"
	"math/bits"
	"slices"
)

// readMeans decodes a shared scan of a progressive JPEG (T.81, G.1.2.1). It returns the
// mean, or its next bit, for each block of the wanted component, row by row.
func (f frame) readMeans(s scan, state scanState, wanted component) ([]int32, error) {
	type member struct {
		component
		table    []byte
		previous int32
	}
	var members []*member
	for pair := range slices.Chunk(s.members, 2) {
		i := slices.IndexFunc(f.components, func(c component) bool { return c.id == pair[0] })
		table := state.tables[pair[1]>>4]
		if i < 0 || s.lastCoefficient != 0 || table == nil && !s.refines() {
			return nil, errDamaged
		}
		members = append(members, &member{component: f.components[i], table: table})
	}

	const blockSide = 8
	unitSize, size := f.components[0].sampling.Mul(blockSide), f.sizeOf(wanted)
	units := image.Pt(divideUp(f.size.X, unitSize.X), divideUp(f.size.Y, unitSize.Y))
	blocks := image.Pt(divideUp(size.X, blockSide), divideUp(size.Y, blockSide))
	means := make([]int32, blocks.X*blocks.Y)
	in := bitReader{data: s.coded}
	for unit := range units.X * units.Y {
		if every := int(state.restartEvery); every > 0 && unit > 0 && unit%every == 0 {
			in.restart()
			for _, m := range members {
				m.previous = 0
			}
		}
		for _, m := range members {
			for block := range m.sampling.X * m.sampling.Y {
				if s.refines() {
					m.previous = in.read(1)
				} else {
					m.previous += in.readDifference(m.table)
				}
				x := unit%units.X*m.sampling.X + block%m.sampling.X
				y := unit/units.X*m.sampling.Y + block/m.sampling.X
				// Blocks that only fill out the last units are not part of the picture.
				if m.id == wanted.id && x < blocks.X && y < blocks.Y {
					means[y*blocks.X+x] = m.previous
				}
			}
		}
		if in.failed {
			return nil, errDamaged
		}
	}
	return means, nil
}

// sizeCodeBits is the length of every code in plainTable, in which each code is its own symbol.
const sizeCodeBits = 5

var plainTable = []byte{
	0,
	0, 0, 0, 0, 17, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
	0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16,
}

// appendMeans writes what readMeans returned as a scan of one component.
func appendMeans(file []byte, s scan, c component, means []int32) []byte {
	file = appendSegment(file, markerHuffman, plainTable)
	file = appendSegment(file, markerRestart, []byte{0, 0})
	file = appendSegment(file, markerScan, []byte{1, c.id, 0, 0, 0, s.approximation})
	out := bitWriter{data: file}
	var previous int32
	for _, mean := range means {
		if s.refines() {
			out.write(int(mean), 1)
			continue
		}
		difference := int(mean - previous)
		previous = mean
		size := bits.Len(uint(max(difference, -difference))) //nolint:gosec // It is not negative.
		if difference < 0 {
			difference--
		}
		out.write(size, sizeCodeBits)
		out.write(difference, size)
	}
	out.write(-1, (8-out.count)%8)
	return out.data
}

// bitReader reads a scan's data, in which 0xff is followed by a zero unless it starts a marker.
type bitReader struct {
	data    []byte
	current byte
	count   int
	// failed is set on a code that is not in its table, or where the data ends too soon.
	failed bool
}

func (r *bitReader) read(count int) (value int32) {
	for range count {
		if r.count == 0 {
			r.loadByte()
		}
		r.count--
		value = value<<1 | int32(r.current>>r.count&1)
	}
	return value
}

func (r *bitReader) loadByte() {
	r.count = 8
	switch {
	case len(r.data) > 0 && r.data[0] != 0xff:
		r.current, r.data = r.data[0], r.data[1:]
	case len(r.data) > 1 && r.data[1] == 0:
		r.current, r.data = 0xff, r.data[2:]
	default:
		r.failed = true
	}
}

// restart moves past the next restart marker.
func (r *bitReader) restart() {
	r.count = 0
	for i := 0; i+1 < len(r.data); i++ {
		if r.data[i] == 0xff && isRestart(r.data[i+1]) {
			r.data = r.data[i+2:]
			return
		}
	}
	r.failed = true
}

// readDifference reads the code for a size, and then a signed value of that size (T.81, F.2.2.1).
func (r *bitReader) readDifference(table []byte) int32 {
	// rank is the code read so far, less the first code of its length.
	rank, symbols := 0, table[huffmanHeaderSize:]
	for _, count := range table[1:huffmanHeaderSize] {
		rank = rank<<1 | int(r.read(1))
		if rank >= int(count) {
			rank -= int(count)
			symbols = symbols[count:]
			continue
		}
		size := int(symbols[rank] & 0xf)
		value := r.read(size)
		if size > 0 && value < 1<<(size-1) {
			value -= 1<<size - 1
		}
		return value
	}
	r.failed = true
	return 0
}

type bitWriter struct {
	data    []byte
	current byte
	count   int
}

// write adds the lowest count bits of value.
func (w *bitWriter) write(value, count int) {
	for i := count - 1; i >= 0; i-- {
		w.current = w.current<<1 | byte(value>>i&1)
		w.count++
		if w.count < 8 {
			continue
		}
		w.data = append(w.data, w.current)
		if w.current == 0xff {
			w.data = append(w.data, 0)
		}
		w.count = 0
	}
}
