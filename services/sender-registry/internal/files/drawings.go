package files

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/google/uuid"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/blobstore"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/watermark"
)

// A drawing is the pages of a slow document, drawn once and kept without a mark. It is
// stored in parts, each encrypted as the document is. It may be lost at any time.

const (
	// DrawQueue keeps DrawJob from holding up chores, and from replicas that do not know it.
	DrawQueue = "drawings"
	// partBytes is the size at which a part is closed.
	partBytes = 8 << 20
)

var (
	errNoPagesKept = errors.New("the document's pages are not kept")
	errBeingDrawn  = apierror.New(http.StatusServiceUnavailable, apierror.CodeDependencyUnavailable,
		"this document is slow to draw, and is being drawn now; try the same link in a few minutes").WithRetryAfter(time.Minute)
)

// DrawJob asks for [Cabinet.DrawAndKeep].
type DrawJob struct {
	FileID uuid.UUID `json:"fileId"`
}

// Kind names the job for River.
func (DrawJob) Kind() string { return "draw_document" }

// InsertOpts allows a document one unfinished job at a time.
func (DrawJob) InsertOpts() river.InsertOpts {
	unfinished := []rivertype.JobState{
		rivertype.JobStateAvailable, rivertype.JobStatePending, rivertype.JobStateRetryable,
		rivertype.JobStateRunning, rivertype.JobStateScheduled,
	}
	return river.InsertOpts{Queue: DrawQueue, MaxAttempts: 5, UniqueOpts: river.UniqueOpts{ByArgs: true, ByState: unfinished}}
}

// drawLater fails no request: each view that finds no pages asks again.
func (c *Cabinet) drawLater(ctx context.Context, file store.File) {
	// A view that ran out of time needs this most.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), storageTimeout)
	defer cancel()
	if _, err := c.Jobs.Insert(ctx, DrawJob{FileID: file.ID}, nil); err != nil {
		c.Log.WarnContext(ctx, "could not queue a document to be drawn", "file_id", file.ID, "error", err)
	}
}

// DrawAndKeep makes a document's drawing, unless it has one or is gone.
func (c *Cabinet) DrawAndKeep(ctx context.Context, id uuid.UUID) error {
	file, err := c.Queries.FileGet(ctx, id)
	if postgres.IsNoRows(err) {
		return nil
	}
	if err != nil {
		return err
	}
	if _, err := c.Queries.DrawingParts(ctx, id); !postgres.IsNoRows(err) {
		return err
	}
	content, err := c.read(ctx, file)
	if err != nil {
		return err
	}

	var (
		pages []watermark.Page
		size  int
		parts int32
	)
	outcome, err := c.Stamper.Draw(ctx, content, func(page watermark.Page) error {
		if size >= partBytes {
			if err := c.putPart(ctx, file, parts, pages); err != nil {
				return err
			}
			pages, size = nil, 0
			parts++
		}
		pages = append(pages, page)
		size += len(page.Image)
		return nil
	})
	if err != nil {
		return err
	}
	if err := c.putPart(ctx, file, parts, pages); err != nil {
		return err
	}
	c.reportProblem(ctx, file, outcome)
	if outcome.Problem != "" {
		// The trial saw only the first pages. If no submission has come yet, it can still be refused.
		if err := c.Queries.FileNoteProblem(ctx, store.FileNoteProblemParams{ID: id, Problem: outcome.Problem}); err != nil {
			return err
		}
	}
	parts++
	return c.Queries.DrawingRecord(ctx, store.DrawingRecordParams{FileID: id, TenantID: file.TenantID, Begun: parts, Parts: &parts})
}

func (c *Cabinet) reportProblem(ctx context.Context, file store.File, outcome watermark.Outcome) {
	if outcome.Problem != "" {
		c.Log.WarnContext(ctx, "a part of a document cannot be shown", "file_id", file.ID, "cause", outcome.Problem)
	}
}

// putPart counts a part before it writes it, so that no blob is ever unaccounted for.
func (c *Cabinet) putPart(ctx context.Context, file store.File, part int32, pages []watermark.Page) error {
	var encoded bytes.Buffer
	if err := gob.NewEncoder(&encoded).Encode(pages); err != nil {
		return err
	}
	key, err := c.Keyring.Key(ctx, file.TenantID)
	if err != nil {
		return err
	}
	name := partKey(file.TenantID, file.ID, part)
	sealed, err := key.Seal(name, encoded.Bytes())
	if err != nil {
		return err
	}
	begun := store.DrawingRecordParams{FileID: file.ID, TenantID: file.TenantID, Begun: part + 1}
	if err := c.Queries.DrawingRecord(ctx, begun); err != nil {
		return err
	}
	return c.putBlob(ctx, name, sealed)
}

func (c *Cabinet) readPart(ctx context.Context, file store.File, part int32) (pages []watermark.Page, err error) {
	encoded, err := c.readBlob(ctx, file.TenantID, partKey(file.TenantID, file.ID, part))
	if err != nil {
		return nil, err
	}
	err = gob.NewDecoder(bytes.NewReader(encoded)).Decode(&pages)
	return pages, err
}

// stampKeptPages returns errNoPagesKept unless the document has a whole drawing.
func (c *Cabinet) stampKeptPages(ctx context.Context, file store.File, mark watermark.Mark) ([]byte, error) {
	parts, err := c.Queries.DrawingParts(ctx, file.ID)
	if postgres.IsNoRows(err) {
		return nil, errNoPagesKept
	}
	if err != nil {
		return nil, err
	}
	var readErr error
	stamped, err := c.Stamper.StampDrawn(ctx, func(yield func([]watermark.Page, error) bool) {
		for part := range parts {
			var pages []watermark.Page
			pages, readErr = c.readPart(ctx, file, part)
			if !yield(pages, readErr) {
				return
			}
		}
	}, mark)
	switch {
	case errors.Is(readErr, blobstore.ErrNotFound):
		// Storage may have been restored without it.
		c.Log.WarnContext(ctx, "a document's drawn pages are missing, and will be drawn again", "file_id", file.ID)
		if err := c.Queries.DrawingDistrust(ctx, file.ID); err != nil {
			return nil, err
		}
		return nil, errNoPagesKept
	case readErr != nil:
		return nil, readErr
	case err != nil:
		return nil, apierror.Unavailable("the watermarker", err)
	}
	return stamped, nil
}

func (c *Cabinet) sweepDrawings(ctx context.Context) error {
	for {
		due, err := c.Queries.DrawingsWithoutFile(ctx)
		if err != nil || len(due) == 0 {
			return err
		}
		for _, drawing := range due {
			for part := range drawing.Begun {
				if err := c.Blobs.Delete(ctx, partKey(drawing.TenantID, drawing.FileID, part)); err != nil {
					return err
				}
			}
			if err := c.Queries.DrawingDelete(ctx, drawing.FileID); err != nil {
				return err
			}
		}
	}
}

func partKey(tenant, file uuid.UUID, part int32) string {
	return fmt.Sprintf("drawings/%s/%s.%d", tenant, file, part)
}
