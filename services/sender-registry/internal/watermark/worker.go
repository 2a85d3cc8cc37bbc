package watermark

import (
	"context"
	"encoding/gob"
	"errors"
	"io"
	"os"
	"syscall"
	"time"

	"github.com/klippa-app/go-pdfium"
)

// workerEnv marks a process as a worker, and is all of its environment.
const workerEnv = "WATERMARK_WORKER"

// A worker's exit codes. The Go runtime uses 2.
const (
	exitBrokenPipe  = 3
	exitOutOfMemory = 4
)

// job is what a worker reads from standard input.
type job struct {
	// One of these four says what to do.
	Content []byte
	Drawn   []Page
	Notes   []string
	WarmUp  bool

	// Trial asks for the checks of a new document, and for its first pages only.
	Trial bool
	// Background means that nobody waits for the pages.
	Background bool
	FirstPage  int
	// Lines are those of the mark. Without them, pages are left unmarked.
	Lines       []string
	Limits      Limits
	CacheFolder string
}

// timeout is for all of a trial, and otherwise for each page.
func (j job) timeout() time.Duration {
	if j.Background {
		return backgroundPatience * j.Limits.Timeout
	}
	return j.Limits.Timeout
}

// step is what a worker has just done. They come in this order, stepDrew once for each page.
type step int

const (
	stepStarted step = iota
	stepOpened
	stepDrew
	stepDone
)

// report is what a worker writes to standard output after each step.
type report struct {
	Step step
	// CPU is the processor time of the worker so far.
	CPU       time.Duration
	PageCount int
	Page      Page
	Refused   *RefusedError
	Failure   string
}

// ServeIfWorker draws one document and exits if a [Stamper] started this
// process, and otherwise returns at once. A program that uses a Stamper must
// call it first thing in main, and its tests first thing in TestMain.
func ServeIfWorker() {
	if !isWorker() {
		return
	}
	serve(os.Stdin, os.Stdout)
	// os.Exit(0) would linger for a second under the race detector.
	syscall.Exit(0)
}

func isWorker() bool { return os.Getenv(workerEnv) != "" }

func serve(in io.Reader, out io.Writer) {
	var j job
	if err := gob.NewDecoder(in).Decode(&j); err != nil {
		os.Exit(exitBrokenPipe)
	}
	reports := gob.NewEncoder(out)
	send := func(r report) {
		var usage syscall.Rusage
		_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // It fails only on a wrong argument.
		r.CPU = time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
		if err := reports.Encode(r); err != nil {
			os.Exit(exitBrokenPipe)
		}
	}
	last := report{Step: stepDone}
	if err := j.run(context.Background(), send); err != nil && !errors.As(err, &last.Refused) {
		last.Failure = err.Error()
	}
	send(last)
}

func (j job) run(ctx context.Context, send func(report)) (err error) {
	if err := confine(j.Limits); err != nil {
		return err
	}
	guard := &memoryGuard{limit: j.Limits.MaxMemoryBytes}
	mime, _ := MediaType(j.Content)
	if mime == mediaPDF && j.Trial && isCutShort(j.Content) {
		return errDamagedPDF
	}
	var engine pdfium.Pdfium
	if mime == mediaPDF || j.WarmUp {
		if engine, err = startPDFium(ctx, j.CacheFolder, guard); err != nil || j.WarmUp {
			return err
		}
	}
	go guard.watch()
	send(report{Step: stepStarted})

	switch {
	case j.Drawn != nil:
		return j.drawPages(ctx, drawnPages(j.Drawn), send)
	case j.Notes != nil:
		return j.drawPages(ctx, notesPage(j.Notes), send)
	}
	doc, err := openUpload(engine, j.Content)
	switch {
	case err != nil:
		return err
	case !j.Trial:
		return j.drawPages(ctx, doc, send)
	case doc.pageCount() > j.Limits.MaxPages:
		return errTooManyPages(j.Limits.MaxPages)
	}
	send(report{Step: stepOpened, PageCount: doc.pageCount()})
	return doc.try(ctx, func() { send(report{Step: stepDrew}) })
}

func (j job) drawPages(ctx context.Context, doc document, send func(report)) error {
	send(report{Step: stepOpened, PageCount: doc.pageCount()})
	mark := &stamp{lines: j.Lines}
	for index := j.FirstPage; index < doc.pageCount(); index++ {
		drawn, err := doc.draw(ctx, index)
		if err != nil {
			return err
		}
		drawn.coarse = drawn.coarse || j.Drawn == nil && doc.pageCount() > maxFinePages
		page, err := drawn.finish(mark)
		if err != nil {
			return err
		}
		send(report{Step: stepDrew, Page: page})
	}
	return nil
}

// document is anything that has pages to draw.
type document interface {
	pageCount() int
	draw(ctx context.Context, index int) (sheet, error)
}

// upload is a document that a stranger made.
type upload interface {
	document
	// try refuses what a new document may not be. It calls drew after each of the first pages.
	try(ctx context.Context, drew func()) error
}

func openUpload(engine pdfium.Pdfium, content []byte) (upload, error) {
	switch mime, known := MediaType(content); {
	case !known:
		return nil, refusal("%s", UnknownType(content))
	case mime == mediaPDF:
		return openPDF(engine, content)
	}
	return openPictures(content)
}
