package replica

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/nats-io/nats.go"

	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
)

const (
	// silenceTimeout ends a sync in which Postgres has stopped answering. A load
	// that makes progress may take as long as it needs.
	silenceTimeout = 5 * time.Second
	// putBatch is how many entries go in under one hold of the index's lock.
	putBatch = 64
)

// followByIndex is for a catch-up. An import outruns the statistics, and the planner
// would then scan the whole table, with workers, for each batch.
const followByIndex = `SELECT set_config('enable_seqscan', 'off', true), set_config('max_parallel_workers_per_gather', '0', true), set_config('jit', 'off', true)`

// Follow keeps the copy current until ctx ends.
func (r *Replica) Follow(ctx context.Context) error {
	// A plain subscription, so that every replica gets every wake-up. The client
	// renews it after a reconnection.
	subscription, err := r.cfg.Bus.Conn.Subscribe(events.SenderCacheInvalidate, func(*nats.Msg) { r.wakeUp() })
	if err != nil {
		return err
	}
	defer func() { _ = subscription.Unsubscribe() }()

	poll := time.NewTicker(r.cfg.PollInterval)
	defer poll.Stop()
	var onStandby bool
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-r.wake:
		case <-poll.C:
		}
		err := r.Sync(ctx)
		// A failover first shows as a dropped connection, which does not tell the operator enough.
		metStandby := !onStandby && errors.Is(err, postgres.ErrReadOnly)
		onStandby = err != nil && (onStandby || metStandby)
		switch wasCutOff := r.cutOff.Swap(err != nil); {
		case err != nil && (!wasCutOff || metStandby) && ctx.Err() == nil:
			r.cfg.Log.WarnContext(ctx, "the replica lost Postgres; answers are stale", "error", err)
		case err == nil && wasCutOff:
			r.cfg.Log.InfoContext(ctx, "the replica reached Postgres again")
		}
	}
}

// Sync brings in every write that had committed when it was called.
func (r *Replica) Sync(ctx context.Context) error {
	select {
	case r.syncing <- struct{}{}:
		defer func() { <-r.syncing }()
	case <-ctx.Done():
		return ctx.Err()
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(silenceTimeout, func() { cancel(context.DeadlineExceeded) })
	defer silence.Stop()

	// The time is taken first: what is read next is at least that fresh.
	next := &checkpoint{at: r.cfg.Clock.Now(), wallTime: time.Now()}
	last, ahead := r.synced.Load(), r.unconfirmed()
	// A standby may be behind, so what it says proves nothing about now.
	err := r.cfg.DB.CheckPrimary(ctx)
	if err == nil {
		next.head, err = store.New(r.cfg.DB).HeadGet(ctx)
	}
	if err == nil && (last == nil || len(ahead.writes)+len(ahead.news) > 0 || !sameHead(next.head, last.head)) {
		err = r.cfg.DB.InSnapshot(ctx, func(tx *postgres.Tx) (err error) {
			next.head, err = r.catchUp(ctx, tx, last, ahead, func() { silence.Reset(silenceTimeout) })
			return err
		})
		// Some of what it read may be in the index all the same.
		if err != nil && next.head.Revision > 0 {
			r.noteAhead(next.head)
		}
	}
	if errors.Is(err, errRestoring) {
		return err
	}
	if err != nil {
		// After a failover the pool's other connections are dead too, and each would cost
		// a timeout to find out.
		r.cfg.DB.Reset()
		return cmp.Or(context.Cause(ctx), err)
	}
	r.synced.Store(next)
	r.aheadMu.Lock()
	defer r.aheadMu.Unlock()
	r.ahead = unconfirmed{writes: r.ahead.writes[len(ahead.writes):], news: r.ahead.news[len(ahead.news):]}
	return nil
}

func sameHead(a, b store.HeadGetRow) bool {
	return a.WriteID == b.WriteID && a.Revision == b.Revision && bytes.Equal(a.AuditHash, b.AuditHash)
}

// catchUp brings the index up to the transaction's snapshot, and returns its head.
func (r *Replica) catchUp(ctx context.Context, tx *postgres.Tx, last *checkpoint, ahead unconfirmed, progress func()) (store.HeadGetRow, error) {
	if err := tx.CheckPrimary(ctx); err != nil {
		return store.HeadGetRow{}, err
	}
	queries := store.New(tx)
	head, err := queries.HeadGet(ctx)
	if err != nil {
		return head, err
	}
	if last != nil {
		intact, err := descendsFrom(ctx, queries, head, append([]store.HeadGetRow{last.head}, ahead.writes...))
		if err == nil && intact {
			intact, err = bearsOut(ctx, queries, ahead.news)
		}
		if err != nil {
			return head, err
		}
		if intact {
			if _, err := tx.Exec(ctx, followByIndex); err != nil {
				return head, err
			}
			return head, load(ctx, tx, r.Index(), last.head.Revision, progress)
		}
		if err := r.awaitRestoration(ctx, tx); err != nil {
			return store.HeadGetRow{}, err
		}
		r.cfg.Log.WarnContext(ctx, "the database has gone back in time; reloading the registry")
	}
	return head, r.reload(ctx, tx, progress)
}

func (r *Replica) reload(ctx context.Context, tx *postgres.Tx, progress func()) error {
	index := senderindex.NewWithGenericWords(r.cfg.GenericWords)
	if err := load(ctx, tx, index, 0, progress); err != nil {
		return err
	}
	r.index.Store(index)
	// A write of ours that committed meanwhile went to the index just replaced.
	r.wakeUp()
	return nil
}

func loadAccess(ctx context.Context, tx pgx.Tx, index *senderindex.Index, after int64) error {
	rows, err := store.New(tx).TenantAccessAfter(ctx, after)
	if err != nil {
		return err
	}
	updates := make([]senderindex.Access, len(rows))
	for i, row := range rows {
		updates[i] = senderindex.Access{Tenant: row.TenantID, Disabled: row.Disabled, Sequence: row.Sequence}
	}
	index.SetAccess(updates...)
	return nil
}

// load streams the tenants' access, registrations and scores that changed after a revision.
func load(ctx context.Context, tx pgx.Tx, index *senderindex.Index, after int64, progress func()) error {
	if err := loadAccess(ctx, tx, index, after); err != nil {
		return err
	}
	var r registration.Registration
	batch := make([]senderindex.Entry, 0, putBatch)
	// These two are planned afresh each time: a full load and a one-row catch-up
	// need different plans.
	rows, _ := tx.Query(ctx, `
		SELECT id, value, tenant_id, org_name, restricted_category, required_level, state, level,
		       verified_domain, delegates, verified_at, released_at, version, revision
		FROM sender_ids WHERE revision > $1`, pgx.QueryExecModeCacheDescribe, after)
	_, err := pgx.ForEachRow(rows, []any{
		&r.ID, &r.Value, &r.TenantID, &r.OrgName, (*string)(&r.RestrictedCategory), (*string)(&r.RequiredLevel), (*string)(&r.State), (*string)(&r.Level),
		&r.VerifiedDomain, &r.Delegates, &r.VerifiedAt, &r.ReleasedAt, &r.Version, &r.Revision,
	}, func() error {
		if batch = append(batch, entryOf(&r)); len(batch) == putBatch {
			index.Put(batch...)
			batch = batch[:0]
			progress()
		}
		r.Delegates = nil
		return nil
	})
	if err != nil {
		return err
	}
	index.Put(batch...)

	var reputation senderindex.Reputation
	var computedAt time.Time
	rows, _ = tx.Query(ctx, `
		SELECT id, value, score, computed_at, scores.revision
		FROM scores JOIN sender_ids ON id = registration_id WHERE scores.revision > $1`, pgx.QueryExecModeCacheDescribe, after)
	_, err = pgx.ForEachRow(rows, []any{&r.ID, &r.Value, &reputation.Score, &computedAt, &reputation.Revision}, func() error {
		reputation.ComputedAt = senderindex.InstantOf(&computedAt)
		index.SetReputation(r.Key(), r.ID, reputation)
		progress()
		return nil
	})
	return err
}

var levels = map[registration.Level]senderv1.VerificationLevel{
	registration.LevelNone:      senderv1.VerificationLevel_VERIFICATION_LEVEL_NONE,
	registration.LevelOTP:       senderv1.VerificationLevel_VERIFICATION_LEVEL_OTP,
	registration.LevelDocument:  senderv1.VerificationLevel_VERIFICATION_LEVEL_DOCUMENT,
	registration.LevelNotarised: senderv1.VerificationLevel_VERIFICATION_LEVEL_NOTARISED,
}

func entryOf(r *registration.Registration) senderindex.Entry {
	entry := senderindex.Entry{
		Value:              r.Key(),
		ID:                 r.ID,
		Tenant:             r.TenantID,
		Revision:           r.Revision,
		Version:            r.Version,
		Standing:           standingOf(r.State),
		Level:              levels[r.Level],
		MeetsRequiredLevel: r.Level.AtLeast(r.RequiredLevel),
		HasDomainDNS:       r.HasDomainDNS(),
		VerifiedAt:         senderindex.InstantOf(r.VerifiedAt),
		WasRevoked:         r.State == registration.Revoked,
		OrgName:            r.OrgName,
		RestrictedCategory: string(r.RestrictedCategory),
	}
	if r.ReleasedAt != nil {
		entry.Standing = senderindex.Released
	}
	for _, delegate := range r.Delegates {
		entry.Delegates = append(entry.Delegates, senderindex.Delegate{Tenant: delegate.TenantID, Until: senderindex.InstantOf(delegate.ExpiresAt)})
	}
	return entry
}

func standingOf(state registration.State) senderindex.Standing {
	switch state {
	case registration.Active:
		return senderindex.Active
	case registration.Suspended:
		return senderindex.Suspended
	case registration.Revoked:
		return senderindex.Revoked
	default:
		return senderindex.Pending
	}
}

// newsOf reads a validated event as far as Narrow needs it.
func newsOf(event *senderv1.SenderEvent) senderindex.Entry {
	value, _ := senderid.Printable.Parse(event.GetValue(), senderid.Type(event.GetType()))
	news := senderindex.Entry{
		Value: value, ID: uuid.MustParse(event.GetSenderIdInternalId()), Version: event.GetVersion(),
		Standing: standingOf(registration.State(event.GetState())),
	}
	for _, delegate := range event.GetDelegates() {
		narrowed := senderindex.Delegate{Tenant: uuid.MustParse(delegate.GetTenantId())}
		if delegate.GetExpiresAt() != nil {
			narrowed.Until = senderindex.InstantOf(new(delegate.GetExpiresAt().AsTime()))
		}
		news.Delegates = append(news.Delegates, narrowed)
	}
	return news
}
