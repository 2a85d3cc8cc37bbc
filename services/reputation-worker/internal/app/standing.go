package app

import (
	"context"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/formula"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/signal"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/store"
)

// endOfTime closes a span that has no end: another replica's clock may be ahead.
var endOfTime = time.Date(9999, time.January, 1, 0, 0, 0, 0, time.UTC)

// standing is a locked sender on its way to a new score.
type standing struct {
	store.Sender
	trigger Trigger
	// previous has a Sequence of 0 if the sender was never scored.
	previous store.Score
	// tally sums the signals that count, from windowStart on.
	tally       formula.Tally
	windowStart time.Time
	// confirmed says that the score has stayed low through a suspension check.
	confirmed bool
}

// start is the time after which signals are the sender's, within a window.
func (s *standing) start(windowStart time.Time) time.Time {
	return later(windowStart, later(s.HeldAfter, justBefore(s.ActivatedAt)))
}

// share returns as much of a signal as counts, if any does. It must judge as the
// query SignalsSum does.
func (s *standing) share(one signal.Signal) (_ formula.Tally, counts bool) {
	switch {
	case !one.At.After(s.start(s.windowStart)):
		return formula.Tally{}, false
	case !one.At.After(s.CountsAfter):
		return formula.Tally{EarlierSubmitted: one.Submitted}, one.Submitted > 0
	default:
		return one.Tally, true
	}
}

// justBefore is for a span that must take in t itself. Postgres keeps microseconds.
func justBefore(t time.Time) time.Time { return t.Add(-time.Microsecond) }

func tallyOf(score store.Score) formula.Tally {
	return formula.Tally{
		Submitted: score.Submitted, Delivered: score.Delivered, Blocked: score.Blocked, Complaints: score.Complaints, Fraud: score.Fraud,
		EarlierSubmitted: score.EarlierSubmitted,
	}
}

// addSpan asks for the sum of a sender's signals after one time and up to another.
func addSpan(spans *store.SignalsSumParams, sender store.Sender, after, until time.Time) {
	spans.Ids = append(spans.Ids, sender.ID)
	spans.SenderValues = append(spans.SenderValues, sender.Value)
	spans.Owners = append(spans.Owners, sender.TenantID)
	spans.CountsAfters = append(spans.CountsAfters, sender.CountsAfter)
	spans.Afters = append(spans.Afters, after)
	spans.Untils = append(spans.Untils, until)
}

func tallyOfSum(row store.SignalsSumRow) formula.Tally {
	return formula.Tally{
		Submitted: row.Submitted, Delivered: row.Delivered, Blocked: row.Blocked, Complaints: row.Complaints, Fraud: row.Fraud,
		EarlierSubmitted: row.EarlierSubmitted,
	}
}

// summing says how a tally is brought up to date.
type summing bool

const (
	// afresh sums every signal in the window.
	afresh summing = true
	// running takes off the signals that have left the window since the last score.
	running summing = false
)

// standingsOf returns the tallies of locked senders as of now, in their order.
func standingsOf(ctx context.Context, queries *store.Queries, senders []store.Sender, how summing, trigger Trigger, now time.Time) ([]*standing, error) {
	if len(senders) == 0 {
		return nil, nil
	}
	standings, ids, byID := make([]*standing, len(senders)), make([]uuid.UUID, len(senders)), make(map[uuid.UUID]*standing, len(senders))
	for i, sender := range senders {
		standings[i] = &standing{Sender: sender, trigger: trigger, previous: store.Score{Score: formula.Neutral}}
		ids[i], byID[sender.ID] = sender.ID, standings[i]
	}
	scores, err := queries.ScoresByID(ctx, ids)
	if err != nil {
		return nil, err
	}
	for _, score := range scores {
		byID[score.SenderID].previous = score
	}

	var spans store.SignalsSumParams
	leaving := map[uuid.UUID]bool{}
	for _, s := range standings {
		if s.windowStart = now.Add(-Window); how == running {
			// This replica's clock may be behind the one that last moved the window.
			s.windowStart = later(s.windowStart, s.previous.WindowStart)
		}
		usable := how == running && s.previous.SummedSequence == s.previous.Sequence
		switch held := tallyOf(s.previous); {
		case usable && held == formula.Tally{}:
		case !usable || s.windowStart.Sub(s.previous.WindowStart) > maxTallyAge:
			addSpan(&spans, s.Sender, s.start(s.windowStart), endOfTime)
		default:
			s.tally, leaving[s.ID] = held, true
			addSpan(&spans, s.Sender, s.start(s.previous.WindowStart), s.windowStart)
		}
	}
	if len(spans.Ids) == 0 {
		return standings, nil
	}
	sums, err := queries.SignalsSum(ctx, spans)
	for _, row := range sums {
		found := tallyOfSum(row)
		if s := byID[row.SenderID]; leaving[s.ID] {
			s.tally = s.tally.Minus(found)
		} else {
			s.tally = found
		}
	}
	return standings, err
}
