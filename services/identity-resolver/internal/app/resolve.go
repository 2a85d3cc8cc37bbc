package app

import (
	"context"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/idempotency"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/chain"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/store"
)

// Identifier is an identifier as a caller typed it.
type Identifier struct {
	Country string   `json:"country"`
	Type    string   `json:"type"`
	Value   string   `json:"value"`
	Consent *Consent `json:"consent"`
	// SubjectID lets an erasure of that subject find a look-up.
	SubjectID string `json:"subjectId,omitempty"`
}

func (f *form) query(given Identifier) provider.Query {
	c := f.country(given.Country)
	identifier := f.identifier(c, given.Type)
	return provider.Query{Country: c.Code, Topic: identifier.Type, Value: f.value("value", identifier, given.Value)}
}

// Validity is the answer to Validate.
type Validity struct {
	Valid      bool   `json:"valid"`
	Normalised string `json:"normalised,omitempty"`
	Reason     string `json:"reason,omitempty"`
}

// Validate checks a value's form. Only an unknown country or type is an error.
func Validate(given Identifier) (Validity, error) {
	var f form
	identifier := f.identifier(f.country(given.Country), given.Type)
	if f.Err() != nil {
		return Validity{}, f.Err()
	}
	if value := f.value("value", identifier, given.Value); value != "" {
		return Validity{Valid: true, Normalised: value}, nil
	}
	return Validity{Reason: apierror.From(f.Err()).Message}, nil
}

// Outcome is how a look-up ended.
type Outcome string

// The outcomes.
const (
	OutcomeFound        Outcome = "found"
	OutcomeNotFound     Outcome = "not_found"
	OutcomeProviderDown Outcome = "provider_down"
)

// Resolution is the answer to Resolve.
type Resolution struct {
	LookupID uuid.UUID         `json:"lookupId"`
	Found    bool              `json:"found"`
	Outcome  Outcome           `json:"outcome"`
	Provider *string           `json:"provider"`
	Cached   bool              `json:"cached"`
	Profile  *provider.Profile `json:"profile"`
}

// Resolve returns the holder of an identifier, and records that it was asked for.
func (a *App) Resolve(ctx context.Context, given Identifier, idempotencyKey string) (Resolution, error) {
	f := form{now: a.now()}
	query := f.query(given)
	subjectID := f.OptionalText("subjectId", given.SubjectID, maxReferenceChars)
	consent := f.consent(given.Consent, a.RequireConsent)
	if f.Err() != nil {
		return Resolution{}, f.Err()
	}
	ctx, cancel := a.detach(ctx, 0)
	defer cancel()
	t, err := a.callersTenant(ctx)
	if err != nil {
		return Resolution{}, err
	}
	subject, err := t.optionalSubjectDigest(subjectID)
	if err != nil {
		return Resolution{}, err
	}

	repeatable := idempotency.Request[Identifier]{Tenant: t.id, TenantKey: t.key, Key: idempotencyKey, Operation: "resolve", Body: given}
	return idempotency.Do(ctx, a.Idempotency, repeatable, func(complete idempotency.Complete[Resolution]) error {
		found, err := a.ask(ctx, t, query, nil)
		if err != nil {
			return err
		}
		resolution := resolutionOf(found)
		sealed, err := envelope.SealJSON(t.key, lookupPurpose(resolution.LookupID), consent)
		if err != nil {
			return err
		}
		return a.DB.InTx(ctx, func(tx *postgres.Tx) error {
			err := a.Queries.WithTx(tx).InsertLookup(ctx, store.InsertLookupParams{
				ID: resolution.LookupID, TenantID: t.id, Country: query.Country, Type: string(query.Topic), Outcome: string(resolution.Outcome),
				Provider: found.Provider, RequestedBy: auth.FromContext(ctx).Subject, SealedConsent: sealed, CreatedAt: a.now(),
				IdentifierDigest: found.identifier, SubjectDigest: subject,
			})
			if err != nil {
				return err
			}
			return complete(tx, resolution)
		})
	})
}

func resolutionOf(found finding) Resolution {
	resolution := Resolution{LookupID: newID(), Outcome: OutcomeNotFound}
	switch found.Outcome {
	case provider.Found:
		resolution.Found, resolution.Outcome, resolution.Cached = true, OutcomeFound, found.cached
		resolution.Provider, resolution.Profile = &found.Provider, &found.Profile
	case chain.Unavailable:
		resolution.Outcome = OutcomeProviderDown
	}
	return resolution
}

// newID cannot fail: neither can the source of randomness under it.
func newID() uuid.UUID { return uuid.Must(uuid.NewV7()) }

func lookupPurpose(id uuid.UUID) string { return "lookup " + id.String() }

// Lookup is the record of a Resolve. It holds neither the identifier nor the profile.
type Lookup struct {
	LookupID    uuid.UUID  `json:"lookupId"`
	Country     string     `json:"country"`
	Type        string     `json:"type"`
	Outcome     Outcome    `json:"outcome"`
	Provider    string     `json:"provider,omitempty"`
	RequestedBy string     `json:"requestedBy"`
	Consent     *Consent   `json:"consent,omitempty"`
	CreatedAt   time.Time  `json:"createdAt"`
	ErasedAt    *time.Time `json:"erasedAt,omitempty"`
}

// Lookup returns one of the caller's look-ups.
func (a *App) Lookup(ctx context.Context, id uuid.UUID) (Lookup, error) {
	t, err := a.callersTenant(ctx)
	if err != nil {
		return Lookup{}, err
	}
	row, err := a.Queries.Lookup(ctx, store.LookupParams{TenantID: t.id, ID: id})
	if postgres.IsNoRows(err) {
		err = apierror.NotFound("look-up")
	}
	if err != nil {
		return Lookup{}, err
	}
	consent, err := envelope.OpenJSON[*Consent](t.key, lookupPurpose(id), row.SealedConsent)
	return Lookup{
		LookupID: id, Country: row.Country, Type: row.Type, Outcome: Outcome(row.Outcome), Provider: row.Provider,
		RequestedBy: row.RequestedBy, Consent: consent, CreatedAt: row.CreatedAt, ErasedAt: row.ErasedAt,
	}, err
}
