package app

import (
	"context"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/formula"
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

// start is the time after which signals count.
func (s *standing) start() time.Time { return later(s.windowStart, s.CountsAfter) }

func tallyOf(score store.Score) formula.Tally {
	return formula.Tally{Submitted: score.Submitted, Delivered: score.Delivered, Blocked: score.Blocked, Complaints: score.Complaints, Fraud: score.Fraud}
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
	sum := func(s *standing, after, until time.Time) {
		spans.Ids, spans.SenderValues, spans.Owners = append(spans.Ids, s.ID), append(spans.SenderValues, s.Value), append(spans.Owners, s.TenantID)
		spans.Afters, spans.Untils = append(spans.Afters, after), append(spans.Untils, until)
	}
	leaving := map[uuid.UUID]bool{}
	for _, s := range standings {
		if s.windowStart = now.Add(-Window); how == running {
			// This replica's clock may be behind the one that last moved the window.
			s.windowStart = later(s.windowStart, s.previous.WindowStart)
		}
		switch held := tallyOf(s.previous); {
		case how == running && held == formula.Tally{}:
		case how == afresh || s.windowStart.Sub(s.previous.WindowStart) > maxTallyAge:
			sum(s, s.start(), endOfTime)
		default:
			s.tally, leaving[s.ID] = held, true
			sum(s, later(s.previous.WindowStart, s.CountsAfter), s.windowStart)
		}
	}
	if len(spans.Ids) == 0 {
		return standings, nil
	}
	sums, err := queries.SignalsSum(ctx, spans)
	for _, row := range sums {
		found := formula.Tally{Submitted: row.Submitted, Delivered: row.Delivered, Blocked: row.Blocked, Complaints: row.Complaints, Fraud: row.Fraud}
		if s := byID[row.SenderID]; leaving[s.ID] {
			s.tally = s.tally.Minus(found)
		} else {
			s.tally = found
		}
	}
	return standings, err
}
