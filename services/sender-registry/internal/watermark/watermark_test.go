package watermark

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/watermark/watermarktest"
)

func TestMediaType(t *testing.T) {
	t.Parallel()
	for content, want := range map[string]string{
		"%PDF-1.4":                  "application/pdf",
		"\xef\xbb\xbf\n%PDF-2.0":    "application/pdf",
		"\xff\xd8\xff\xe0":          "image/jpeg",
		"\x89PNG\r\n\x1a\n":         "image/png",
		"junk%PDF-1.4 endobj":       "application/pdf",
		"PK\x03\x04%PDF-1.4 endobj": "",
		"RIFF\x00\x00\x00\x00WEBP":  "image/webp",
		"MM\x00*":                   "image/tiff",
		"<html>%PDF-1.4":            "",
		"\x89PNG":                   "",
		"":                          "",
	} {
		mime, ok := MediaType([]byte(content))
		assert.Equal(t, want, mime, "%q", content)
		assert.Equal(t, want != "", ok, "%q", content)
	}
}

func TestConcurrentViewersGetTheirOwnMarks(t *testing.T) {
	t.Parallel()
	stamper := New(Limits{Concurrency: 2})
	pdfs, errs := make([][]byte, 5), make([]error, 5)
	var wg sync.WaitGroup
	for i := range pdfs {
		wg.Go(func() {
			pdfs[i], _, errs[i] = stamper.Stamp(t.Context(), solidJPEG(baseline, 8, 255), Mark{Viewer: fmt.Sprint("user", i)})
		})
	}
	wg.Wait()
	require.NoError(t, errors.Join(errs...))
	for i, pdf := range pdfs {
		assert.Contains(t, render(t, pdf)[0].text, fmt.Sprint("viewer=user", i))
	}
}

func TestStampWaitsForATurnUntilItsContextEnds(t *testing.T) {
	t.Parallel()
	stamper := New(Limits{Concurrency: 1})
	stamper.slots <- struct{}{}
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	_, _, err := stamper.Stamp(ctx, solidJPEG(baseline, 8, 255), testMark)
	require.ErrorIs(t, err, context.DeadlineExceeded)

	<-stamper.slots
	_, _, err = stamper.Stamp(t.Context(), solidJPEG(baseline, 8, 255), testMark)
	require.NoError(t, err)
}

func TestCancellationIsNotARefusal(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, _, err := New(Limits{}).Stamp(ctx, solidJPEG(baseline, 8, 255), testMark)
	require.ErrorIs(t, err, context.Canceled)
}

func TestTimeoutEndsAnEndlessJob(t *testing.T) {
	t.Parallel()
	// It shades the whole page again and again, which takes no memory.
	endless := onePage{
		page:    "/Resources <</Shading <</S 5 0 R>>>>",
		content: stream("", strings.Repeat("/S sh ", 100_000)),
		objects: []string{
			"<</ShadingType 2 /ColorSpace /DeviceGray /Coords [0 0 595 0] /Function <</FunctionType 2 /Domain [0 1] /N 1>>>>",
		},
	}
	stamper := New(Limits{Timeout: 500 * time.Millisecond})
	_, err := stamper.Check(t.Context(), endless.pdf())
	// Which of its two timeout errors this is depends on the machine's load.
	require.ErrorContains(t, err, "500ms")

	_, outcome, err := stamper.Stamp(t.Context(), endless.pdf(), testMark)
	assert.True(t, errors.Is(err, ErrNeedsDrawing) || errors.Is(err, context.DeadlineExceeded), err)
	assert.True(t, outcome.Slow, "it is left to the background")
}

func TestPagesDrawnEarlierGiveTheSameView(t *testing.T) {
	t.Parallel()
	stamper := New(Limits{})
	drawn := func(content []byte) []byte {
		var pages []Page
		_, err := stamper.Draw(t.Context(), content, func(page Page) error {
			pages = append(pages, page)
			return nil
		})
		require.NoError(t, err)
		pdf, err := stamper.StampDrawn(t.Context(), func(yield func([]Page, error) bool) {
			for batch := range slices.Chunk(pages, (len(pages)+1)/2) {
				yield(batch, nil)
			}
		}, testMark)
		require.NoError(t, err)
		return pdf
	}
	for _, content := range [][]byte{numberedPages(3), sample(t, "portfolio"), sample(t, "locked")} {
		want, _, err := stamper.Stamp(t.Context(), content, testMark)
		require.NoError(t, err)
		assert.True(t, bytes.Equal(want, drawn(content)))
	}

	long := numberedPages(maxFinePages + 1)
	coarse := drawn(long)
	assert.Contains(t, string(coarse), "/BitsPerComponent 4")
	stampedPages(t, coarse)
	watermarktest.AssertSameInk(t, long, coarse)

	photo := encodePNG(t, grainy(900, 600, 20, 255))
	pdf := drawn(photo)
	assert.Contains(t, string(pdf), "/DCTDecode")
	stampedPages(t, pdf)
	watermarktest.AssertSameInk(t, mustStamp(t, photo), pdf)
}

func TestALongDocumentIsSlow(t *testing.T) {
	t.Parallel()
	for name, tc := range map[string]struct {
		content []byte
		slow    bool
	}{"long": {numberedPages(trialPages + 1), true}, "small picture": {solidJPEG(baseline, 8, 255), false}} {
		outcome, err := New(Limits{}).Check(t.Context(), tc.content)
		require.NoError(t, err)
		assert.Equal(t, tc.slow, outcome.Slow, name)
	}
	assert.True(t, progress{pageCount: 1, cpu: time.Second}.slow())
}

func TestBlame(t *testing.T) {
	t.Parallel()
	limits := DefaultLimits()
	for name, tc := range map[string]struct {
		failure failure
		cause   string // Empty when the failure is ours.
	}{
		"busy until the timeout":    {failure{timedOut: true, cpu: 19 * time.Second}, "takes more than 20s"},
		"starved until the timeout": {failure{timedOut: true, cpu: time.Second}, ""},
		"stopped by the watchdog":   {failure{exitCode: exitOutOfMemory}, "1024 MiB of memory"},
		"denied by the kernel":      {failure{exitCode: 2, stderr: []byte("fatal error: runtime: out of memory")}, "1024 MiB of memory"},
		"endless recursion":         {failure{exitCode: 2, stderr: []byte("fatal error: stack overflow")}, "1024 MiB of memory"},
		"killed from outside":       {failure{exitCode: -1}, ""},
		"crashed":                   {failure{exitCode: 2, stderr: []byte("panic: secret")}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			tc.failure.err = errors.New("exit status")
			err := tc.failure.blame(limits.Timeout, limits.MaxMemoryBytes)
			require.Error(t, err)
			assert.Contains(t, err.Error(), tc.cause)
			assert.NotContains(t, err.Error(), "secret")
			assert.Equal(t, tc.cause != "", errors.As(err, new(*RefusedError)))
		})
	}
}

func TestWorkerInheritsNoEnvironment(t *testing.T) {
	t.Setenv("GOMEMLIMIT", "malformed") // A Go program that sees this cannot start.
	_, _, err := New(Limits{}).Stamp(t.Context(), solidJPEG(baseline, 8, 255), testMark)
	require.NoError(t, err)
}

func TestWorkerStartsNoWorker(t *testing.T) {
	t.Setenv(workerEnv, "1")
	_, _, err := New(Limits{}).Stamp(t.Context(), solidJPEG(baseline, 8, 255), testMark)
	require.ErrorContains(t, err, "ServeIfWorker")
}

func TestHeadBufferKeepsOnlyItsLimit(t *testing.T) {
	t.Parallel()
	b := headBuffer{limit: 4}
	for range 3 {
		n, err := b.Write([]byte("abc"))
		require.NoError(t, err)
		assert.Equal(t, 3, n)
	}
	assert.Equal(t, "abca", string(b.head))
}
