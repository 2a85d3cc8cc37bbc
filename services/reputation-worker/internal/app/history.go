package app

import (
	"context"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	reputationv1 "github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/formula"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/store"
)

const trendDays = 90

// GetHistory returns the trend and factors of a sender's latest score.
func (a *App) GetHistory(ctx context.Context, request *reputationv1.GetHistoryRequest) (*reputationv1.GetHistoryResponse, error) {
	id := uuid.MustParse(request.GetSenderIdInternalId())
	latest := store.Score{Score: formula.Neutral}
	var days []store.HistoryByDayRow
	err := a.DB.InSnapshot(ctx, func(tx *postgres.Tx) error {
		queries := store.New(tx)
		scores, err := queries.ScoresByID(ctx, []uuid.UUID{id})
		if err != nil || len(scores) == 0 {
			return err
		}
		latest = scores[0]
		days, err = queries.HistoryByDay(ctx, id)
		return err
	})
	if err != nil {
		return nil, err
	}
	response := &reputationv1.GetHistoryResponse{
		Trend90D: trend(days, latest.Score, a.now().Truncate(day)), Factors: a.Weights.Factors(tallyOf(latest)),
	}
	if request.GetIncludeBeforeActivation() {
		response.BeforeActivation, err = a.beforeActivation(ctx, id)
	}
	return response, err
}

// beforeActivation sums the signals in the window that came too early to count. It
// returns nil for a sender of which the worker has not heard.
func (a *App) beforeActivation(ctx context.Context, id uuid.UUID) (*senderv1.ConductBeforeActivation, error) {
	queries := store.New(a.DB)
	sender, err := queries.SenderGet(ctx, id)
	if postgres.IsNoRows(err) {
		return nil, nil //nolint:nilnil // The field is then left out.
	}
	if err != nil {
		return nil, err
	}
	until := endOfTime
	if sender.Scored || !sender.ActivatedAt.IsZero() {
		until = justBefore(sender.ActivatedAt)
	}
	// A reactivation has no bearing on this span.
	sender.CountsAfter = sender.HeldAfter
	var span store.SignalsSumParams
	addSpan(&span, sender, later(a.now().Add(-Window), sender.HeldAfter), until)
	sums, err := queries.SignalsSum(ctx, span)
	var early formula.Tally
	if len(sums) > 0 {
		early = tallyOfSum(sums[0])
	}
	return &senderv1.ConductBeforeActivation{
		SubmittedCount: early.Submitted, BlockedCount: early.Blocked, ComplaintCount: early.Complaints, FraudScoreSum: early.FraudScoreSum(),
	}, err
}

// trend has a point for every day since the first score. A day without a score of
// its own repeats the one before.
func trend(days []store.HistoryByDayRow, current int32, today time.Time) (points []*senderv1.TrendPoint) {
	var score *int32
	for date := today.AddDate(0, 0, 1-trendDays); date.Before(today); date = date.Add(day) {
		for ; len(days) > 0 && !days[0].Day.After(date); days = days[1:] {
			score = &days[0].Score
		}
		if score != nil {
			points = append(points, &senderv1.TrendPoint{Date: date.Format(time.DateOnly), Score: score})
		}
	}
	return append(points, &senderv1.TrendPoint{Date: today.Format(time.DateOnly), Score: &current})
}

// HistoryEntry is one score in a sender's history.
type HistoryEntry struct {
	At            time.Time `json:"at"`
	PreviousScore int32     `json:"previousScore"`
	Score         int32     `json:"score"`
	Trigger       string    `json:"trigger"`
}

// History lists a sender's scores, newest first. Given an owner, it finds only
// that tenant's senders.
func (a *App) History(ctx context.Context, id uuid.UUID, owner *uuid.UUID, page rest.PageRequest[int64]) (rest.Page[HistoryEntry], error) {
	queries := store.New(a.DB)
	sender, err := queries.SenderGet(ctx, id)
	if postgres.IsNoRows(err) || err == nil && owner != nil && *owner != sender.TenantID {
		err = apierror.NotFound("sender ID")
	}
	if err != nil {
		return rest.Page[HistoryEntry]{}, err
	}
	rows, err := queries.HistoryPage(ctx, store.HistoryPageParams{SenderID: id, Before: page.After, Size: page.Fetch()})
	return rest.NewPage(page, rows, func(row store.ReputationHistory) (HistoryEntry, int64) {
		return HistoryEntry{At: row.At, PreviousScore: row.PreviousScore, Score: row.Score, Trigger: row.Trigger}, row.Sequence
	}), err
}
