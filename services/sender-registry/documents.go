package senderregistry

import (
	"context"

	"github.com/riverqueue/river"

	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/files"
)

// drawDocuments starts the background work that keeps views quick.
func drawDocuments(rt *service.Runtime, cabinet *files.Cabinet) error {
	rt.Go("compile PDFium", func(ctx context.Context) error {
		if err := cabinet.Stamper.Warm(ctx); err != nil && ctx.Err() == nil {
			rt.Log.WarnContext(ctx, "PDFium is not cached, so each PDF takes seconds longer; set XDG_CACHE_HOME to a writable folder",
				"error", err)
		}
		<-ctx.Done()
		return nil
	})
	river.AddWorker(rt.Jobs.Workers, river.WorkFunc(func(ctx context.Context, job *river.Job[files.DrawJob]) error {
		return cabinet.DrawAndKeep(ctx, job.Args.FileID)
	}))
	// One at a time leaves the stamper's other turn to uploads and views.
	return rt.Jobs.Client.Queues().Add(files.DrawQueue, river.QueueConfig{MaxWorkers: 1})
}
