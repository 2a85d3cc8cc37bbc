package app

import (
	"cmp"
	"context"
	"math"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/letter"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/store"
)

// The audited actions. A request's replay is entered before its owner is called,
// so that a crash cannot hide who asked for it.
const (
	actionReplayStarted = "replay_started"
	actionReplayEnded   = "replay_ended"
	actionReopened      = "reopened"
	actionDiscarded     = "discarded"
	actionErased        = "erased"
	actionViewed        = "viewed"
)

// deed is what an audit entry says was done.
type deed struct {
	action  string
	outcome letter.Outcome
	note    string
}

func (a *App) audit(ctx context.Context, queries *store.Queries, as Actor, id uuid.UUID, did deed) error {
	return queries.AddAuditEntry(ctx, store.AddAuditEntryParams{
		At: a.Clock.Now(), DeadLetterID: id, Action: did.action, Outcome: did.outcome, Note: did.note,
		ActorType: string(as), Actor: auth.FromContext(ctx).Subject, RequestID: rest.OriginOf(ctx).RequestID,
	})
}

// AuditEntry is one line of the audit trail.
type AuditEntry struct {
	At        time.Time      `json:"at"`
	DLQID     uuid.UUID      `json:"dlqId"`
	Action    string         `json:"action"`
	Outcome   letter.Outcome `json:"outcome,omitempty"`
	ActorType string         `json:"actorType"`
	Actor     string         `json:"actor,omitempty"`
	Note      string         `json:"note,omitempty"`
	RequestID string         `json:"requestId,omitempty"`
}

// AuditTrail returns a page of the entries about one dead letter, or with no id
// about all, newest first.
func (a *App) AuditTrail(ctx context.Context, dlqID string, page rest.PageRequest[int64]) (rest.Page[AuditEntry], error) {
	var form input.Form
	id := optionalID(&form, "dlqId", dlqID)
	if err := form.Err(); err != nil {
		return rest.Page[AuditEntry]{}, err
	}
	rows, err := a.Queries.ListAuditEntries(ctx, store.ListAuditEntriesParams{DeadLetterID: id, Before: cmp.Or(page.After, math.MaxInt64), FetchRows: page.Fetch()})
	return rest.NewPage(page, rows, func(row store.AuditEntry) (AuditEntry, int64) {
		return AuditEntry{
			At: row.At, DLQID: row.DeadLetterID, Action: row.Action, Outcome: row.Outcome,
			ActorType: row.ActorType, Actor: row.Actor, Note: row.Note, RequestID: row.RequestID,
		}, row.Seq
	}), err
}
