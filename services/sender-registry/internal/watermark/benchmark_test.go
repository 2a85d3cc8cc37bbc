package watermark

import (
	"bytes"
	"fmt"
	"image"
	"math/rand/v2"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// BenchmarkStamp measures whole views, worker included, of files of about 5 MB and of a long one.
// A slow document is measured twice: drawn for the view, and from the pages that would be kept.
func BenchmarkStamp(b *testing.B) {
	scan := grainy(2000, 2000, 6, 255)
	for _, bc := range []struct {
		name    string
		content func() []byte
	}{
		{"JPEG", func() []byte { return encodeJPEG(b, grainy(4000, 3000, 48, 255)) }},
		{"PNG", func() []byte { return encodePNG(b, scan) }},
		{"TransparentPNG", func() []byte { return encodePNG(b, grainy(2000, 2000, 5, 250)) }},
		{"ScannedPDF", func() []byte {
			return withImage("/ColorSpace /DeviceCMYK /Width 2000 /Height 1150 /Filter /FlateDecode",
				deflated(b, scan.Pix[:1150*scan.Stride]))
		}},
		{"ThreePageScan", func() []byte {
			return repeatedPages(3, "595 0 0 842 0 0 cm /I Do", "<</XObject <</I 4 0 R>>>>", encodeJPEG(b, grainy(2480, 3508, 20, 255)))
		}},
		{"FourPagesOfText", func() []byte { return repeatedPages(4, densePrint(), helvetica, nil) }},
		{"HundredPagesOfText", func() []byte { return repeatedPages(100, densePrint(), helvetica, nil) }},
		{"VectorPDF", func() []byte {
			return onePage{content: stream("/Filter /FlateDecode", deflated(b, scribbles(480_000)))}.pdf()
		}},
	} {
		b.Run(bc.name, func(b *testing.B) {
			stamper, content := New(Limits{}), bc.content()
			outcome, err := stamper.Check(b.Context(), content)
			require.NoError(b, err)
			measure(b, "drawn", content, func() ([]byte, error) {
				pdf, _, err := stamper.Stamp(b.Context(), content, testMark)
				return pdf, err
			})
			if !outcome.Slow {
				return
			}
			var pages []Page
			_, err = stamper.Draw(b.Context(), content, func(page Page) error {
				pages = append(pages, page)
				return nil
			})
			require.NoError(b, err)
			measure(b, "kept", content, func() ([]byte, error) {
				return stamper.StampDrawn(b.Context(), func(yield func([]Page, error) bool) { yield(pages, nil) }, testMark)
			})
		})
	}
}

func measure(b *testing.B, name string, content []byte, view func() ([]byte, error)) {
	b.Run(name, func(b *testing.B) {
		var size int
		before := workerCPU(b)
		for b.Loop() {
			pdf, err := view()
			require.NoError(b, err)
			size = len(pdf)
		}
		b.ReportMetric(float64((workerCPU(b)-before).Milliseconds())/float64(b.N), "worker-cpu-ms/op")
		b.ReportMetric(float64(len(content))/1e6, "MB/file")
		b.ReportMetric(float64(size)/1e6, "MB/view")
	})
}

// repeatedPages returns a PDF whose pages are all alike. Each has its own copy of an A4 scan, as object 4.
func repeatedPages(count int, content, resources string, scan []byte) []byte {
	objects := []string{"<</Type /Catalog /Pages 2 0 R>>", "", stream("", content)}
	var kids strings.Builder
	for range count {
		image := len(objects) + 1
		own := strings.Replace(resources, "4 0 R", fmt.Sprint(image, " 0 R"), 1)
		fmt.Fprintf(&kids, "%d 0 R ", image+1)
		objects = append(objects,
			stream("/Subtype /Image /BitsPerComponent 8 /ColorSpace /DeviceRGB /Width 2480 /Height 3508 /Filter /DCTDecode", string(scan)),
			"<</Type /Page /Parent 2 0 R /Contents 3 0 R /Resources "+own+">>")
	}
	objects[1] = fmt.Sprintf("<</Type /Pages /Kids [%s] /Count %d %s>>", &kids, count, a4Size)
	return rawPDF(objects...)
}

// densePrint fills a page with 55 lines of 10-point type.
func densePrint() string {
	random := repeatable()
	var b strings.Builder
	b.WriteString("BT /Helv 10 Tf 13 TL 60 790 Td ")
	for range 55 {
		line := make([]byte, 100)
		for i := range line {
			line[i] = "etaoin shrdlu cmfwyp"[random.IntN(20)]
		}
		fmt.Fprintf(&b, "(%s) ' ", line)
	}
	return b.String() + "ET"
}

// workerCPU varies less than elapsed time does on a busy machine.
func workerCPU(b *testing.B) time.Duration {
	b.Helper()
	var usage syscall.Rusage
	require.NoError(b, syscall.Getrusage(syscall.RUSAGE_CHILDREN, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func repeatable() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) } //nolint:gosec // Test data.

// grainy returns a gradient with noise, which sets how well it compresses.
func grainy(width, height int, grain uint8, alpha uint8) *image.NRGBA {
	random := repeatable()
	picture := image.NewNRGBA(image.Rect(0, 0, width, height))
	for i := range picture.Pix {
		picture.Pix[i] = alpha
		if i%4 != 3 {
			picture.Pix[i] = uint8(i%picture.Stride*200/picture.Stride + random.IntN(int(grain))) //nolint:gosec // Under 256.
		}
	}
	return picture
}

// scribbles are short strokes, as on a detailed map.
func scribbles(count int) []byte {
	random := repeatable()
	var b bytes.Buffer
	for range count {
		x, y := 595*random.Float64(), 842*random.Float64()
		fmt.Fprintf(&b, "%.1f %.1f m %.1f %.1f l S\n", x, y, x+3*random.Float64(), y+3*random.Float64())
	}
	return b.Bytes()
}
