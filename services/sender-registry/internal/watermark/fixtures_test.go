package watermark

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"image"
	"image/color"
	"image/draw"
	"image/jpeg"
	"image/png"
	"math/bits"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

var (
	black  = color.RGBA{0, 0, 0, 255}
	white  = color.RGBA{255, 255, 255, 255}
	grey   = color.RGBA{128, 128, 128, 255}
	green  = color.RGBA{0, 255, 0, 255}
	blue   = color.RGBA{0, 0, 255, 255}
	cyan   = color.RGBA{0, 255, 255, 255}
	a4Size = "/MediaBox [0 0 595 842]"
)

// corners are the colours at the top left, top right, bottom left and bottom
// right. None is red, so anything red in a rendering is the stamp.
type corners [4]color.RGBA

var quartered = corners{green, blue, black, white}

func all(c color.RGBA) corners { return corners{c, c, c, c} }

func paint(picture draw.Image, c corners) draw.Image {
	size := picture.Bounds().Size()
	for y := range size.Y {
		for x := range size.X {
			picture.Set(x, y, c[2*(2*y/size.Y)+2*x/size.X])
		}
	}
	return picture
}

// quarters returns instructions that paint a square in the quartered colours.
func quarters(x, y, side float64) string {
	return fmt.Sprintf("q %f 0 0 %[1]f %f %f cm 0 1 0 rg 0 1 1 1 re f 0 0 1 rg 1 1 1 1 re f 0 g 0 0 1 1 re f Q ", side/2, x, y)
}

// rawPDF numbers objects from 1, which must be the catalog.
func rawPDF(objects ...string) []byte {
	var file, xref bytes.Buffer
	file.WriteString("%PDF-1.7\n")
	for i, object := range objects {
		fmt.Fprintf(&xref, "%010d 00000 n \n", file.Len())
		fmt.Fprintf(&file, "%d 0 obj\n%s\nendobj\n", i+1, object)
	}
	fmt.Fprintf(&file, "xref\n0 %d\n0000000000 65535 f \n%strailer\n<</Size %[1]d /Root 1 0 R>>\nstartxref\n%[3]d\n%%%%EOF\n",
		len(objects)+1, &xref, file.Len())
	return file.Bytes()
}

// onePage describes a PDF by the entries it adds to the bare minimum.
type onePage struct {
	catalog, tree, page string
	content             string   // Object 4.
	objects             []string // From object 5.
}

func (p onePage) pdf() []byte {
	if p.content == "" {
		p.content = stream("", "")
	}
	return rawPDF(append([]string{
		"<</Type /Catalog /Pages 2 0 R " + p.catalog + ">>",
		"<</Type /Pages /Kids [3 0 R] /Count 1 " + a4Size + p.tree + ">>",
		"<</Type /Page /Parent 2 0 R /Contents 4 0 R " + p.page + ">>",
		p.content,
	}, p.objects...)...)
}

// withImage returns a PDF whose page is filled by an image.
func withImage(entries, data string) []byte {
	return onePage{
		page:    "/Resources <</XObject <</I 5 0 R>>>>",
		content: stream("", "595 0 0 842 0 0 cm /I Do"),
		objects: []string{stream("/Subtype /Image /BitsPerComponent 8 "+entries, data)},
	}.pdf()
}

// numberedPages returns a PDF whose pages say "page 1", "page 2" and so on, each higher up.
func numberedPages(count int) []byte {
	objects := []string{"<</Type /Catalog /Pages 2 0 R>>", ""}
	var kids strings.Builder
	for i := range count {
		fmt.Fprintf(&kids, "%d 0 R ", len(objects)+1)
		objects = append(objects,
			fmt.Sprintf("<</Type /Page /Parent 2 0 R /Contents %d 0 R>>", len(objects)+2),
			stream("", fmt.Sprintf("3 0 0 3 0 %d cm ", 40*i)+showText("page "+strconv.Itoa(i+1))))
	}
	objects[1] = fmt.Sprintf("<</Type /Pages /Kids [%s] /Count %d %s /Resources %s>>", &kids, count, a4Size, helvetica)
	return rawPDF(objects...)
}

const helvetica = "<</Font <</Helv <</Type /Font /Subtype /Type1 /BaseFont /Helvetica>>>>>>"

func showText(text string) string { return "BT /Helv 12 Tf 5 5 Td (" + text + ") Tj ET" }

func stream(entries, data string) string {
	return fmt.Sprintf("<<%s /Length %d>>\nstream\n%s\nendstream", entries, len(data), data)
}

func deflated(t testing.TB, data []byte) string {
	t.Helper()
	var out strings.Builder
	zw, err := zlib.NewWriterLevel(&out, zlib.BestSpeed)
	require.NoError(t, err)
	_, err = zw.Write(data)
	require.NoError(t, err)
	require.NoError(t, zw.Close())
	return out.String()
}

// sample returns a PDF from testdata. The encrypted ones were made with qpdf, of a green page.
func sample(t *testing.T, name string) []byte {
	t.Helper()
	content, err := os.ReadFile("testdata/" + name + ".pdf")
	require.NoError(t, err)
	return content
}

func encodePNG(t testing.TB, picture image.Image) []byte {
	t.Helper()
	var out bytes.Buffer
	require.NoError(t, png.Encode(&out, picture))
	return out.Bytes()
}

func pngChunk(kind string, data []byte) []byte {
	body := append([]byte(kind), data...)
	return slices.Concat(be32(len(data)), body, binary.BigEndian.AppendUint32(nil, crc32.ChecksumIEEE(body)))
}

// greyPNG builds what image/png will not: any size, depth or interlacing.
func greyPNG(t *testing.T, width, height int, depth, interlace byte, rows []byte) []byte {
	t.Helper()
	return slices.Concat([]byte("\x89PNG\r\n\x1a\n"),
		pngChunk("IHDR", slices.Concat(be32(width), be32(height), []byte{depth, 0, 0, 0, interlace})),
		pngChunk("IDAT", []byte(deflated(t, rows))),
		pngChunk("IEND", nil))
}

func encodeJPEG(t testing.TB, picture image.Image) []byte {
	t.Helper()
	var out bytes.Buffer
	require.NoError(t, jpeg.Encode(&out, picture, &jpeg.Options{Quality: 90}))
	return out.Bytes()
}

func jpegSegment(marker byte, data ...byte) []byte {
	return slices.Concat([]byte{0xff, marker}, be32(len(data) + 2)[2:], data)
}

// JPEG markers (ITU-T T.81, table B.1).
const markerSOI, markerEOI, markerSOS, markerEXIF, markerAdobe = 0xd8, 0xd9, 0xda, 0xe1, 0xee

// Frame markers for solidJPEG.
const (
	baseline    = 0xc0
	progressive = 0xc2
	arithmetic  = 0xc9
)

// solidJPEG builds what image/jpeg will not: a single block of one colour, in
// any frame type and with any declared size. Four samples make it Adobe CMYK.
func solidJPEG(frame byte, side int, samples ...int) []byte {
	count := be32(len(samples))[3]
	header := slices.Concat([]byte{8}, be32(side)[2:], be32(side)[2:], []byte{count})
	scan := []byte{count}
	var code string
	for id := byte(1); id <= count; id++ {
		header, scan = append(header, id, 0x11, 0), append(scan, id, 0)
		dc := (samples[id-1] - 128) * 8
		size := bits.Len(uint(max(dc, -dc)))
		if dc < 0 {
			dc += 1<<size - 1
		}
		code += fmt.Sprintf("%04b", size) + fmt.Sprintf("%016b", dc)[16-size:]
		if frame != progressive {
			code += "0" // End of block.
		}
	}
	scan = append(scan, 0, 63, 0)
	if frame == progressive {
		scan[len(scan)-2] = 0
	}
	var data []byte
	for octet := range slices.Chunk([]byte(code + "1111111")[:(len(code)+7)/8*8], 8) {
		var b byte
		for _, bit := range octet {
			b = b<<1 | bit&1
		}
		data = append(data, b)
	}

	var adobe []byte
	if count == 4 {
		adobe = jpegSegment(markerAdobe, []byte("Adobe\x00\x64\x00\x00\x00\x00\x00")...)
	}
	return slices.Concat([]byte{0xff, markerSOI}, adobe,
		jpegSegment(0xdb, append([]byte{0}, bytes.Repeat([]byte{1}, 64)...)...),
		jpegSegment(frame, header...),
		jpegSegment(0xc4, slices.Concat([]byte{0x00, 0, 0, 0, 12}, make([]byte, 12), []byte{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11})...),
		jpegSegment(0xc4, append([]byte{0x10, 1}, make([]byte, 16)...)...),
		jpegSegment(markerSOS, scan...),
		bytes.ReplaceAll(data, []byte{0xff}, []byte{0xff, 0}),
		[]byte{0xff, markerEOI})
}

func exifBlock(order binary.AppendByteOrder, value uint16) []byte {
	block := []byte("MM")
	if order == binary.LittleEndian {
		block = []byte("II")
	}
	block = order.AppendUint32(order.AppendUint16(block, 42), 8)
	block = order.AppendUint16(order.AppendUint16(order.AppendUint16(block, 1), 0x0112), 3)
	return append(order.AppendUint16(order.AppendUint32(block, 1), value), 0, 0, 0, 0, 0, 0)
}

func withEXIF(picture, block []byte) []byte {
	return slices.Insert(slices.Clone(picture), 2, jpegSegment(markerEXIF, append([]byte("Exif\x00\x00"), block...)...)...)
}

func be32(n int) []byte {
	return binary.BigEndian.AppendUint32(nil, uint32(n)) //nolint:gosec // Fixtures are small.
}
