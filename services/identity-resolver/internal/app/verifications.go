package app

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/google/uuid"
	"golang.org/x/text/unicode/norm"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/events"
	personv1 "github.com/bonafide-trust/bonafide/pkg/gen/person/v1"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/match"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/store"
)

// Status is how a verification ended.
type Status string

// The statuses.
const (
	Verified Status = "verified"
	Failed   Status = "failed"
	// ProviderDown is undecided: the chain ended without a record.
	ProviderDown Status = "provider_down"
)

// Verification is a result. Its outcome never changes: a replay makes another.
type Verification struct {
	Status Status    `json:"status"`
	ID     uuid.UUID `json:"verificationId,omitzero"`
	Score  float64   `json:"score"`
	// Provider is nil when none had the answer.
	Provider *string   `json:"provider"`
	Reason   string    `json:"reason,omitempty"`
	DLQID    uuid.UUID `json:"dlqId,omitzero"`
	Cached   bool      `json:"cached"`
	Kind     string    `json:"kind"`
	Country  string    `json:"country"`
	Detail
	ReplayOf  uuid.UUID `json:"replayOf,omitzero"`
	CreatedAt time.Time `json:"createdAt"`
	// ErasedAt is when its Detail was erased.
	ErasedAt *time.Time `json:"erasedAt,omitempty"`
}

// Detail is the part of a Verification that rests encrypted.
type Detail struct {
	SubjectID string                        `json:"subjectId"`
	Fields    map[match.Field]match.Verdict `json:"fields,omitempty"`
	Consent   *Consent                      `json:"consent,omitempty"`
}

// ProviderName returns the provider, or nothing.
func (v Verification) ProviderName() string { return orZero(v.Provider) }

// IDText returns an id's text, or nothing for uuid.Nil.
func IDText(id uuid.UUID) string {
	if id == uuid.Nil {
		return ""
	}
	return id.String()
}

func orZero[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}

func orNil[T comparable](value T) *T {
	if value == *new(T) {
		return nil
	}
	return &value
}

func detailPurpose(id uuid.UUID) string { return "verification " + id.String() }

func (t tenant) subjectDigest(subjectID string) ([]byte, error) {
	return t.key.Digest("subject", []byte(norm.NFC.String(strings.TrimSpace(subjectID))))
}

// optionalSubjectDigest is nil for no subject.
func (t tenant) optionalSubjectDigest(subjectID string) ([]byte, error) {
	if subjectID == "" {
		return nil, nil
	}
	return t.subjectDigest(subjectID)
}

// record stores a verification and its event. decides is the dead letter that it settles, if any.
func (a *App) record(ctx context.Context, tx *postgres.Tx, t tenant, v decision, decides *uuid.UUID) error {
	sealed, sealErr := envelope.SealJSON(t.key, detailPurpose(v.ID), v.Detail)
	subject, digestErr := t.subjectDigest(v.SubjectID)
	if err := errors.Join(sealErr, digestErr); err != nil {
		return err
	}
	err := a.Queries.WithTx(tx).InsertVerification(ctx, store.InsertVerificationParams{
		ID: v.ID, TenantID: t.id, Kind: v.Kind, Country: v.Country, Status: string(v.Status), Score: v.Score,
		Provider: v.ProviderName(), Reason: v.Reason, Cached: v.Cached, RequestedBy: auth.FromContext(ctx).Subject,
		SubjectDigest: subject, SealedDetail: sealed, DeadLetterID: orNil(v.DLQID), Decides: decides, ReplayOf: orNil(v.ReplayOf), CreatedAt: v.CreatedAt,
		IdentifierDigest: v.identifier,
	})
	if err != nil {
		return err
	}
	tx.AfterCommit(a.Metrics.verifications.WithLabelValues(v.Country, v.Kind, string(v.Status)).Inc)

	event := &personv1.VerificationCompleted{
		VerificationId: v.ID.String(), TenantId: t.id.String(), Source: a.Service, Kind: v.Kind, Country: v.Country, Status: string(v.Status),
		IdentifiesPerson: v.identifiesPerson, Provider: v.ProviderName(), Reason: v.Reason, ReplayOf: IDText(v.ReplayOf),
	}
	if v.Provider != nil {
		event.Score = &v.Score
	}
	return a.Outbox.Add(ctx, tx, outbox.Event{Subject: events.VerificationCompleted, Entity: v.ID.String(), Message: event})
}

func (t tenant) open(row store.Verification) (Verification, error) {
	detail, err := envelope.OpenJSON[Detail](t.key, detailPurpose(row.ID), row.SealedDetail)
	return Verification{
		Status: Status(row.Status), ID: row.ID, Score: row.Score, Provider: orNil(row.Provider), Reason: row.Reason, DLQID: orZero(row.DeadLetterID),
		Cached: row.Cached, Kind: row.Kind, Country: row.Country, Detail: detail, ReplayOf: orZero(row.ReplayOf), CreatedAt: row.CreatedAt,
		ErasedAt: row.ErasedAt,
	}, err
}

// Verification returns one of the caller's verifications.
func (a *App) Verification(ctx context.Context, id uuid.UUID) (Verification, error) {
	t, err := a.callersTenant(ctx)
	if err != nil {
		return Verification{}, err
	}
	row, err := a.Queries.Verification(ctx, store.VerificationParams{TenantID: t.id, ID: id})
	if postgres.IsNoRows(err) {
		err = apierror.NotFound("verification")
	}
	if err != nil {
		return Verification{}, err
	}
	return t.open(row)
}

// Verifications lists the caller's verifications, or one subject's, newest first.
func (a *App) Verifications(ctx context.Context, subjectID string, page rest.PageRequest[uuid.UUID]) (none rest.Page[Verification], _ error) {
	t, err := a.callersTenant(ctx)
	if err != nil {
		return none, err
	}
	rows, err := a.verificationRows(ctx, t, subjectID, page)
	if err != nil {
		return none, err
	}
	opened := make([]Verification, len(rows))
	for i, row := range rows {
		if opened[i], err = t.open(row); err != nil {
			return none, err
		}
	}
	return rest.NewPage(page, opened, func(v Verification) (Verification, uuid.UUID) { return v, v.ID }), nil
}

func (a *App) verificationRows(ctx context.Context, t tenant, subjectID string, page rest.PageRequest[uuid.UUID]) ([]store.Verification, error) {
	before := cmp.Or(page.After, uuid.Max)
	if subjectID == "" {
		return a.Queries.Verifications(ctx, store.VerificationsParams{TenantID: t.id, Before: before, Size: page.Fetch()})
	}
	subject, err := t.subjectDigest(subjectID)
	if err != nil {
		return nil, err
	}
	return a.Queries.VerificationsOfSubject(ctx, store.VerificationsOfSubjectParams{TenantID: t.id, SubjectDigest: subject, Before: before, Size: page.Fetch()})
}
