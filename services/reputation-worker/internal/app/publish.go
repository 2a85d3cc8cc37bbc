package app

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/pkg/events"
	reputationv1 "github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/formula"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/store"
)

// maxScoresPerEvent is the limit in the schema of ScoresComputed.
const maxScoresPerEvent = 1000

// result is a standing with its new score.
type result struct {
	*standing
	score    int32
	sequence int64
	// A score below the threshold is one or the other.
	suspend, inDoubt bool
}

// publish scores the standings, and writes the scores, their history and their
// events. It returns how many scores moved. One that did not is still sent to the
// registry, whose cached factors go by it.
func (a *App) publish(ctx context.Context, tx *postgres.Tx, standings []*standing, now time.Time) (moved int64, err error) {
	if len(standings) == 0 {
		return 0, nil
	}
	var (
		scores   store.ScoresPutParams
		history  []store.HistoryAddParams
		computed []*reputationv1.ComputedScore
		outgoing []outbox.Event
		triggers = map[Trigger]int{}
		caughtUp = sync.OnceValue(func() bool { return a.caughtUp(ctx, tx) })
	)
	for _, standing := range standings {
		// Counting from the clock keeps the sequence rising if this database is restored
		// from a backup while the registry's is not.
		r := result{standing: standing, score: a.Weights.Score(standing.tally), sequence: max(standing.previous.Sequence+1, now.UnixMicro())}
		if r.score < a.SuspendBelow {
			r.suspend = r.confirmed || caughtUp()
			r.inDoubt = !r.suspend
		}
		r.addTo(&scores)
		computed = append(computed, a.computedScore(r))
		triggers[r.trigger]++
		if r.score != r.previous.Score {
			moved++
		}
		if r.makesHistory() {
			history = append(history, store.HistoryAddParams{
				SenderID: r.ID, Sequence: r.sequence, At: now, PreviousScore: r.previous.Score, Score: r.score, Trigger: string(r.trigger),
			})
		}
		if crossed := formula.Crossed(r.previous.Score, r.score); len(crossed) > 0 {
			outgoing = append(outgoing, a.crossing(r, crossed))
		}
	}
	crossings := len(outgoing)
	for chunk := range slices.Chunk(computed, maxScoresPerEvent) {
		// Sequences order the scores, so these events need no order of their own. They go
		// ahead of the crossings, since a suspension waits on them.
		outgoing = slices.Insert(outgoing, 0, outbox.Event{
			Subject: events.ScoresComputed, Entity: uuid.NewString(), Message: &reputationv1.ScoresComputed{Scores: chunk},
			// A recompute gives way, unless it has news that somebody acts on.
			Bulk: crossings == 0 && triggers[DailyCron]+triggers[Manual] > 0 && !slices.ContainsFunc(chunk, (*reputationv1.ComputedScore).GetSuspend),
		})
	}

	queries := store.New(tx)
	if err := queries.ScoresPut(ctx, scores); err != nil {
		return 0, err
	}
	if len(history) > 0 {
		if _, err := queries.HistoryAdd(ctx, history); err != nil {
			return 0, err
		}
	}
	tx.AfterCommit(func() {
		for trigger, n := range triggers {
			a.Metrics.scores.WithLabelValues(string(trigger)).Add(float64(n))
		}
	})
	return moved, a.Outbox.Add(ctx, tx, outgoing...)
}

// makesHistory leaves out the signals that move nothing, of which a large sender
// has thousands a day.
func (r result) makesHistory() bool {
	return r.score != r.previous.Score || r.previous.Sequence == 0 || r.trigger == DailyCron || r.trigger == Reactivation
}

func (r result) addTo(p *store.ScoresPutParams) {
	p.Ids, p.Scores = append(p.Ids, r.ID), append(p.Scores, r.score)
	p.Sequences, p.WindowStarts = append(p.Sequences, r.sequence), append(p.WindowStarts, r.windowStart)
	p.Submitted, p.Delivered = append(p.Submitted, r.tally.Submitted), append(p.Delivered, r.tally.Delivered)
	p.Blocked, p.Complaints, p.Fraud = append(p.Blocked, r.tally.Blocked), append(p.Complaints, r.tally.Complaints), append(p.Fraud, r.tally.Fraud)
	p.InDoubt = append(p.InDoubt, r.inDoubt)
	p.EarlierSubmitted = append(p.EarlierSubmitted, r.tally.EarlierSubmitted)
}

func (a *App) computedScore(r result) *reputationv1.ComputedScore {
	computed := &reputationv1.ComputedScore{SenderIdInternalId: r.ID.String(), Score: new(r.score), Sequence: r.sequence}
	if !r.ReactivatedAt.IsZero() {
		computed.ReactivatedAt = timestamppb.New(r.ReactivatedAt)
	}
	// The registry knows the state better than we do, and suspends only the active.
	if r.suspend {
		computed.Suspend, computed.Factors = true, a.Weights.Factors(r.tally)
	}
	return computed
}

func (a *App) crossing(r result, crossed []int32) outbox.Event {
	return outbox.Event{Subject: events.ReputationChanged, Entity: r.ID.String(), Message: &reputationv1.ReputationChanged{
		SenderIdInternalId: r.ID.String(), Value: r.Value, Type: r.Type, TenantId: r.TenantID.String(), Version: r.Version,
		PreviousScore: new(r.previous.Score), NewScore: new(r.score), Thresholds: crossed,
		Trigger: string(r.trigger), Factors: a.Weights.Factors(r.tally), Sequence: r.sequence,
	}}
}
