package app

import (
	"cmp"
	"context"
	"encoding/hex"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/exportfile"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/store"
)

var errNoExport = apierror.NotFound("export")

// Export is an export as callers see it.
type Export struct {
	ExportID    uuid.UUID         `json:"exportId"`
	State       string            `json:"state"`
	Format      exportfile.Format `json:"format"`
	FileName    string            `json:"fileName"`
	Day         string            `json:"day,omitempty"`
	From        *time.Time        `json:"from,omitempty"`
	To          *time.Time        `json:"to,omitempty"`
	RequestedBy string            `json:"requestedBy"`
	CreatedAt   time.Time         `json:"createdAt"`
	// WaitingOn is why a QUEUED export has not got further, if something has failed.
	WaitingOn string `json:"waitingOn,omitempty"`

	RowCount      int32  `json:"rowCount"`
	SizeBytes     int64  `json:"sizeBytes"`
	SHA256Hex     string `json:"sha256Hex,omitempty"`
	AfterRevision int64  `json:"afterRevision"`
	Revision      int64  `json:"revision"`

	KeyID    *string    `json:"keyId,omitempty"`
	SignedAt *time.Time `json:"signedAt,omitempty"`

	AckReference string     `json:"ackReference"`
	Deliveries   []Delivery `json:"deliveries"`
}

// Delivery is how an export stands with one target.
type Delivery struct {
	Target        string     `json:"target"`
	State         string     `json:"state"`
	Attempts      int32      `json:"attempts"`
	LastError     string     `json:"lastError,omitempty"`
	NextAttemptAt *time.Time `json:"nextAttemptAt,omitempty"`
	AckReference  string     `json:"ackReference,omitempty"`
	DeliveredAt   *time.Time `json:"deliveredAt,omitempty"`
}

// Get returns an export.
func (a *App) Get(ctx context.Context, id uuid.UUID) (Export, error) {
	exports, err := a.describe(ctx, func(queries *store.Queries) ([]store.Export, error) {
		export, err := find(ctx, queries, id)
		return []store.Export{export}, err
	})
	if err != nil {
		return Export{}, err
	}
	return exports[0], nil
}

// List returns exports, newest first: all, or those in a state.
func (a *App) List(ctx context.Context, state string, page rest.PageRequest[uuid.UUID]) (rest.Page[Export], error) {
	var form input.Form
	state = input.OneOfOr(&form, "state", state, []string{stateQueued, stateSigned, stateDelivered, stateFailed}, "")
	if err := form.Err(); err != nil {
		return rest.Page[Export]{}, err
	}
	exports, err := a.describe(ctx, func(queries *store.Queries) ([]store.Export, error) {
		return queries.ExportsNewestFirst(ctx, store.ExportsNewestFirstParams{Before: cmp.Or(page.After, uuid.Max), State: state, MaxRows: page.Fetch()})
	})
	return rest.NewPage(page, exports, func(export Export) (Export, uuid.UUID) { return export, export.ExportID }), err
}

func find(ctx context.Context, queries *store.Queries, id uuid.UUID) (store.Export, error) {
	export, err := queries.ExportGet(ctx, id)
	if postgres.IsNoRows(err) {
		err = errNoExport
	}
	return export, err
}

// describe reads exports with their deliveries and tasks, all at one moment.
func (a *App) describe(ctx context.Context, read func(*store.Queries) ([]store.Export, error)) (exports []Export, err error) {
	err = a.DB.InSnapshot(ctx, func(tx *postgres.Tx) error {
		queries := store.New(tx)
		rows, err := read(queries)
		if err != nil {
			return err
		}
		ids := make([]uuid.UUID, len(rows))
		for i, row := range rows {
			ids[i] = row.ID
		}
		deliveries, err := queries.DeliveriesOf(ctx, ids)
		if err != nil {
			return err
		}
		tasks, err := queries.TasksOf(ctx, ids)
		for _, row := range rows {
			exports = append(exports, newExport(row, deliveries, tasks))
		}
		return err
	})
	return exports, err
}

// newExport picks the row's own from deliveries and tasks.
func newExport(row store.Export, deliveries []store.Delivery, tasks []store.Task) Export {
	export := Export{
		ExportID: row.ID, State: row.State, Format: row.Format, FileName: fileName(row), Day: dayOf(row), From: row.UpdatedFrom, To: row.UpdatedTo,
		RequestedBy: row.RequestedBy, CreatedAt: row.CreatedAt, RowCount: row.RowCount, SizeBytes: row.SizeBytes, SHA256Hex: hex.EncodeToString(row.Sha256),
		AfterRevision: row.AfterRevision, Revision: row.Revision, KeyID: row.KeyID, SignedAt: row.SignedAt, Deliveries: []Delivery{},
	}
	nextAttempts := map[string]*time.Time{}
	for _, task := range tasks {
		switch {
		case task.ExportID != row.ID:
		case task.Step == stepDeliver:
			nextAttempts[task.Target] = &task.DueAt
		case row.State == stateQueued:
			export.WaitingOn = task.LastError
		}
	}
	for _, d := range deliveries {
		if d.ExportID == row.ID {
			export.AckReference = cmp.Or(export.AckReference, d.AckReference)
			export.Deliveries = append(export.Deliveries, Delivery{
				Target: d.Target, State: d.State, Attempts: d.Attempts, LastError: d.LastError, NextAttemptAt: nextAttempts[d.Target],
				AckReference: d.AckReference, DeliveredAt: d.DeliveredAt,
			})
		}
	}
	return export
}

func fileName(export store.Export) string { return export.ID.String() + "." + string(export.Format) }

func dayOf(export store.Export) string {
	if export.ScheduledFor == nil {
		return ""
	}
	return export.ScheduledFor.Format(time.DateOnly)
}
