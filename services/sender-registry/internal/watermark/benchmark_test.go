package watermark

import (
	"bytes"
	"fmt"
	"image"
	"math/rand/v2"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// BenchmarkStamp measures whole calls, worker included, on files of about 5 MB.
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
			return withImage("/ColorSpace /DeviceCMYK /Width 2000 /Height 1150 /Filter /FlateDecode", deflated(b, scan.Pix[:1150*scan.Stride]))
		}},
		{"VectorPDF", func() []byte {
			return onePage{content: stream("/Filter /FlateDecode", deflated(b, scribbles(480_000)))}.pdf()
		}},
	} {
		b.Run(bc.name, func(b *testing.B) {
			stamper, content := New(Limits{}), bc.content()
			before := workerCPU(b)
			for b.Loop() {
				_, err := stamper.Stamp(b.Context(), content, testMark)
				require.NoError(b, err)
			}
			b.ReportMetric(float64((workerCPU(b)-before).Milliseconds())/float64(b.N), "worker-cpu-ms/op")
			b.ReportMetric(float64(len(content))/1e6, "MB/file")
		})
	}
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

func scribbles(count int) []byte {
	random := repeatable()
	var b bytes.Buffer
	for range count {
		fmt.Fprintf(&b, "%.1f %.1f m %.1f %.1f l S\n", 595*random.Float64(), 842*random.Float64(), 595*random.Float64(), 842*random.Float64())
	}
	return b.Bytes()
}
