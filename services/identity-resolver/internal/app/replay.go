package app

import (
	"context"
	"encoding/json"
	"errors"
	"strings"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/deadletter"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/idempotency"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/store"
)

// DeadLetter is what keepDeadLetter published.
type DeadLetter struct {
	ID, TenantID, VerificationID uuid.UUID
	Kind                         string
	Parcel                       []byte
	// Route is set for a sweep, which asks only the providers that it awaits.
	Route string
}

// Replayed is how a replay ended. Route is what an undecided one now waits for.
type Replayed struct {
	Verification
	Route string
}

// Unreplayable is the error for a dead letter that can never be run. It says why.
type Unreplayable string

func (u Unreplayable) Error() string { return string(u) }

// Replay runs a dead letter again. Once it is decided, every later call gets that
// verification. An undecided run stores nothing, and has no id.
func (a *App) Replay(ctx context.Context, letter DeadLetter) (Replayed, error) {
	// The lease makes replicas take turns. Sharing within one spares the providers
	// a run for each waiter when the first decides nothing.
	shared, err, _ := a.replays.Do(letter.TenantID.String()+letter.ID.String(), func() (any, error) {
		ctx, cancel := a.detach(ctx, 0)
		defer cancel()
		return a.replayUnderLease(ctx, letter)
	})
	return shared.(Replayed), err
}

func (a *App) replayUnderLease(ctx context.Context, letter DeadLetter) (Replayed, error) {
	t, err := a.tenant(ctx, letter.TenantID)
	if err != nil {
		return Replayed{}, err
	}
	// No header can hold a line break, so no tenant's own key is this one.
	lease := idempotency.Request[uuid.UUID]{Tenant: t.id, TenantKey: t.key, Key: "replay\n" + letter.ID.String(), Operation: "replay", Body: letter.ID}
	var unstored Replayed
	stored, err := idempotency.Do(ctx, a.Idempotency, lease, func(complete idempotency.Complete[Verification]) error {
		// The key is forgotten after a day. The row is not.
		earlier, err := a.Queries.VerificationDeciding(ctx, store.VerificationDecidingParams{TenantID: t.id, DeadLetterID: letter.ID})
		if err == nil {
			unstored.Verification, err = t.open(earlier)
		}
		if !postgres.IsNoRows(err) {
			return err
		}
		if err := refuseIfErased(ctx, a.Queries, letter); err != nil {
			return err
		}
		v, err := a.rerun(ctx, t, letter)
		if err != nil || v.Status == ProviderDown {
			unstored = Replayed{Verification{Status: v.Status, Reason: v.Reason}, v.outage.String()}
			return err
		}
		v.ReplayOf = letter.VerificationID
		return a.DB.InTx(ctx, func(tx *postgres.Tx) error {
			if err := a.refuseIfErasedMeanwhile(ctx, tx, t, letter, v); err != nil {
				return err
			}
			if err := a.record(ctx, tx, t, v, &letter.ID); err != nil {
				return err
			}
			if err := a.Queries.WithTx(tx).ReleaseImages(ctx, letter.ID); err != nil {
				return err
			}
			return complete(tx, v.Verification)
		})
	})
	if unstored.Status != "" {
		return unstored, err
	}
	return Replayed{Verification: stored}, err
}

func (a *App) rerun(ctx context.Context, t tenant, letter DeadLetter) (decision, error) {
	captured, err := deadletter.Open(ctx, a.Keyring, t.id, letter.ID, letter.Parcel)
	if errors.Is(err, envelope.ErrDamaged) {
		return decision{}, Unreplayable("the captured request does not decrypt")
	}
	if err != nil {
		return decision{}, err
	}
	var request Request
	if json.Unmarshal(captured.GetOriginalRequest(), &request) != nil {
		return decision{}, Unreplayable("the captured request is not one of this service's")
	}
	topic := ByType
	if request.Type == "" {
		topic = country.Topic(strings.ToUpper(letter.Kind))
	}
	// Consent was demanded, or not, when the request was accepted.
	ready, err := (&form{now: a.now()}).prepare(topic, request, false)
	switch {
	case err != nil:
		return decision{}, Unreplayable(apierror.From(err).Message)
	case topic.IsBiometric():
		if err := a.restoreImages(ctx, t, letter.ID, &ready.query); err != nil {
			return decision{}, err
		}
	case ready.query.Value == "":
		return decision{}, Unreplayable("the captured request has no identifier")
	}
	_, ready.awaited = deadletter.ParseRoute(letter.Route)
	return a.decide(ctx, t, ready)
}
