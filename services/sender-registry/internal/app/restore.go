package app

import (
	"context"
	"slices"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/internal/lostwrites"
	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/audit"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
)

// Restorer puts back what a lossy failover undid, where that left a sender with more rights.
// It never gives a right back: the lost write may have rested on others that are lost too.
func Restorer(writes *ledger.Ledger) lostwrites.Restorer {
	return lostwrites.Restorer{
		EntityField: "senderIdInternalId",
		Restore: func(ctx context.Context, tx *postgres.Tx, lost []lostwrites.Event) ([]uuid.UUID, error) {
			job, readable := newRestoration(lost)
			if !readable {
				return nil, nil
			}
			err := writes.WriteIn(ctx, tx, func(w *ledger.Writer) error { return job.run(ctx, w) })
			return job.restored, err
		},
	}
}

type lostChange struct {
	id      uuid.UUID
	subject string
	*senderv1.SenderEvent
}

// restoration is the work for one registration.
type restoration struct {
	// lost is in the registration's own order, and last is how the lost writes left it.
	lost     []lostChange
	last     lostChange
	restored []uuid.UUID
}

func newRestoration(lost []lostwrites.Event) (job *restoration, readable bool) {
	job = &restoration{}
	for _, stored := range lost {
		change := lostChange{stored.ID, stored.Subject, &senderv1.SenderEvent{}}
		if events.Decode(stored.Payload, change.SenderEvent) != nil {
			return nil, false
		}
		job.lost = append(job.lost, change)
	}
	slices.SortStableFunc(job.lost, func(a, b lostChange) int { return int(a.GetVersion() - b.GetVersion()) })
	job.last = job.lost[len(job.lost)-1]
	return job, true
}

func (j *restoration) run(ctx context.Context, w *ledger.Writer) error {
	id := uuid.MustParse(j.last.GetSenderIdInternalId())
	w.Audit(audit.Entry{Action: "writes_lost", RegistrationID: id, EntityType: audit.EntitySenderID, EntityID: id, Details: j.details()})
	row, err := w.RegistrationGet(ctx, id)
	if postgres.IsNoRows(err) {
		return nil
	} else if err != nil {
		return err
	}
	r := registration.Registration(row)
	// Consumers keep the highest version that they have seen, so none may be used twice.
	r.Version = max(r.Version, j.last.GetVersion())

	steps := []func(*ledger.Writer, *registration.Registration) (lostChange, bool){}
	for _, delegate := range r.Delegates {
		steps = append(steps, func(w *ledger.Writer, r *registration.Registration) (lostChange, bool) {
			return j.narrow(w, r, delegate)
		})
	}
	for _, step := range append(steps, j.stop) {
		before := r
		cause, changed := step(w, &r)
		if !changed {
			continue
		}
		j.restored = append(j.restored, cause.id)
		change := ledger.Change{Subject: cause.subject, Reason: cause.GetReason(), Details: j.details()}
		change.Delegate, _ = uuid.Parse(cause.GetDelegateTenantId())
		if err := w.Update(ctx, change, before, &r); err != nil {
			return err
		}
	}
	// Consumers have heard of changes that did not happen, and this tells them how it stands.
	return w.Update(ctx, ledger.Change{Subject: events.SenderCorrected, Details: j.details()}, r, &r)
}

// stop restores a suspension or a revocation that the lost writes ended with.
func (j *restoration) stop(w *ledger.Writer, r *registration.Registration) (lostChange, bool) {
	subject, apply := events.SenderSuspended, r.Suspend
	switch registration.State(j.last.GetState()) {
	case registration.Suspended:
	case registration.Revoked:
		subject, apply = events.SenderRevoked, r.Revoke
	default:
		return lostChange{}, false
	}
	cause, found := j.latest(func(change lostChange) bool { return change.subject == subject })
	// It is refused for a registration that is stopped already, or whose activation was lost too.
	return cause, found && apply(cause.GetReason(), w.Now) == nil
}

// narrow restores the withdrawal of a delegation, or an earlier end of it.
func (j *restoration) narrow(w *ledger.Writer, r *registration.Registration, held registration.Delegate) (lostChange, bool) {
	tenant := held.TenantID.String()
	cause, found := j.latest(func(change lostChange) bool { return change.GetDelegateTenantId() == tenant })
	if !found {
		return cause, false
	}
	i := slices.IndexFunc(cause.GetDelegates(), func(d *senderv1.Delegate) bool { return d.GetTenantId() == tenant })
	if i < 0 {
		return cause, r.Withdraw(held.TenantID)
	}
	end := cause.GetDelegates()[i].GetExpiresAt()
	if end == nil || held.ExpiresAt != nil && !end.AsTime().Before(*held.ExpiresAt) {
		return cause, false
	}
	held.ExpiresAt = new(end.AsTime())
	return cause, r.Delegate(held, w.Now) == nil
}

func (j *restoration) latest(wanted func(lostChange) bool) (lostChange, bool) {
	for _, change := range slices.Backward(j.lost) {
		if wanted(change) {
			return change, true
		}
	}
	return lostChange{}, false
}

// details lists the lost changes, for the audit trail.
func (j *restoration) details() []byte {
	type entry struct {
		EventID uuid.UUID `json:"eventId"`
		Subject string    `json:"subject"`
		Version int32     `json:"version"`
		State   string    `json:"state"`
	}
	var details struct {
		Value string  `json:"value"`
		Lost  []entry `json:"lostChanges"`
	}
	details.Value = j.last.GetValue()
	for _, change := range j.lost {
		details.Lost = append(details.Lost, entry{change.id, change.subject, change.GetVersion(), change.GetState()})
	}
	return audit.Snapshot(details)
}
