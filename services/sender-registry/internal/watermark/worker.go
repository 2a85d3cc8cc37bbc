package watermark

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"
)

// workerEnv marks a process as a worker, and is all of its environment.
const workerEnv = "WATERMARK_WORKER"

// A worker's exit codes. The Go runtime uses 2.
const (
	exitBrokenPipe  = 3
	exitOutOfMemory = 4
	exitOrphaned    = 5
)

// job is what a worker reads from standard input.
type job struct {
	Content []byte
	Lines   []string
	Limits  Limits
}

// result is what a worker writes to standard output. One field is set.
type result struct {
	PDF     []byte
	Refused *RefusedError
	Failure string
}

func (r result) unpack() ([]byte, error) {
	switch {
	case r.Refused != nil:
		return nil, r.Refused
	case len(r.PDF) == 0:
		return nil, fmt.Errorf("watermark: worker: %s", r.Failure)
	}
	return r.PDF, nil
}

// ServeIfWorker stamps one document and exits if a [Stamper] started this
// process, and otherwise returns at once. A program that uses a Stamper must
// call it first thing in main, and its tests first thing in TestMain.
func ServeIfWorker() {
	if !isWorker() {
		return
	}
	if err := serve(os.Stdin, os.Stdout); err != nil {
		os.Exit(exitBrokenPipe)
	}
	// os.Exit(0) would linger for a second under the race detector.
	syscall.Exit(0)
}

func isWorker() bool { return os.Getenv(workerEnv) != "" }

func serve(in io.Reader, out io.Writer) error {
	var j job
	if err := gob.NewDecoder(in).Decode(&j); err != nil {
		return err
	}
	var r result
	err := confine(j.Limits)
	if err == nil {
		r.PDF, err = j.run(context.Background())
	}
	if err != nil && !errors.As(err, &r.Refused) {
		r.Failure = err.Error()
	}
	return gob.NewEncoder(out).Encode(r)
}

func (j job) run(ctx context.Context) ([]byte, error) {
	doc, err := newDocument(j.Lines)
	if err != nil {
		return nil, err
	}
	switch mime, _ := MediaType(j.Content); mime {
	case mediaPDF:
		err = addPDF(ctx, doc, j.Content, j.Limits)
	case mediaJPEG:
		err = addJPEG(doc, j.Content, j.Limits)
	case mediaPNG:
		err = addPNG(doc, j.Content, j.Limits)
	default:
		err = errUnknownType
	}
	if err != nil {
		return nil, err
	}
	return doc.finish()
}
