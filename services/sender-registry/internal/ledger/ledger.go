// Package ledger is the registry's one way to write. In one transaction it stores
// a change, its audit entry and its event, under a revision in commit order.
package ledger

import (
	"context"
	"encoding/json"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"

	"github.com/bonafide-trust/bonafide/internal/scores"
	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/audit"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
)

// Ledger writes to the registry.
type Ledger struct {
	DB     *postgres.DB
	Outbox *outbox.Outbox
	Clock  clockwork.Clock
	// Committed hears of each write that changed a registration, a score or a tenant's
	// access, before the write returns.
	Committed func(context.Context, Commit)
}

// Commit is what one write changed.
type Commit struct {
	// Head is where the write left the registry.
	Head          store.HeadGetRow
	Registrations []registration.Registration
	Scores        []Score
}

// Score is a registration's new reputation.
type Score struct {
	Of         *registration.Registration
	Score      int32
	ComputedAt time.Time
	Sequence   int64
}

// Change says what happened to a registration.
type Change struct {
	// Subject is the event's, and also names the audit entry's action.
	Subject string
	Reason  string
	// Delegate is set for a change to one delegation.
	Delegate uuid.UUID
	// Details go to the audit entry alone.
	Details json.RawMessage
}

// Writer is a write in progress. It is the only one: what it reads stays true
// until it ends, and it must not wait on anything but the database.
type Writer struct {
	*store.Queries
	Tx  *postgres.Tx
	Now time.Time

	actor   audit.Actor
	commit  Commit
	entries []audit.Entry
	events  []outbox.Event
}

// Write runs fn as one write.
func (l *Ledger) Write(ctx context.Context, fn func(*Writer) error) error {
	return l.DB.InTx(ctx, func(tx *postgres.Tx) error { return l.WriteIn(ctx, tx, fn) })
}

// WriteIn is Write within a transaction that has already begun.
func (l *Ledger) WriteIn(ctx context.Context, tx *postgres.Tx, fn func(*Writer) error) error {
	// Behind a writer that is stuck, the rest give up rather than fill the pool.
	if _, err := tx.Exec(ctx, `SET LOCAL lock_timeout = '10s'`); err != nil {
		return err
	}
	queries := store.New(tx)
	head, err := queries.HeadLock(ctx)
	if err != nil {
		return err
	}
	w := &Writer{
		Queries: queries, Tx: tx, Now: l.Clock.Now().UTC().Truncate(time.Microsecond),
		actor: audit.ActorOf(ctx), commit: Commit{Head: store.HeadGetRow(head)},
	}
	if err := fn(w); err != nil {
		return err
	}
	if err := audit.Append(ctx, queries, &w.commit.Head, w.entries); err != nil {
		return err
	}
	if err := l.Outbox.Add(ctx, tx, w.events...); err != nil {
		return err
	}
	if w.commit.Head.Revision == head.Revision {
		return nil
	}
	if err := w.storeScores(ctx); err != nil {
		return err
	}
	tx.AfterCommit(func() { l.Committed(ctx, w.commit) })
	w.commit.Head.WriteID, err = queries.HeadAdvance(ctx, w.commit.Head.Revision)
	return err
}

// Insert stores new registrations.
func (w *Writer) Insert(ctx context.Context, change Change, added ...*registration.Registration) error {
	rows := make([]store.RegistrationInsertParams, len(added))
	for i, r := range added {
		w.record(change, nil, r)
		rows[i] = store.RegistrationInsertParams(*r)
	}
	_, err := w.RegistrationInsert(ctx, rows)
	return err
}

// Update stores a registration that was before when this write read it.
func (w *Writer) Update(ctx context.Context, change Change, before registration.Registration, after *registration.Registration) error {
	w.record(change, snapshot(before), after)
	return w.RegistrationUpdate(ctx, store.RegistrationUpdateParams(*after))
}

// SetScore stores a score. Of several for one registration, the last stands.
func (w *Writer) SetScore(score Score) {
	w.commit.Head.Revision++
	w.commit.Scores = append(w.commit.Scores, score)
}

// ScoreOf returns the score that this write has set for a registration, if any.
func (w *Writer) ScoreOf(id uuid.UUID) (score int32, set bool) {
	for _, candidate := range w.commit.Scores {
		if candidate.Of.ID == id {
			score, set = candidate.Score, true
		}
	}
	return score, set
}

// SetAccess stores whether a tenant is disabled, unless something newer is stored.
func (w *Writer) SetAccess(ctx context.Context, tenant uuid.UUID, disabled bool, sequence int64) error {
	row := store.TenantAccessPutParams{TenantID: tenant, Disabled: disabled, Sequence: sequence, Revision: w.commit.Head.Revision + 1}
	if stored, err := w.TenantAccessPut(ctx, row); err != nil || stored == 0 {
		return err
	}
	w.commit.Head.Revision = row.Revision
	action := "tenant_enabled"
	if disabled {
		action = "tenant_disabled"
	}
	w.Audit(audit.Entry{Action: action, EntityType: audit.EntityTenant, EntityID: tenant})
	return nil
}

// Audit adds an entry about something other than a change to a registration.
func (w *Writer) Audit(entry audit.Entry) {
	entry.At, entry.Actor = w.Now, w.actor
	w.entries = append(w.entries, entry)
}

func (w *Writer) record(change Change, before json.RawMessage, r *registration.Registration) {
	w.commit.Head.Revision++
	r.Version, r.Revision, r.UpdatedAt = r.Version+1, w.commit.Head.Revision, w.Now
	w.commit.Registrations = append(w.commit.Registrations, *r)
	w.Audit(audit.Entry{
		RegistrationID: r.ID, EntityType: audit.EntitySenderID, EntityID: r.ID,
		Action: strings.TrimSuffix(strings.TrimPrefix(change.Subject, "sender.id."), ".v1"),
		Reason: change.Reason, Details: change.Details, Before: before, After: snapshot(*r),
	})
	w.events = append(w.events, outbox.Event{
		Subject: change.Subject, Entity: r.ID.String(), Message: w.event(change, r), Bulk: change.Subject == events.SenderImported,
	})
}

func (w *Writer) event(change Change, r *registration.Registration) *senderv1.SenderEvent {
	event := &senderv1.SenderEvent{
		At:                 events.Timestamp(&w.Now),
		SenderIdInternalId: r.ID.String(),
		Value:              r.Value,
		Type:               string(r.Type),
		TenantId:           r.TenantID.String(),
		Version:            r.Version,
		State:              string(r.State),
		Category:           string(r.Category),
		VerificationLevel:  string(r.Level),
		HasDomainDns:       r.HasDomainDNS(),
		Reason:             change.Reason,
		MissingDocTypes:    r.MissingDocTypes,
		ReservedUntil:      events.Timestamp(r.ReservedUntil),
		ProbationUntil:     events.Timestamp(r.ProbationUntil()),
		ReactivatedAt:      events.Timestamp(r.ReactivatedAt),
		Automatic:          w.actor.Role == audit.SystemActor,
	}
	if change.Delegate != uuid.Nil {
		event.DelegateTenantId = change.Delegate.String()
	}
	if !r.Imported {
		event.ActivatedAt = events.Timestamp(r.ActivatedAt)
	}
	for _, delegate := range r.Delegates {
		event.Delegates = append(event.Delegates, &senderv1.Delegate{TenantId: delegate.TenantID.String(), ExpiresAt: events.Timestamp(delegate.ExpiresAt)})
	}
	return event
}

func (w *Writer) storeScores(ctx context.Context) error {
	last := make(map[uuid.UUID]Score, len(w.commit.Scores))
	for _, score := range w.commit.Scores {
		last[score.Of.ID] = score
	}
	if len(last) == 0 {
		return nil
	}
	w.commit.Scores = w.commit.Scores[:0]
	params := store.ScoresPutParams{Revision: w.commit.Head.Revision}
	for id, score := range last {
		w.commit.Scores = append(w.commit.Scores, score)
		params.Ids, params.Scores = append(params.Ids, id), append(params.Scores, score.Score)
		params.ComputedAts, params.Sequences = append(params.ComputedAts, score.ComputedAt), append(params.Sequences, score.Sequence)
	}
	if err := w.ScoresPut(ctx, params); err != nil {
		return err
	}
	return w.ScoresNoteCrossings(ctx, store.ScoresNoteCrossingsParams{Ids: params.Ids, Thresholds: scores.Thresholds(), Now: w.Now})
}

// snapshot leaves out the contact person, since an audit entry is for ever.
func snapshot(r registration.Registration) json.RawMessage {
	r.ContactEmail, r.ContactMsisdn = "", ""
	return audit.Snapshot(r)
}
