// Package watermark turns a PDF or a picture into a PDF whose every page says who
// viewed it and when.
//
// Each page is drawn as a reader would draw it, a PDF's by PDFium, and the mark is
// burnt into its pixels. Nothing else of the original is carried over, so there is no
// layer to peel off, and no attachment, script or metadata. What cannot be shown is
// listed on a page of notes, which comes first.
//
// Documents come from strangers, so each is opened in a short-lived copy of the
// running executable: see [ServeIfWorker]. No part of one is written to disk.
package watermark

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"time"
)

const (
	// trialPages is how many pages Check draws. A longer document is slow.
	trialPages = 4
	// quickEnough is the most processor time in a trial that leaves a view within its target.
	quickEnough = 600 * time.Millisecond
	// maxFailedPages is how many pages may fail before the rest are not tried.
	maxFailedPages = 3
)

// ErrNeedsDrawing means that a page takes too long to draw while its viewer waits.
var ErrNeedsDrawing = errors.New("watermark: the document must be drawn in the background")

// Stamper watermarks documents. It is safe for concurrent use.
type Stamper struct {
	limits Limits
	slots  chan struct{}
}

// New returns a Stamper. A limit that is not positive takes its default.
func New(limits Limits) *Stamper {
	limits = limits.withDefaults()
	return &Stamper{limits: limits, slots: make(chan struct{}, limits.Concurrency)}
}

// Outcome is what drawing a document showed.
type Outcome struct {
	// Slow means that the document is better drawn once, with [Stamper.Draw], than for each view.
	Slow bool
	// Problem is why a part of it could not be drawn, or empty.
	Problem string
}

// Check tries a new document, drawing its first pages. A [*RefusedError] blames the
// document; any other error is worth retrying.
func (s *Stamper) Check(ctx context.Context, content []byte) (Outcome, error) {
	if err := s.awaitTurn(ctx); err != nil {
		return Outcome{}, err
	}
	defer s.endTurn()
	run, err := s.run(ctx, job{Content: content, Trial: true}, func(Page) error { return nil })
	if err != nil {
		return Outcome{}, err
	}
	drawn := min(run.pageCount, trialPages)
	if run.cpuOnPages/time.Duration(drawn)*time.Duration(run.pageCount) > 2*maxDrawingTime {
		return Outcome{}, errTooSlow(maxDrawingTime)
	}
	return Outcome{Slow: run.slow()}, nil
}

// Draw passes each page of a document to keep, without a mark, for [Stamper.StampDrawn].
// It refuses nothing: what it cannot draw becomes a note.
func (s *Stamper) Draw(ctx context.Context, content []byte, keep func(Page) error) (Outcome, error) {
	if err := s.awaitTurn(ctx); err != nil {
		return Outcome{}, err
	}
	defer s.endTurn()
	return s.drawAll(ctx, job{Content: content, Background: true}, keep)
}

// Stamp returns a document as a PDF with mark on every page. Like Draw it refuses nothing,
// since a document that was once accepted must open. The Outcome is set even with an error,
// such as [ErrNeedsDrawing].
func (s *Stamper) Stamp(ctx context.Context, content []byte, mark Mark) ([]byte, Outcome, error) {
	if err := s.awaitTurn(ctx); err != nil {
		return nil, Outcome{}, err
	}
	defer s.endTurn()
	out := newWriter(mark.lines())
	outcome, err := s.drawAll(ctx, job{Content: content, Lines: mark.lines()}, out.addPage)
	if err != nil {
		return nil, outcome, err
	}
	pdf, err := s.finish(ctx, out)
	return pdf, outcome, err
}

// StampDrawn is Stamp for the pages that Draw gave, in batches that fit in memory.
func (s *Stamper) StampDrawn(ctx context.Context, batches iter.Seq2[[]Page, error], mark Mark) ([]byte, error) {
	if err := s.awaitTurn(ctx); err != nil {
		return nil, err
	}
	defer s.endTurn()
	out := newWriter(mark.lines())
	for pages, err := range batches {
		if err != nil {
			return nil, err
		}
		if _, err := s.run(ctx, job{Drawn: pages, Lines: mark.lines()}, out.addPage); err != nil {
			return nil, err
		}
	}
	return s.finish(ctx, out)
}

// finish puts the notes, if the pages brought any, on a page before the others.
func (s *Stamper) finish(ctx context.Context, out *writer) ([]byte, error) {
	if len(out.notes) > 0 {
		if _, err := s.run(ctx, job{Notes: out.notes, Lines: out.mark}, out.addNotesPage); err != nil {
			return nil, err
		}
	}
	return out.finish(), nil
}

// drawAll goes on in a new worker after a page that ended the last one.
func (s *Stamper) drawAll(ctx context.Context, j job, yield func(Page) error) (outcome Outcome, _ error) {
	for failures := 1; ; failures++ {
		run, err := s.run(ctx, j, yield)
		outcome.Slow = outcome.Slow || run.slow()
		refused, isRefusal := errors.AsType[*RefusedError](err)
		switch {
		case !isRefusal:
			return outcome, err
		case run.timedOut && !j.Background:
			return outcome, ErrNeedsDrawing
		}
		outcome.Problem = refused.Cause
		failed := j.FirstPage + run.pagesDone
		j.FirstPage = failed + 1
		last := j.FirstPage >= run.pageCount
		giveUp := !last && (failures == maxFailedPages || run.overBudget || run.timedOut)

		what := fmt.Sprintf("Page %d of %d is", failed+1, run.pageCount)
		switch {
		case run.pageCount == 0:
			what = "The document is"
		case giveUp:
			what = fmt.Sprintf("Pages %d to %d are", failed+1, run.pageCount)
		}
		err = yield(Page{Notes: []string{fmt.Sprintf("%s not shown. Tell the applicant: %s.", what, refused.Cause)}})
		if err != nil || last || giveUp {
			return outcome, err
		}
	}
}

// awaitTurn bounds the workers, and also the views that are being built in this process.
func (s *Stamper) awaitTurn(ctx context.Context) error {
	select {
	case s.slots <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *Stamper) endTurn() { <-s.slots }

// run has a worker do the job.
func (s *Stamper) run(ctx context.Context, j job, yield func(Page) error) (progress, error) {
	if len(j.Content) > maxInputBytes {
		return progress{}, errFileTooLarge
	}
	j.Limits = s.limits
	if mime, _ := MediaType(j.Content); mime == mediaPDF {
		// Without a folder, the worker compiles PDFium for itself. Warm reports that.
		j.CacheFolder, _ = cacheFolder()
	}
	return runWorker(ctx, j, yield)
}
