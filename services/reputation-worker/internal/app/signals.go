package app

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"
	"google.golang.org/protobuf/proto"

	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/formula"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/signal"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/store"
)

// Signals returns the handler for one kind of signal.
func Signals[E proto.Message](a *App, trigger Trigger, read func(E, time.Time) (signal.Signal, error)) func(context.Context, *postgres.Tx, []inbox.Delivery[E]) error {
	return func(ctx context.Context, tx *postgres.Tx, batch []inbox.Delivery[E]) error {
		now, outcomes := a.now(), map[outcome]int{}
		signals := make([]signal.Signal, 0, len(batch))
		for _, delivery := range batch {
			// The clock of NATS may be ahead of ours, and no signal is kept with a future date.
			switch one, err := read(delivery.Event, earlier(delivery.StoredAt, now)); {
			case errors.Is(err, signal.ErrOtherScope):
				outcomes[otherScope]++
			case errors.Is(err, signal.ErrNoSuchName):
				outcomes[invalidName]++
			case err != nil:
				return inbox.Poison(err)
			case !one.At.After(now.Add(-Window)):
				outcomes[tooOld]++
			default:
				signals = append(signals, one)
			}
		}
		tx.AfterCommit(func() { a.Metrics.countSignals(trigger, outcomes) })
		if len(signals) == 0 {
			return nil
		}
		return a.applySignals(ctx, tx, trigger, signals, outcomes, now)
	}
}

// applySignals stores signals, and scores the senders that they count against.
func (a *App) applySignals(ctx context.Context, tx *postgres.Tx, trigger Trigger, signals []signal.Signal, outcomes map[outcome]int, now time.Time) error {
	queries, err := begin(ctx, tx, (*store.Queries).SendersHold)
	if err != nil {
		return err
	}
	names := make([]string, len(signals))
	for i, one := range signals {
		names[i] = one.Name
	}
	senders, err := queries.SendersLockNamed(ctx, byKindOfName(names))
	if err != nil {
		return err
	}
	registered := make(map[string]bool, 2*len(senders))
	for _, sender := range senders {
		registered[sender.Value], registered[sender.ID.String()] = true, true
	}
	standings, err := standingsOf(ctx, queries, onlyScored(senders), running, trigger, now)
	if err != nil {
		return err
	}
	affected, err := charge(ctx, queries, signals, standings, registered, outcomes)
	if err != nil {
		return err
	}

	// Those that do not count are kept too: a registry event on its way may change that.
	rows := make([]store.SignalsAddParams, len(signals))
	for i, one := range signals {
		rows[i] = store.SignalsAddParams{
			Name: one.Name, At: one.At, TenantID: one.Tenant, ReceivedAt: now, Waiting: !registered[one.Name],
			Submitted: one.Submitted, Delivered: one.Delivered, Blocked: one.Blocked, Complaints: one.Complaints, Fraud: one.Fraud,
		}
	}
	if _, err := queries.SignalsAdd(ctx, rows); err != nil {
		return err
	}
	_, err = a.publish(ctx, tx, affected, now)
	return err
}

// byKindOfName parts internal ids from values.
func byKindOfName(names []string) (parted store.SendersLockNamedParams) {
	seen := make(map[string]bool, len(names))
	for _, name := range names {
		if seen[name] {
			continue
		}
		seen[name] = true
		if id, err := uuid.Parse(name); err == nil {
			parted.Ids = append(parted.Ids, id)
		} else {
			parted.SenderValues = append(parted.SenderValues, name)
		}
	}
	return parted
}

func onlyScored(senders []store.Sender) []store.Sender {
	return slices.DeleteFunc(senders, func(sender store.Sender) bool { return !sender.Scored })
}

// charge adds new signals to the tallies that they count in, and returns those
// standings.
func charge(ctx context.Context, queries *store.Queries, signals []signal.Signal, standings []*standing, registered map[string]bool, outcomes map[outcome]int) ([]*standing, error) {
	tenants, err := historyFor(ctx, queries, signals, standings)
	if err != nil {
		return nil, err
	}
	// Two registrations share a value while the first one's revocation is on its way.
	named := make(map[string][]*standing, 2*len(standings))
	for _, s := range standings {
		for _, name := range []string{s.Value, s.ID.String()} {
			named[name] = append(named[name], s)
		}
	}
	charged := make(map[*standing]bool, len(standings))
	count := func(share formula.Tally, against *standing) {
		against.tally, charged[against] = against.tally.Plus(share), true
		outcomes[counted]++
	}

	type doubt struct {
		share   formula.Tally
		against *standing
	}
	var doubts []doubt
	var question store.WereDelegatesParams
	for _, one := range signals {
		if !registered[one.Name] {
			outcomes[waiting]++
		} else if len(named[one.Name]) == 0 {
			outcomes[notActive]++
		}
		for _, s := range named[one.Name] {
			switch share, counts := s.share(one); {
			case one.At.Before(s.ActivatedAt):
				outcomes[notActive]++
			case !counts:
				outcomes[tooOld]++
			case tenants.excuses(one, s.TenantID):
				outcomes[tenantDisabled]++
			case one.Tenant == nil || *one.Tenant == s.TenantID:
				count(share, s)
			default:
				doubts = append(doubts, doubt{share, s})
				question.SenderIds, question.TenantIds, question.Ats = append(question.SenderIds, s.ID), append(question.TenantIds, *one.Tenant), append(question.Ats, one.At)
			}
		}
	}
	if len(doubts) > 0 {
		answers, err := queries.WereDelegates(ctx, question)
		if err != nil {
			return nil, err
		}
		for i, wasDelegate := range answers {
			if wasDelegate {
				count(doubts[i].share, doubts[i].against)
			} else {
				outcomes[impersonation]++
			}
		}
	}
	return slices.DeleteFunc(standings, func(s *standing) bool { return !charged[s] }), nil
}
