package watermark

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestMediaType(t *testing.T) {
	t.Parallel()
	for content, want := range map[string]string{
		"%PDF-1.4":               "application/pdf",
		"\xef\xbb\xbf\n%PDF-2.0": "application/pdf",
		"\xff\xd8\xff\xe0":       "image/jpeg",
		"\x89PNG\r\n\x1a\n":      "image/png",
		"<html>%PDF-1.4":         "",
		"\x89PNG":                "",
		"":                       "",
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
			pdfs[i], errs[i] = stamper.Stamp(t.Context(), numberedPages(1), Mark{Viewer: fmt.Sprint("user", i)})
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
	_, err := stamper.Stamp(ctx, numberedPages(1), testMark)
	require.ErrorIs(t, err, context.DeadlineExceeded)

	<-stamper.slots
	_, err = stamper.Stamp(t.Context(), numberedPages(1), testMark)
	require.NoError(t, err)
}

func TestCancellationIsNotARefusal(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := New(Limits{}).Stamp(ctx, numberedPages(1), testMark)
	require.ErrorIs(t, err, context.Canceled)
}

func TestTimeoutEndsAnEndlessJob(t *testing.T) {
	t.Parallel()
	// Each node lists the next one twice: 2⁵⁰ paths, and not a page on any.
	objects := []string{"<</Type /Catalog /Pages 2 0 R>>"}
	for next := 3; next < 53; next++ {
		objects = append(objects, fmt.Sprintf("<</Type /Pages /Kids [%d 0 R %[1]d 0 R]>>", next))
	}
	endless := rawPDF(append(objects, "<</Type /Pages /Kids []>>")...)

	_, err := New(Limits{Timeout: 500 * time.Millisecond}).Stamp(t.Context(), endless, testMark)
	// Which of its two timeout errors this is depends on the machine's load.
	require.ErrorContains(t, err, "500ms")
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
			err := tc.failure.blame(limits)
			require.Error(t, err)
			assert.Contains(t, err.Error(), tc.cause)
			assert.NotContains(t, err.Error(), "secret")
			assert.Equal(t, tc.cause != "", errors.As(err, new(*RefusedError)))
		})
	}
}

func TestWorkerInheritsNoEnvironment(t *testing.T) {
	t.Setenv("GOMEMLIMIT", "malformed") // A Go program that sees this cannot start.
	_, err := New(Limits{}).Stamp(t.Context(), numberedPages(1), testMark)
	require.NoError(t, err)
}

func TestWorkerStartsNoWorker(t *testing.T) {
	t.Setenv(workerEnv, "1")
	_, err := New(Limits{}).Stamp(t.Context(), numberedPages(1), testMark)
	require.ErrorContains(t, err, "ServeIfWorker")
}

func TestJobWritesNoFiles(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	for _, name := range []string{"HOME", "XDG_CONFIG_HOME", "TMPDIR"} {
		t.Setenv(name, dir)
	}
	_, err := job{Content: numberedPages(1), Lines: testLines, Limits: DefaultLimits()}.run(t.Context())
	require.NoError(t, err)
	files, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Empty(t, files)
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
