package app

import (
	"context"
	"net/http"
	"regexp"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/deadletter"
	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/letter"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/store"
)

// Result is the answer to a replay, in the shape of a verification's.
type Result struct {
	Status         letter.Outcome `json:"status"`
	VerificationID string         `json:"verificationId,omitempty"`
	Score          *float64       `json:"score,omitempty"`
	Provider       string         `json:"provider,omitempty"`
	Reason         string         `json:"reason,omitempty"`
	DLQID          uuid.UUID      `json:"dlqId"`
}

// Replay runs a request again, or gives a poison event back to its consumer. One
// that has been replayed gets the same answer again, and nobody is called. Callers
// that race, on any replica, wait for the one attempt and share its answer.
func (a *App) Replay(ctx context.Context, as Actor, id uuid.UUID) (Result, error) {
	row, err := a.find(ctx, as, id)
	if err != nil {
		return Result{}, err
	}
	if err := as.needs(ctx, a.Owners[row.Service].ReplayScope); err != nil {
		return Result{}, err
	}
	try := a.attempt
	if isPoison(row) {
		try = a.redeliver
	}
	for before := row.Attempts; row.State != letter.Replayed && row.Attempts == before; {
		switch state := a.stateOf(row); {
		case row.ErasedAt != nil:
			return Result{}, unreplayable(id, payloadErased)
		case state == letter.Discarded && row.Outcome == letter.NotCovered:
			return resultOf(row)
		case state == letter.Discarded:
			return Result{}, unreplayable(id, string(letter.Discarded))
		case state == letter.Expired:
			return Result{}, unreplayable(id, payloadExpired)
		}
		tried, err := try(ctx, as, row)
		if why := whyMissing(err); why != "" {
			return Result{}, unreplayable(id, why)
		}
		if err == nil && !tried {
			err = pause(ctx)
		}
		if err != nil {
			return Result{}, err
		}
		if row, err = a.Queries.Get(ctx, id); err != nil {
			return Result{}, err
		}
	}
	return resultOf(row)
}

// resultOf returns the answer to a dead letter's latest replay.
func resultOf(row store.DeadLetter) (Result, error) {
	if row.ErasedAt != nil && row.State != letter.Replayed {
		return Result{}, unreplayable(row.ID, payloadErased)
	}
	switch row.Outcome {
	case letter.Verified, letter.Failed:
		return Result{Status: row.Outcome, VerificationID: row.VerificationID, Score: row.Score, Provider: row.Provider, Reason: row.OutcomeReason, DLQID: row.ID}, nil
	case letter.Redelivered, letter.PoisonedAgain:
		return Result{Status: letter.Redelivered, DLQID: row.ID}, nil
	case letter.Invalid:
		return Result{}, unreplayable(row.ID, row.OutcomeReason)
	case letter.NotCovered:
		uncovered := apierror.New(http.StatusUnprocessableEntity, "NOT_COVERED", "this dead letter is discarded: %s", row.OutcomeReason)
		return Result{}, withStatus(uncovered, row.ID, letter.NotCovered, string(letter.NotCovered))
	case letter.ProviderDown:
		stillDown := apierror.New(http.StatusServiceUnavailable, "SERVICE_UNAVAILABLE", "the providers are still unavailable; the dead letter is kept")
		if row.Reason == deadletter.ReasonNotFound {
			// A client that retried would be billed for the same answer each time.
			stillDown.Message, stillDown.Retryable = "no provider has a record of this person yet; the dead letter is kept", false
		}
		return Result{}, withStatus(stillDown, row.ID, letter.ProviderDown, row.Reason)
	default:
		return Result{}, apierror.Unavailable(row.Service, nil).WithDetail("dlqId", row.ID.String())
	}
}

// Why a poison event cannot be given back.
const (
	eventTruncated  = "truncated"
	consumerUnknown = "unknown_consumer"
)

var explanations = map[string]string{
	string(letter.Discarded): "an operator discarded it",
	payloadExpired:           "its payload has expired",
	payloadErased:            "its subject was erased",
	payloadDamaged:           "its payload does not decrypt",
	eventTruncated:           "the event was too large to keep whole",
	consumerUnknown:          "it names no consumer that an event can be sent to",
}

func unreplayable(id uuid.UUID, reason string) error {
	explanation, ours := explanations[reason]
	if !ours {
		explanation = "the captured request was refused (" + reason + ")"
	}
	return withStatus(apierror.BadRequest("this dead letter cannot be replayed: %s", explanation), id, letter.Invalid, reason)
}

func withStatus(failure *apierror.Error, id uuid.UUID, status letter.Outcome, reason string) error {
	return failure.WithDetail("status", string(status)).WithDetail("reason", reason).WithDetail("dlqId", id.String())
}

// subjectToken is what may end a replay's subject. An event on a subject that
// NATS refuses would stay in the outbox for good.
var subjectToken = regexp.MustCompile(`^[^\s.*>[:cntrl:]]{1,255}$`)

// redeliver publishes a poison event on its own consumer's replay subject, unless
// the row has changed since it was read.
func (a *App) redeliver(ctx context.Context, as Actor, row store.DeadLetter) (sent bool, err error) {
	parcel, err := a.parcelOf(ctx, row)
	if err != nil {
		return false, err
	}
	event, err := a.openEvent(ctx, parcel)
	switch {
	case err != nil:
		return false, err
	case event.Truncated:
		return false, unreplayable(row.ID, eventTruncated)
	case !subjectToken.MatchString(row.Consumer):
		return false, unreplayable(row.ID, consumerUnknown)
	}
	err = a.DB.InTx(ctx, func(tx *postgres.Tx) error {
		queries := store.New(tx)
		current, err := queries.Lock(ctx, row.ID)
		if err != nil || current.State != letter.Pending || current.Attempts != row.Attempts {
			return err
		}
		sent = true
		tx.AfterCommit(func() { a.Metrics.replayed(as, letter.Redelivered) })
		err = queries.EndAttempt(ctx, store.EndAttemptParams{ID: row.ID, Now: a.Clock.Now(), State: letter.Replayed, Reason: row.Reason, Outcome: letter.Redelivered})
		if err != nil {
			return err
		}
		if err := a.audit(ctx, queries, as, row.ID, deed{action: actionReplayEnded, outcome: letter.Redelivered}); err != nil {
			return err
		}
		return a.Outbox.Add(ctx, tx, outbox.Event{
			Subject: events.PoisonReplay(row.Consumer), Entity: row.ID.String(),
			Message: &deadletterv1.PoisonReplayed{DeadLetterId: row.ID.String(), Parcel: parcel},
		})
	})
	return sent, err
}
