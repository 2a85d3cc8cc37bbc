package app

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/events"
	regulatorv1 "github.com/bonafide-trust/bonafide/pkg/gen/regulator/v1"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/dropbox"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/queue"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/store"
)

const recordTimeout = 10 * time.Second

// openDeliveries queues an export for each target that neither has it nor is being tried.
func (a *App) openDeliveries(ctx context.Context, tx *postgres.Tx, id uuid.UUID) error {
	for target := range a.Targets {
		opened, err := store.New(tx).DeliveryOpen(ctx, store.DeliveryOpenParams{ExportID: id, Target: target})
		if err == nil && opened > 0 {
			err = a.Queue.Add(ctx, tx, id, stepDeliver, target)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// deliver makes one attempt at one target, and records what came of it.
func (a *App) deliver(ctx context.Context, task store.Task) error {
	reference, failure := a.send(ctx, task)
	if errors.Is(ctx.Err(), context.Canceled) && failure != nil {
		return failure
	}
	// An attempt that has run out of time still counts.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), recordTimeout)
	defer cancel()

	now := a.Clock.Now()
	attempt := store.DeliveryAttemptedParams{ExportID: task.ExportID, Target: task.Target, State: statePending}
	switch {
	case failure == nil:
		attempt.State, attempt.AckReference, attempt.DeliveredAt = stateDelivered, reference, &now
	case task.FailingSince != nil && now.Sub(*task.FailingSince) >= a.GiveUpAfter:
		attempt.State, attempt.LastError = stateFailed, queue.Describe(failure)
	default:
		attempt.LastError = queue.Describe(failure)
		return errors.Join(failure, a.Queue.Checkpoint(ctx, task, func(tx *postgres.Tx) error {
			_, err := store.New(tx).DeliveryAttempted(ctx, attempt)
			return err
		}))
	}
	return a.Queue.Finish(ctx, task, func(tx *postgres.Tx) error { return a.endDelivery(ctx, tx, attempt) })
}

func (a *App) send(ctx context.Context, task store.Task) (reference string, err error) {
	target, known := a.Targets[task.Target]
	if !known {
		return "", fmt.Errorf("the settings no longer have a target named %s", task.Target)
	}
	export, err := a.Queries.ExportGet(ctx, task.ExportID)
	if err != nil {
		return "", err
	}
	delivery, err := a.Queries.DeliveryGet(ctx, store.DeliveryGetParams{ExportID: export.ID, Target: task.Target})
	if err != nil {
		return "", err
	}
	name, signatureDigest := fileName(export), sha256.Sum256(export.Signature)
	return target.Deliver(ctx, dropbox.Parcel{
		File: dropbox.File{
			Name: name, Size: export.SizeBytes, SHA256: export.Sha256,
			Open: func() (io.ReadCloser, error) { return a.open(ctx, export) },
		},
		Signature: dropbox.File{
			Name: name + signatureExtension, Size: int64(len(export.Signature)), SHA256: signatureDigest[:],
			Open: func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(export.Signature)), nil },
		},
		Progress: dropbox.Progress{Destination: delivery.Destination, Phase: delivery.Phase, Stamp: delivery.Stamp},
		Save: func(progress dropbox.Progress) error {
			return a.Queue.Checkpoint(ctx, task, func(tx *postgres.Tx) error {
				return store.New(tx).DeliverySetProgress(ctx, store.DeliverySetProgressParams{
					ExportID: export.ID, Target: task.Target, Destination: progress.Destination, Phase: progress.Phase, Stamp: progress.Stamp,
				})
			})
		},
	})
}

func (a *App) endDelivery(ctx context.Context, tx *postgres.Tx, last store.DeliveryAttemptedParams) error {
	queries := store.New(tx)
	// Deliveries that end together must each see the other's outcome.
	export, err := queries.ExportLock(ctx, last.ExportID)
	if err != nil {
		return err
	}
	attempts, err := queries.DeliveryAttempted(ctx, last)
	if err != nil {
		return err
	}
	if last.State == stateFailed {
		failed := &regulatorv1.ExportFailed{ExportId: export.ID.String(), Target: last.Target, Attempts: attempts, Reason: last.LastError}
		if err := a.raiseAlarm(ctx, tx, export.ID, failed); err != nil {
			return err
		}
	}
	return a.settle(ctx, tx, export)
}

// settle gives a locked export the state that its deliveries add up to.
func (a *App) settle(ctx context.Context, tx *postgres.Tx, export store.Export) error {
	queries := store.New(tx)
	deliveries, err := queries.DeliveriesOf(ctx, []uuid.UUID{export.ID})
	if err != nil {
		return err
	}
	anyIs := func(state string) bool {
		return slices.ContainsFunc(deliveries, func(d store.Delivery) bool { return d.State == state })
	}
	state := stateDelivered
	switch {
	case anyIs(stateFailed):
		state = stateFailed
	case anyIs(statePending):
		state = stateSigned
	}
	if err := queries.ExportSetState(ctx, store.ExportSetStateParams{ID: export.ID, State: state}); err != nil || state != stateDelivered {
		return err
	}
	return a.announce(ctx, tx, export, deliveries)
}

func (a *App) announce(ctx context.Context, tx *postgres.Tx, export store.Export, deliveries []store.Delivery) error {
	event := &regulatorv1.Exported{
		ExportId: export.ID.String(), Day: dayOf(export), From: events.Timestamp(export.UpdatedFrom), To: events.Timestamp(export.UpdatedTo),
		Format: string(export.Format), RowCount: &export.RowCount, Sha256Hex: hex.EncodeToString(export.Sha256), KeyId: *export.KeyID,
	}
	for _, delivery := range deliveries {
		event.AckReference = cmp.Or(event.GetAckReference(), delivery.AckReference)
		event.Receipts = append(event.Receipts, &regulatorv1.Receipt{Target: delivery.Target, AckReference: delivery.AckReference})
	}
	return a.Outbox.Add(ctx, tx, outbox.Event{Subject: events.RegulatorExported, Entity: export.ID.String(), Message: event})
}

// Retry starts a failed export's deliveries again, to the targets that the
// settings now have and that do not have it yet.
func (a *App) Retry(ctx context.Context, id uuid.UUID) (Export, error) {
	err := a.DB.InTx(ctx, func(tx *postgres.Tx) error {
		export, err := store.New(tx).ExportLock(ctx, id)
		switch {
		case postgres.IsNoRows(err):
			return errNoExport
		case err != nil:
			return err
		case export.State != stateFailed:
			return apierror.New(http.StatusConflict, "EXPORT_NOT_FAILED", "only a FAILED export can be retried, and this one is %s", export.State)
		case len(a.Targets) == 0:
			return apierror.New(http.StatusConflict, "EXPORT_NO_TARGET", "the settings have no target to deliver to")
		}
		if err := a.openDeliveries(ctx, tx, id); err != nil {
			return err
		}
		if err := store.New(tx).DeliveriesDropFailed(ctx, id); err != nil {
			return err
		}
		return a.settle(ctx, tx, export)
	})
	if err != nil {
		return Export{}, err
	}
	return a.Get(ctx, id)
}
