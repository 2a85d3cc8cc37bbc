package app

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/blobstore"
	"github.com/bonafide-trust/bonafide/pkg/deadletter"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	"github.com/bonafide-trust/bonafide/pkg/idempotency"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/observe"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/store"
)

var (
	errRefused      = errors.New("the submission was refused by Onfido, or its check gave no result; the customer must submit again")
	errBeyondReplay = errors.New("the submission is no longer held, or is damaged; the customer must submit again")
)

// stillDown is the error of a replay that a provider gave no answer to.
type stillDown struct{ route string }

func (stillDown) Error() string { return "a provider is still down" }

// outage is the route of the attempt's dead letter.
func (at *attempt) outage() string {
	return deadletter.Route(at.Route().String(), input.Strings(at.unheard))
}

// awaitedOn leaves out of a route what this release does not know as a source.
func awaitedOn(route string) []kyc.Source {
	_, unheard := deadletter.ParseRoute(route)
	return slices.DeleteFunc(slices.Clone(kyc.Sources), func(source kyc.Source) bool { return !slices.Contains(unheard, string(source)) })
}

// ReplayPatience is the longest that a replay runs: a sweep asks in two rounds.
func (a *App) ReplayPatience() time.Duration { return a.Budget + a.Patience() }

// holdForReplay makes a dead letter of the claim. The images stay here.
func (a *App) holdForReplay(ctx context.Context, tx *postgres.Tx, at *attempt, check store.KYCCheck) error {
	selfie, err := at.key.Seal(selfiePurpose(check.ID), at.Selfie)
	if err != nil {
		return err
	}
	if err := store.New(tx).SelfieHold(ctx, store.SelfieHoldParams{CheckID: check.ID, Sealed: selfie, DeleteAt: check.VerifiedAt.Add(a.ReplayWindow)}); err != nil {
		return err
	}
	claim, err := json.Marshal(at.Claim)
	if err != nil {
		return err
	}
	parcel, err := deadletter.Seal(at.key, *check.DeadLetterID, &deadletterv1.CapturedRequest{SubjectId: at.party.String(), OriginalRequest: claim})
	if err != nil {
		return err
	}
	if err := a.saveProgress(ctx, store.New(tx), at, check, parcel); err != nil {
		return err
	}
	return a.Outbox.Add(ctx, tx, outbox.Event{Subject: events.RequestFailed, Entity: check.DeadLetterID.String(), Message: &deadletterv1.RequestFailed{
		DeadLetterId: check.DeadLetterID.String(), TenantId: at.tenant.String(), Service: Name, Kind: kind, CountryCode: string(at.Jurisdiction),
		Reason: deadletter.ReasonUnavailable, VerificationId: check.ID.String(), Parcel: parcel, Route: at.outage(),
	}})
}

// Replay runs a dead letter again, and writes a new check if that decides it.
func (a *App) Replay(ctx context.Context, request *deadletterv1.ReplayRequest) (*deadletterv1.ReplayResponse, error) {
	check, err := a.replay(ctx, request)
	down, isDown := errors.AsType[stillDown](err)
	switch {
	case isDown:
		return &deadletterv1.ReplayResponse{Outcome: deadletterv1.ReplayOutcome_REPLAY_OUTCOME_PROVIDER_DOWN, Reason: deadletter.ReasonUnavailable, Route: down.route}, nil
	case errors.Is(err, errBeyondReplay), errors.Is(err, errRefused):
		return &deadletterv1.ReplayResponse{Outcome: deadletterv1.ReplayOutcome_REPLAY_OUTCOME_INVALID, Reason: err.Error()}, nil
	case err != nil:
		return nil, err
	}
	response := &deadletterv1.ReplayResponse{
		Outcome: deadletterv1.ReplayOutcome_REPLAY_OUTCOME_FAILED, VerificationId: check.ID.String(),
		Reason: check.reason(), Score: &check.Score, Provider: string(check.issuer()),
	}
	if check.Status == kyc.Verified {
		response.Outcome = deadletterv1.ReplayOutcome_REPLAY_OUTCOME_VERIFIED
	}
	return response, nil
}

// held turns the absence of something that a replay needs into errBeyondReplay.
func held(err error) error {
	if postgres.IsNoRows(err) || errors.Is(err, envelope.ErrDamaged) || errors.Is(err, blobstore.ErrNotFound) {
		return errBeyondReplay
	}
	return err
}

func (a *App) replay(ctx context.Context, request *deadletterv1.ReplayRequest) (Check, error) {
	// The edge has validated both.
	tenant, letter := uuid.MustParse(request.GetTenantId()), uuid.MustParse(request.GetDeadLetterId())
	started := time.Now()
	ctx, cancel := detach(ctx, started, a.ReplayPatience())
	defer cancel()
	original, err := a.Queries.CheckOfDeadLetter(ctx, store.CheckOfDeadLetterParams{TenantID: tenant, DeadLetterID: &letter})
	if err != nil {
		return Check{}, held(err)
	}
	// The idempotency key below lasts a day, and this for ever.
	if decided, err := a.Queries.CheckReplaying(ctx, &original.ID); !postgres.IsNoRows(err) {
		return checkOf(decided), err
	}
	ctx = observe.WithParty(ctx, original.PartyID.String(), original.Jurisdiction)
	at := &attempt{tenant: tenant, party: original.PartyID, submission: original.Submission, replayOf: &original.ID, started: started, awaited: awaitedOn(request.GetRoute())}
	if at.key, err = a.Keyring.Key(ctx, tenant); err != nil {
		return Check{}, err
	}

	// The key is filed under no tenant, where none of a tenant's own can collide with it.
	result, err := once(ctx, a, idempotency.Request[uuid.UUID]{
		Tenant: envelope.Platform, TenantKey: at.key, Key: letter.String(), Operation: "replay", Body: letter,
	}, func(complete idempotency.Complete[Result]) error {
		if err := a.restore(ctx, at, letter, request.GetParcel()); err != nil {
			return held(err)
		}
		if err := a.loadProgress(ctx, at, original); err != nil {
			return err
		}
		if err := a.decide(ctx, at, original.VerifiedAt); err != nil {
			return err
		}
		if at.outcome.PendingReason != kyc.ProviderExhausted {
			return a.record(ctx, at, complete)
		}
		if err := a.saveProgress(ctx, a.Queries, at, original, request.GetParcel()); err != nil {
			return err
		}
		if slices.Contains(at.unheard, kyc.FromBiometrics) && refusedByOnfido(at.findings.Calls) {
			return errRefused
		}
		return stillDown{at.outage()}
	})
	return result.Check, err
}

// refusedByOnfido reports whether every instance refused. One that was only down
// may yet take the submission.
func refusedByOnfido(calls []kyc.ProviderCall) bool {
	return !slices.ContainsFunc(calls, func(call kyc.ProviderCall) bool { return call.Slot.IsOnfido() && !call.Refused })
}

// restore puts a submission together again from its parcel and what was held.
func (a *App) restore(ctx context.Context, at *attempt, letter uuid.UUID, parcel []byte) error {
	captured, err := deadletter.Open(ctx, a.Keyring, at.tenant, letter, parcel)
	if err != nil {
		return err
	}
	if json.Unmarshal(captured.GetOriginalRequest(), &at.Claim) != nil {
		return envelope.ErrDamaged
	}
	selfie, err := a.Queries.SelfieGet(ctx, *at.replayOf)
	if err != nil {
		return err
	}
	if at.Selfie, err = at.key.Open(selfiePurpose(*at.replayOf), selfie); err != nil {
		return err
	}
	document, err := a.Queries.DocumentGet(ctx, *at.replayOf)
	if err != nil {
		return err
	}
	at.CheckID, at.imageID, at.backImageID = uuid.Must(uuid.NewV7()), document.ImageID, document.BackImageID
	at.DocumentImage, at.DocumentBack, err = a.loadImages(ctx, at.key, document)
	return err
}

// CheckRecovery says whether no breaker stands in the way of a replay.
func (a *App) CheckRecovery(_ context.Context, request *deadletterv1.CheckRecoveryRequest) (*deadletterv1.CheckRecoveryResponse, error) {
	name, _ := deadletter.ParseRoute(request.GetRoute())
	return &deadletterv1.CheckRecoveryResponse{Recovered: slices.ContainsFunc(kyc.Routes(), func(route kyc.Route) bool {
		return route.String() == name && a.Panel.Reachable(route)
	})}, nil
}
