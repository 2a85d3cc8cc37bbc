package app

import (
	"context"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/deadletter"
	"github.com/bonafide-trust/bonafide/pkg/idempotency"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/chain"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/match"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
)

// Why a verification failed. One that is undecided has a dead letter's reason.
const (
	reasonName     = "name_mismatch"
	reasonBirth    = "date_of_birth_mismatch"
	reasonBlocked  = "identifier_blocked"
	reasonNotLive  = "not_live"
	reasonFace     = "face_mismatch"
	reasonRejected = "rejected_by_provider"
)

// Verify runs a verification of any topic. One that no provider could decide
// leaves a dead letter.
func (a *App) Verify(ctx context.Context, topic country.Topic, request Request, idempotencyKey string) (Verification, error) {
	ready, err := (&form{now: a.now()}).prepare(topic, request, a.RequireConsent)
	if err != nil {
		return Verification{}, err
	}
	var timeToFetch time.Duration
	if topic.IsBiometric() {
		timeToFetch = fetchBudget
	}
	ctx, cancel := a.detach(ctx, timeToFetch)
	defer cancel()
	t, err := a.callersTenant(ctx)
	if err != nil {
		return Verification{}, err
	}

	var decided decision
	repeatable := idempotency.Request[Request]{Tenant: t.id, TenantKey: t.key, Key: idempotencyKey, Operation: "verify " + string(topic), Body: request}
	stored, err := idempotency.Do(ctx, a.Idempotency, repeatable, func(complete idempotency.Complete[Verification]) (err error) {
		if err := a.loadImages(ctx, request, &ready.query); err != nil {
			return err
		}
		if decided, err = a.decide(ctx, t, ready); err != nil {
			return err
		}
		return a.DB.InTx(ctx, func(tx *postgres.Tx) error {
			if decided.Status == ProviderDown {
				decided.DLQID = newID()
				if err := a.keepDeadLetter(ctx, tx, t, ready, decided); err != nil {
					return err
				}
			}
			if err := a.record(ctx, tx, t, decided, nil); err != nil {
				return err
			}
			return complete(tx, decided.Verification)
		})
	})
	if err != nil && decided.Status == ProviderDown {
		// The answer stands. It has no ids, because they would name nothing.
		a.Metrics.lostWrites.WithLabelValues("dead_letter").Inc()
		a.Log.ErrorContext(ctx, "a dead letter was not kept", "tenant_id", t.id, "route", ready.query.Route().Name(), "error", err)
		decided.ID, decided.DLQID = uuid.Nil, uuid.Nil
		return decided.Verification, nil
	}
	return stored, err
}

// decision is a verification, with what its reply does not show.
type decision struct {
	Verification
	identifiesPerson bool
	// identifier is the digest of what was looked up.
	identifier []byte
	// outage names the providers that might still decide an undecided one.
	outage chain.Outage
}

// decide asks the providers and judges their answer. It stores nothing.
func (a *App) decide(ctx context.Context, t tenant, ready check) (decision, error) {
	found, err := a.ask(ctx, t, ready.query, ready.awaited)
	if err != nil {
		return decision{}, err
	}
	v := decision{outage: chain.Outage{Route: ready.query.Route(), Unheard: found.Unheard}, Verification: Verification{
		ID: newID(), Status: Failed, Kind: kindOf(ready.query.Topic), Country: ready.query.Country, Cached: found.cached, CreatedAt: a.now(),
		Detail: Detail{SubjectID: ready.request.SubjectID, Consent: ready.request.Consent},
	}}
	v.identifier = found.identifier
	switch found.Outcome {
	case chain.Unavailable:
		v.Status, v.Reason = ProviderDown, deadletter.ReasonUnavailable
	case provider.NotFound:
		v.Status, v.Reason = ProviderDown, deadletter.ReasonNotFound
	case provider.Rejected:
		v.Reason = reasonRejected
	default:
		v.Provider = &found.Provider
		if ready.query.Topic.IsBiometric() {
			v.Score, v.Reason = found.Face.Score, a.faultOfFace(ready.query.Topic, found.Face)
		} else {
			compared := match.Compare(ready.query.Claim, found.Profile.Person)
			v.Score, v.Fields, v.Reason = compared.Score, compared.Fields, faultOfRecord(found.Profile, compared)
			// A bank's book is no register.
			v.identifiesPerson = ready.query.Topic != country.Account && !found.Profile.IsCompany()
		}
		if v.Reason == "" {
			v.Status = Verified
		}
	}
	return v, nil
}

func (a *App) faultOfFace(topic country.Topic, face provider.Face) string {
	switch {
	case topic == country.Liveness && !face.Passed:
		return reasonNotLive
	case topic == country.FaceMatch && (!face.Passed || face.Score < a.FaceMatchThreshold):
		return reasonFace
	}
	return ""
}

func faultOfRecord(profile provider.Profile, compared match.Result) string {
	switch {
	case profile.Blocked:
		return reasonBlocked
	case compared.Same:
		return ""
	case compared.Fields[match.Name] != match.Mismatch && compared.Fields[match.DateOfBirth] == match.Mismatch:
		return reasonBirth
	}
	return reasonName
}
