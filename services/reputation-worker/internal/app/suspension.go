package app

import (
	"context"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/formula"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/store"
)

const (
	checkInterval = 250 * time.Millisecond
	// maxChecked is the most scores that wait for one backlog.
	maxChecked = 50 * BatchSize
	// askTimeout is short because senders are locked while NATS is asked.
	askTimeout = time.Second
)

// caughtUp reports whether the tallies of locked senders lack nothing that could
// raise them. Consumers run independently, so a complaint can overtake the delivery
// report that outweighs it. Without an answer the score is left in doubt, and
// CheckSuspensions reports the cause.
func (a *App) caughtUp(ctx context.Context, tx *postgres.Tx) bool {
	if rereading, err := inbox.Rereading(ctx, tx, a.Exonerating...); rereading || err != nil || !a.corrected.Load() {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	cleared, err := inbox.NewBacklog(a.Bus, a.Exonerating...).Cleared(ctx)
	return err == nil && cleared
}

// CheckSuspensions settles the scores that are in doubt, until ctx ends or
// something fails. Every replica may run it.
func (a *App) CheckSuspensions(ctx context.Context) error {
	if !a.corrected.Load() {
		if err := a.correctOldScores(ctx); err != nil {
			return err
		}
		a.corrected.Store(true)
	}
	for {
		if err := pause(ctx); err != nil {
			return err
		}
		doubted, err := store.New(a.DB).ScoresInDoubt(ctx, maxChecked)
		if err == nil && len(doubted) > 0 {
			err = a.awaitBacklog(ctx)
		}
		if err != nil {
			return err
		}
		for page := range slices.Chunk(doubted, BatchSize) {
			if err := a.DB.InTx(ctx, func(tx *postgres.Tx) error { return a.rescoreDoubted(ctx, tx, page) }); err != nil {
				return err
			}
		}
	}
}

func (a *App) awaitBacklog(ctx context.Context) error {
	backlog := inbox.NewBacklog(a.Bus, a.Exonerating...)
	for {
		var rereading bool
		cleared, err := backlog.Cleared(ctx)
		if cleared {
			err = a.DB.InTx(ctx, func(tx *postgres.Tx) (err error) {
				rereading, err = inbox.Rereading(ctx, tx, a.Exonerating...)
				return err
			})
		}
		if err != nil || cleared && !rereading {
			return err
		}
		if err := pause(ctx); err != nil {
			return err
		}
	}
}

func pause(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(checkInterval):
		return nil
	}
}

// rescoreDoubted takes scores as they were before a backlog that has since cleared.
func (a *App) rescoreDoubted(ctx context.Context, tx *postgres.Tx, doubted []store.Score) error {
	queries, err := begin(ctx, tx, (*store.Queries).SendersHold)
	if err != nil {
		return err
	}
	var named store.SendersLockNamedParams
	before := make(map[uuid.UUID]formula.Tally, len(doubted))
	for _, score := range doubted {
		named.Ids, before[score.SenderID] = append(named.Ids, score.SenderID), tallyOf(score)
	}
	senders, err := queries.SendersLockNamed(ctx, named)
	if err != nil {
		return err
	}
	now := a.now()
	standings, err := standingsOf(ctx, queries, senders, running, SuspensionCheck, now)
	if err != nil {
		return err
	}
	standings = slices.DeleteFunc(standings, func(one *standing) bool { return !one.Scored || !one.previous.InDoubt })
	for _, one := range standings {
		one.confirmed = a.Weights.Score(withoutNewCharges(one.tally, before[one.ID])) < a.SuspendBelow
	}
	_, err = a.publish(ctx, tx, standings, now)
	return err
}

// withoutNewCharges leaves for the next check what came during the wait, since it
// may have overtaken events that were no part of the backlog.
func withoutNewCharges(tally, before formula.Tally) formula.Tally {
	tally.Fraud, tally.Blocked, tally.Complaints = min(tally.Fraud, before.Fraud), min(tally.Blocked, before.Blocked), min(tally.Complaints, before.Complaints)
	return tally
}
