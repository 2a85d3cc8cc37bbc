package app

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/google/uuid"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/formula"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/store"
)

// registration is a sender while a batch of registry events is applied to it.
type registration struct {
	store.Sender
	// before is zero for one that is new.
	before       store.Sender
	newDelegates bool
}

// ApplySenderEvents notes changes to registrations, and scores again those for
// which other signals now count.
func (a *App) ApplySenderEvents(ctx context.Context, tx *postgres.Tx, batch []inbox.Delivery[*senderv1.SenderEvent]) error {
	queries, err := begin(ctx, tx, (*store.Queries).SendersHoldAlone)
	if err != nil {
		return err
	}
	holders, err := mergeEvents(ctx, queries, batch)
	if err != nil {
		return err
	}
	var changed store.SendersPutParams
	var rejudged []store.Sender
	byID := map[uuid.UUID]*registration{}
	for _, succession := range holders {
		divideTime(succession)
		for _, r := range succession {
			if r.Sender != r.before {
				r.addTo(&changed)
			}
			if r.Scored && (!r.before.Scored || r.newDelegates || r.spanMoved()) {
				rejudged, byID[r.ID] = append(rejudged, r.Sender), r
			}
		}
	}
	if err := queries.SendersPut(ctx, changed); err != nil {
		return err
	}

	now := a.now()
	standings, err := standingsOf(ctx, queries, rejudged, afresh, RegistryChange, now)
	if err != nil {
		return err
	}
	var news []*standing
	for _, standing := range standings {
		switch r, none := byID[standing.ID], (formula.Tally{}); {
		case r.reactivated():
			standing.trigger = Reactivation
		case standing.tally == none && tallyOf(standing.previous) == none:
			// Most of an import has no signals, and nothing to publish.
			continue
		case !r.before.Scored:
			// These signals only outran the registration, and are what moves the score.
			standing.trigger = gravest(standing.tally)
		}
		news = append(news, standing)
	}
	_, err = a.publish(ctx, tx, news, now)
	return err
}

func (r *registration) reactivated() bool { return r.ReactivatedAt.After(r.before.ReactivatedAt) }

// spanMoved reports whether the times that decide which signals count have changed.
func (r *registration) spanMoved() bool {
	return r.reactivated() || !r.HeldAfter.Equal(r.before.HeldAfter) || !r.ActivatedAt.Equal(r.before.ActivatedAt)
}

// gravest names the most serious kind of signal in a tally.
func gravest(tally formula.Tally) Trigger {
	switch {
	case tally.Fraud > 0:
		return FraudEvent
	case tally.Complaints > 0:
		return Complaint
	case tally.Blocked > 0:
		return ComplianceBlock
	default:
		return DeliveryReport
	}
}

// mergeEvents stores the events' lists of delegates. It returns every registration
// of each value that they name, with the events applied.
func mergeEvents(ctx context.Context, queries *store.Queries, batch []inbox.Delivery[*senderv1.SenderEvent]) (map[string][]*registration, error) {
	values := make([]string, len(batch))
	for i, delivery := range batch {
		values[i] = delivery.Event.GetValue()
	}
	known, err := queries.SendersByValue(ctx, values)
	if err != nil {
		return nil, err
	}
	holders := make(map[string][]*registration, len(batch))
	for _, sender := range known {
		holders[sender.Value] = append(holders[sender.Value], &registration{Sender: sender, before: sender})
	}

	var lists store.DelegateListsAddParams
	for _, delivery := range batch {
		event := delivery.Event
		id, value, at := uuid.MustParse(event.GetSenderIdInternalId()), event.GetValue(), timeOf(event.GetAt())
		i := slices.IndexFunc(holders[value], func(r *registration) bool { return r.ID == id })
		if i < 0 {
			i, holders[value] = len(holders[value]), append(holders[value], &registration{Sender: store.Sender{
				ID: id, Value: value, Type: event.GetType(), TenantID: uuid.MustParse(event.GetTenantId()), FirstEventAt: at,
			}})
		}
		r := holders[value][i]
		r.merge(delivery.Subject, event)
		if len(event.GetDelegates()) > 0 || slices.Contains(mayEndDelegations, delivery.Subject) {
			r.newDelegates = true
			lists.SenderIds, lists.Versions = append(lists.SenderIds, id), append(lists.Versions, event.GetVersion())
			lists.Ats, lists.Expiries = append(lists.Ats, at), append(lists.Expiries, expiriesOf(event.GetDelegates()))
		}
	}
	if len(lists.SenderIds) == 0 {
		return holders, nil
	}
	return holders, queries.DelegateListsAdd(ctx, lists)
}

// merge gives the same registration in whatever order, and however often, its
// events are applied.
func (r *registration) merge(subject string, event *senderv1.SenderEvent) {
	at, state := timeOf(event.GetAt()), event.GetState()
	if event.GetVersion() > r.Version {
		r.Version, r.Scored = event.GetVersion(), state == "ACTIVE" || state == "SUSPENDED"
	}
	if at.Before(r.FirstEventAt) {
		r.FirstEventAt = at
	}
	if subject == events.SenderReleased || subject == events.SenderKYCRejected {
		r.ReleasedAt = at
	}
	// An earlier release of the registry tells the time of activation only by this event.
	if subject == events.SenderActivated {
		r.ActivatedAt = at
	}
	r.ActivatedAt = later(timeOf(event.GetActivatedAt()), r.ActivatedAt)
	r.ReactivatedAt = later(timeOf(event.GetReactivatedAt()), r.ReactivatedAt)
}

// divideTime works out from when signals belong to each registration of one value.
// The first answers for all that is in the window, since an imported sender was
// sending before we heard of it. A later one starts where the last one let go.
func divideTime(succession []*registration) {
	slices.SortFunc(succession, func(a, b *registration) int {
		return cmp.Or(a.FirstEventAt.Compare(b.FirstEventAt), bytes.Compare(a.ID[:], b.ID[:]))
	})
	for i, r := range succession {
		var handover time.Time
		if i > 0 {
			if handover = succession[i-1].ReleasedAt; handover.IsZero() {
				handover = r.FirstEventAt
			}
		}
		r.HeldAfter = handover
		r.CountsAfter = later(handover, r.ReactivatedAt)
	}
}

func (r *registration) addTo(p *store.SendersPutParams) {
	p.Ids, p.SenderValues, p.Types = append(p.Ids, r.ID), append(p.SenderValues, r.Value), append(p.Types, r.Type)
	p.TenantIds, p.Versions, p.Scored = append(p.TenantIds, r.TenantID), append(p.Versions, r.Version), append(p.Scored, r.Scored)
	p.FirstEventAts, p.ReactivatedAts = append(p.FirstEventAts, r.FirstEventAt), append(p.ReactivatedAts, r.ReactivatedAt)
	p.ReleasedAts, p.CountsAfters = append(p.ReleasedAts, r.ReleasedAt), append(p.CountsAfters, r.CountsAfter)
	p.ActivatedAts, p.HeldAfters = append(p.ActivatedAts, r.ActivatedAt), append(p.HeldAfters, r.HeldAfter)
}

func expiriesOf(delegates []*senderv1.Delegate) []byte {
	expiries := make(map[uuid.UUID]string, len(delegates))
	for _, delegate := range delegates {
		expiry := "infinity"
		if delegate.GetExpiresAt() != nil {
			expiry = timeOf(delegate.GetExpiresAt()).Format(time.RFC3339Nano)
		}
		expiries[uuid.MustParse(delegate.GetTenantId())] = expiry
	}
	encoded, _ := json.Marshal(expiries) // Ids and strings always marshal.
	return encoded
}

// timeOf returns the zero time for a timestamp that is absent.
func timeOf(timestamp *timestamppb.Timestamp) time.Time {
	if timestamp == nil {
		return time.Time{}
	}
	return timestamp.AsTime().Truncate(time.Microsecond)
}

// mayEndDelegations are the events that can leave a registration without its last delegate.
var mayEndDelegations = []string{events.SenderDelegateWithdrawn, events.SenderCorrected}
