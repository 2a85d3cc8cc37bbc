package app

import (
	"bufio"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/store"
)

// registrySilence is how long a snapshot may bring nothing.
const registrySilence = 2 * time.Minute

var (
	errRegistrySilent = errors.New("the snapshot has stalled")
	errBaselineLost   = errors.New("the registry has lost writes that the last export holds")
)

// baseline is the point in the registry's history after which an export begins. The zero
// baseline gives the whole registry.
type baseline struct {
	revision int64
	writeID  string
}

// write stores an export's file.
func (a *App) write(ctx context.Context, task store.Task) error {
	export, err := a.Queries.ExportGet(ctx, task.ExportID)
	if err != nil {
		return err
	}
	// Each attempt has a key of its own, so one that was given up for dead cannot
	// replace bytes that have since been signed. What the last one left is litter.
	keyOf := func(generation int64) string { return fmt.Sprintf("%s.%d.%s", export.ID, generation, export.Format) }
	if task.Generation > 1 {
		if err := a.Blobs.Delete(ctx, keyOf(task.Generation-1)); err != nil {
			return err
		}
	}
	export.BlobKey = keyOf(task.Generation)

	var file store.ExportSetFileParams
	if export.ScheduledFor != nil {
		file, err = a.storeDaily(ctx, export)
	} else {
		file, err = a.storeSnapshot(ctx, export, baseline{}, nil)
	}
	if err != nil {
		return err
	}
	file.StoredAt = new(a.Clock.Now())
	return a.Queue.Finish(ctx, task, func(tx *postgres.Tx) error {
		if err := store.New(tx).ExportSetFile(ctx, file); err != nil {
			return err
		}
		return a.Queue.Add(ctx, tx, export.ID, stepSign, "")
	})
}

// storeSnapshot streams an export's rows to storage. It shows each to watch, if any.
func (a *App) storeSnapshot(
	ctx context.Context, export store.Export, after baseline, watch func(*senderv1.SnapshotRow),
) (store.ExportSetFileParams, error) {
	file := store.ExportSetFileParams{ID: export.ID, BlobKey: export.BlobKey, AfterRevision: after.revision}
	request := &senderv1.StreamSnapshotRequest{
		AfterRevision: after.revision, AfterWriteId: after.writeID,
		UpdatedFrom: events.Timestamp(export.UpdatedFrom), UpdatedTo: events.Timestamp(export.UpdatedTo),
	}
	digest := sha256.New()
	reader, writer := io.Pipe()
	stored := make(chan error)
	go func() {
		// The buffer takes a whole message's lines, so they are hashed and stored
		// while the next is being decoded.
		err := a.Blobs.Put(ctx, export.BlobKey, io.TeeReader(bufio.NewReaderSize(reader, 1<<20), digest))
		_ = reader.CloseWithError(err)
		stored <- err
	}()

	lines := export.Format.Header()
	err := a.readSnapshot(ctx, request, func(message *senderv1.StreamSnapshotResponse) error {
		if message.GetWriteLost() {
			return errBaselineLost
		}
		for _, row := range message.GetRows() {
			if lines = export.Format.AppendRow(lines, row); watch != nil {
				watch(row)
			}
			file.RowCount++
		}
		file.Revision, file.WriteID = message.GetRevision(), message.GetWriteId()
		file.SizeBytes += int64(len(lines))
		_, err := writer.Write(lines)
		lines = lines[:0]
		return err
	})
	writer.CloseWithError(err)
	if storeErr := <-stored; err == nil {
		err = storeErr
	}
	file.Sha256 = digest.Sum(nil)
	return file, err
}

// readSnapshot returns nil only if the registry has sent the whole snapshot.
func (a *App) readSnapshot(ctx context.Context, request *senderv1.StreamSnapshotRequest, take func(*senderv1.StreamSnapshotResponse) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(registrySilence, func() { cancel(errRegistrySilent) })
	defer watchdog.Stop()

	stream, err := a.Registry.StreamSnapshot(ctx, request)
	if err != nil {
		return fmt.Errorf("read the registry: %w", err)
	}
	defer func() {
		// Closing would otherwise read on.
		cancel(nil)
		_ = stream.Close()
	}()
	for stream.Receive() {
		if err := take(stream.Msg()); err != nil {
			return err
		}
		watchdog.Reset(registrySilence)
	}
	if stream.Err() != nil {
		return fmt.Errorf("read the registry: %w", errors.Join(stream.Err(), context.Cause(ctx)))
	}
	return nil
}
