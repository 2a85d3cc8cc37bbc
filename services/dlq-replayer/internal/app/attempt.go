package app

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/deadletter"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1/deadletterv1connect"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/letter"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/store"
)

// A lease makes racing callers share one attempt. It is not what keeps a request
// from being decided twice: its owner sees to that, so a lease can be short, and
// losing one is harmless.
const (
	leaseFor   = 5 * time.Second
	renewEvery = time.Second

	// AttemptTimeout is how long an owner is given to run a request.
	AttemptTimeout = time.Minute
	recordTimeout  = 10 * time.Second
)

// attempt has a request's owner run it again, and records the answer. It does
// nothing if another attempt is under way, or has ended since row was read.
func (a *App) attempt(ctx context.Context, as Actor, row store.DeadLetter) (tried bool, err error) {
	owner := a.Owners[row.Service].Client
	if owner == nil {
		return false, apierror.New(http.StatusServiceUnavailable, apierror.CodeDependencyUnavailable, "the dlq-replayer has no address for %s", row.Service)
	}
	parcel, err := a.parcelOf(ctx, row)
	if err != nil {
		return false, err
	}
	lease := uuid.New()
	if claimed, err := a.claim(ctx, as, row, lease); err != nil || !claimed {
		return false, err
	}

	// From here a provider may be paid, so the answer is recorded also if the
	// caller hangs up.
	ctx = context.WithoutCancel(ctx)
	defer a.keepLease(ctx, row.ID, lease)()
	answer, err := ask(ctx, owner, replayRequest(as, row, parcel))
	if err != nil {
		a.Log.WarnContext(ctx, "a replay went unanswered", "dlq_id", row.ID, "owner", row.Service, "error", err)
		answer = store.EndAttemptParams{Outcome: letter.Unanswered}
	}
	a.Metrics.replayed(as, answer.Outcome)
	if err := a.record(ctx, as, row.ID, lease, answer); err != nil {
		// The owner remembers a decision, so the next replay will bring it.
		return true, apierror.Unavailable("the database", err)
	}
	return true, nil
}

func (a *App) claim(ctx context.Context, as Actor, row store.DeadLetter, lease uuid.UUID) (claimed bool, err error) {
	err = a.DB.InTx(ctx, func(tx *postgres.Tx) error {
		queries := store.New(tx)
		if as == sweeper {
			if err := a.takeSweepTurn(ctx, queries); err != nil {
				return err
			}
		}
		taken, err := queries.Claim(ctx, store.ClaimParams{ID: row.ID, Attempts: row.Attempts, LeaseID: lease, Seconds: leaseFor.Seconds()})
		if err != nil || taken == 0 {
			return err
		}
		claimed = true
		return a.audit(ctx, queries, as, row.ID, deed{action: actionReplayStarted})
	})
	return claimed, err
}

// keepLease renews a lease until stop is called.
func (a *App) keepLease(ctx context.Context, id, lease uuid.UUID) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var renewing sync.WaitGroup
	renewing.Go(func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-time.After(renewEvery):
				// A missed renewal at worst lets another caller ask the owner too.
				_ = a.Queries.Renew(ctx, store.RenewParams{ID: id, LeaseID: lease, Seconds: leaseFor.Seconds()})
			}
		}
	})
	return func() {
		cancel()
		renewing.Wait()
	}
}

var outcomes = map[deadletterv1.ReplayOutcome]letter.Outcome{
	deadletterv1.ReplayOutcome_REPLAY_OUTCOME_VERIFIED:      letter.Verified,
	deadletterv1.ReplayOutcome_REPLAY_OUTCOME_FAILED:        letter.Failed,
	deadletterv1.ReplayOutcome_REPLAY_OUTCOME_PROVIDER_DOWN: letter.ProviderDown,
	deadletterv1.ReplayOutcome_REPLAY_OUTCOME_INVALID:       letter.Invalid,
	deadletterv1.ReplayOutcome_REPLAY_OUTCOME_NOT_COVERED:   letter.NotCovered,
}

func replayRequest(as Actor, row store.DeadLetter, parcel []byte) *deadletterv1.ReplayRequest {
	request := &deadletterv1.ReplayRequest{
		DeadLetterId: row.ID.String(), TenantId: row.TenantID.String(), Kind: row.Kind, VerificationId: row.OriginalVerificationID, Parcel: parcel,
	}
	// A person may know of a new record or provider, so theirs asks every one.
	if as == sweeper {
		request.Route = row.Route
	}
	return request
}

// ask returns the owner's answer as the columns that hold it.
func ask(ctx context.Context, owner deadletterv1connect.ReplayServiceClient, request *deadletterv1.ReplayRequest) (answer store.EndAttemptParams, err error) {
	ctx, cancel := context.WithTimeout(ctx, AttemptTimeout)
	defer cancel()
	reply, err := owner.Replay(ctx, request)
	if err != nil {
		return answer, err
	}
	answer.Outcome, answer.OutcomeReason = outcomes[reply.GetOutcome()], storable(reply.GetReason())
	switch {
	case answer.Outcome == "":
		return answer, fmt.Errorf("unknown outcome %s", reply.GetOutcome())
	case answer.Outcome == letter.ProviderDown:
		answer.Route = storable(reply.GetRoute())
	case answer.Outcome == letter.Invalid:
		answer.OutcomeReason = cmp.Or(answer.OutcomeReason, "incomplete")
	case answer.Outcome.Decided() && reply.GetVerificationId() == "":
		return answer, errors.New("a decision came without its verification id")
	case answer.Outcome.Decided():
		answer.VerificationID, answer.Provider, answer.Score = storable(reply.GetVerificationId()), storable(reply.GetProvider()), reply.Score
	}
	return answer, nil
}

const discardedAsUncovered = "No provider covers it."

// record ends an attempt. A decision stands whoever holds the lease by now, as
// the verification exists. Any other answer from a lost lease is only audited.
func (a *App) record(ctx context.Context, as Actor, id, lease uuid.UUID, answer store.EndAttemptParams) error {
	ctx, cancel := context.WithTimeout(ctx, recordTimeout)
	defer cancel()
	return a.DB.InTx(ctx, func(tx *postgres.Tx) error {
		queries := store.New(tx)
		row, err := queries.Lock(ctx, id)
		if err != nil {
			return err
		}
		ours := row.LeaseID != nil && *row.LeaseID == lease
		if row.State != letter.Replayed && (ours || answer.Outcome.Decided()) {
			if err := queries.EndAttempt(ctx, a.settle(as, row, answer)); err != nil {
				return err
			}
		}
		if ours && answer.Outcome == letter.NotCovered {
			ending := store.GiveUpParams{Ids: []uuid.UUID{id}, Now: a.Clock.Now(), DiscardReason: discardedAsUncovered}
			if err := queries.GiveUp(ctx, ending); err != nil {
				return err
			}
		}
		return a.audit(ctx, queries, as, id, deed{action: actionReplayEnded, outcome: answer.Outcome, note: cmp.Or(answer.VerificationID, answer.OutcomeReason)})
	})
}

// settle adds to an answer what becomes of its dead letter.
func (a *App) settle(as Actor, row store.DeadLetter, answer store.EndAttemptParams) store.EndAttemptParams {
	answer.ID, answer.Now, answer.State, answer.Reason = row.ID, a.Clock.Now(), row.State, row.Reason
	answer.Route = cmp.Or(answer.Route, row.Route)
	if answer.Sweeps = row.Sweeps; as == sweeper {
		answer.Sweeps++
	}
	// An outage can end in "no such person", which no sweep will cure.
	if why := answer.OutcomeReason; answer.Outcome == letter.ProviderDown && (why == deadletter.ReasonNotFound || why == deadletter.ReasonUnavailable) {
		answer.Reason = why
	}
	switch {
	case answer.Outcome.Decided():
		answer.State = letter.Replayed
	case answer.Outcome == letter.Invalid:
	case as != sweeper && row.SweepAt != nil && answer.Reason == row.Reason:
		// Somebody else's replay does not put off the sweeper's.
		answer.SweepAt = row.SweepAt
	default:
		answer.SweepAt = a.Policy.Schedule.Next(answer.Now, answer.Reason, int(answer.Sweeps))
	}
	return answer
}
