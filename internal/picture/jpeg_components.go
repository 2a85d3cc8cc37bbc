package picture

import (
	"context"
	"encoding/binary"
	"image"
	"maps"
	"runtime"
	"slices"
)

// image/jpeg miscounts restart intervals in a scan that holds only the brightness of
// a colour picture, as most scans of a progressive JPEG do. It counts them rightly in a
// grey picture. So this file rewrites each component as a grey JPEG, without loss, and
// has those decoded. That also holds one component's coefficients at a time, not three.

// frame is the header of a JPEG (T.81, B.2.2).
type frame struct {
	marker     byte
	size       image.Point
	components []component
	// sharedScans and separateScans count the scans of several components, and of one.
	sharedScans, separateScans int
	restarts                   bool
}

type component struct {
	id, quantiser byte
	// sampling is how many of its blocks make one unit of a shared scan.
	sampling image.Point
}

// readFrame takes a JPEG whose header image/jpeg has accepted.
func readFrame(content []byte) frame {
	var f frame
	for s := range segments(content) {
		isFrame := s.marker == markerBaseline || s.marker == markerExtended || s.marker == markerProgressive
		switch {
		case isFrame && f.components == nil:
			f.marker = s.marker
			f.size = image.Pt(int(binary.BigEndian.Uint16(s.body[3:])), int(binary.BigEndian.Uint16(s.body[1:])))
			for c := range slices.Chunk(s.body[6:], 3) {
				f.components = append(f.components, component{id: c[0], quantiser: c[2], sampling: image.Pt(int(c[1]>>4), int(c[1]&0xf))})
			}
		case s.marker == markerRestart:
			f.restarts = f.restarts || binary.BigEndian.Uint16(s.body) > 0
		case s.marker == markerScan && s.body[0] == 1:
			f.separateScans++
		case s.marker == markerScan:
			f.sharedScans++
		}
	}
	return f
}

// hasSeparateScans reports whether the components can be parted. A shared scan of a
// progressive JPEG is no obstacle, as it holds only each block's mean.
func (f frame) hasSeparateScans() bool {
	return f.separateScans > 0 && (f.marker == markerProgressive || f.sharedScans == 0)
}

// sizeOf is the size of a component in samples.
func (f frame) sizeOf(c component) image.Point {
	full := f.components[0].sampling
	return image.Pt(divideUp(f.size.X*c.sampling.X, full.X), divideUp(f.size.Y*c.sampling.Y, full.Y))
}

func divideUp(a, b int) int { return (a + b - 1) / b }

var subsampleRatios = map[image.Point]image.YCbCrSubsampleRatio{
	{1, 1}: image.YCbCrSubsampleRatio444, {1, 2}: image.YCbCrSubsampleRatio440,
	{2, 1}: image.YCbCrSubsampleRatio422, {2, 2}: image.YCbCrSubsampleRatio420,
	{4, 1}: image.YCbCrSubsampleRatio411, {4, 2}: image.YCbCrSubsampleRatio410,
}

func (f frame) decodeByComponent(ctx context.Context, content []byte) (image.Image, error) {
	luma, chroma := f.components[0].sampling, f.components[1].sampling
	ratio, known := subsampleRatios[image.Pt(luma.X/chroma.X, luma.Y/chroma.Y)]
	if !known {
		return nil, errUnusual(JPEG)
	}
	var planes [3]*image.Gray
	for i, c := range f.components {
		grey, err := f.greyJPEG(ctx, content, c)
		if err != nil {
			return nil, err
		}
		pixels, err := decodeJPEG(ctx, grey)
		if err != nil {
			return nil, err
		}
		planes[i] = pixels.(*image.Gray)
		if len(planes[i].Pix) > manyPixels {
			runtime.GC() // So that the next component's coefficients take the place of these.
		}
	}
	return &image.YCbCr{
		Y: planes[0].Pix, Cb: planes[1].Pix, Cr: planes[2].Pix, YStride: planes[0].Stride, CStride: planes[1].Stride,
		SubsampleRatio: ratio, Rect: image.Rectangle{Max: f.size},
	}, nil
}

// greyJPEG returns one component as a JPEG of its own.
func (f frame) greyJPEG(ctx context.Context, content []byte, c component) ([]byte, error) {
	size := f.sizeOf(c)
	header := []byte{8, 0, 0, 0, 0, 1, c.id, 0x11, c.quantiser}
	binary.BigEndian.PutUint16(header[1:], uint16(size.Y)) //nolint:gosec // No larger than the frame's.
	binary.BigEndian.PutUint16(header[3:], uint16(size.X)) //nolint:gosec // The same.
	grey := appendSegment([]byte(startOfImage), f.marker, header)

	state := scanState{tables: huffmanTables{}}
	for s := range segments(content) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		switch {
		case s.marker == markerQuantiser:
			grey = appendSegment(grey, s.marker, s.body)
		case s.marker == markerHuffman:
			state.tables.read(s.body)
		case s.marker == markerRestart:
			state.restartEvery = binary.BigEndian.Uint16(s.body)
		case s.marker != markerScan || !readScan(s).has(c):
		case s.body[0] == 1:
			grey = state.appendScan(grey, s)
		default:
			means, err := f.readMeans(readScan(s), state, c)
			if err != nil {
				return nil, err
			}
			grey = appendMeans(grey, readScan(s), c, means)
		}
	}
	return append(grey, endOfImage...), nil
}

// scanState is what earlier segments have set for a scan.
type scanState struct {
	tables       huffmanTables
	restartEvery uint16
}

// appendScan writes a scan together with all that it relies on.
func (state scanState) appendScan(file []byte, s segment) []byte {
	for _, id := range slices.Sorted(maps.Keys(state.tables)) {
		file = appendSegment(file, markerHuffman, state.tables[id])
	}
	file = appendSegment(file, markerRestart, binary.BigEndian.AppendUint16(nil, state.restartEvery))
	file = appendSegment(file, markerScan, s.body)
	return append(file, s.coded...)
}

// huffmanTables holds each table as it is written (T.81, B.2.4.2): its class and id in
// one byte, the number of codes of each length from 1 to 16, and their symbols.
type huffmanTables map[byte][]byte

const huffmanHeaderSize = 17

func (t huffmanTables) read(body []byte) {
	for len(body) > 0 {
		size := huffmanHeaderSize
		for _, count := range body[1:huffmanHeaderSize] {
			size += int(count)
		}
		t[body[0]] = body[:size]
		body = body[size:]
	}
}

// scan is the header and data of a scan (T.81, B.2.3).
type scan struct {
	// members has two bytes for each component: its id, and the ids of its tables.
	members []byte
	// lastCoefficient is 0 in a scan of means.
	lastCoefficient byte
	// approximation says which bits the scan holds. The upper half is 0 in the first scan.
	approximation byte
	coded         []byte
}

func readScan(s segment) scan {
	end := 1 + 2*int(s.body[0])
	return scan{members: s.body[1:end], lastCoefficient: s.body[end+1], approximation: s.body[end+2], coded: s.coded}
}

func (s scan) has(c component) bool {
	for member := range slices.Chunk(s.members, 2) {
		if member[0] == c.id {
			return true
		}
	}
	return false
}

// refines tells a scan that adds one bit to every block from one that holds values.
func (s scan) refines() bool { return s.approximation>>4 != 0 }
