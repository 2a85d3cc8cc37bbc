package app

import (
	"context"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/store"
)

// Check is a check as callers see it. It holds nothing personal.
type Check struct {
	ID            uuid.UUID          `json:"check_id"`
	TenantID      uuid.UUID          `json:"tenant_id"`
	PartyID       uuid.UUID          `json:"party_id"`
	Jurisdiction  kyc.Jurisdiction   `json:"jurisdiction"`
	Status        kyc.Status         `json:"kyc_status"`
	Tier          kyc.Tier           `json:"cdd_tier,omitempty"`
	Score         float64            `json:"confidence_score"`
	Flagged       bool               `json:"flagged_for_review"`
	ReviewReason  kyc.ReviewReason   `json:"review_reason,omitempty"`
	FailureReason kyc.FailureReason  `json:"failure_reason,omitempty"`
	PendingReason kyc.PendingReason  `json:"pending_reason,omitempty"`
	ExpiresAt     Moment             `json:"expires_at"`
	VerifiedAt    Moment             `json:"verified_at"`
	TraceID       string             `json:"trace_id"`
	DeadLetterID  *uuid.UUID         `json:"dlq_id,omitempty"`
	ReplayOf      *uuid.UUID         `json:"replay_of,omitempty"`
	Scores        kyc.Scores         `json:"scores"`
	PolicyVersion string             `json:"policy_version"`
	Providers     []kyc.ProviderCall `json:"providers"`
	DocumentFlags []string           `json:"document_flags,omitempty"`
	ClearedHits   []uuid.UUID        `json:"cleared_hits,omitempty"`
}

// Moment is a time that is written in UTC with milliseconds, in replies and events alike.
type Moment struct{ time.Time }

func (m Moment) String() string { return m.UTC().Format("2006-01-02T15:04:05.000Z") }

// MarshalJSON writes the moment as String does.
func (m Moment) MarshalJSON() ([]byte, error) { return []byte(`"` + m.String() + `"`), nil }

func checkOf(row store.KYCCheck) Check {
	return Check{
		ID: row.ID, TenantID: row.TenantID, PartyID: row.PartyID, Jurisdiction: row.Jurisdiction,
		Status: row.Status, Tier: row.CDDTier, Score: row.Score, Flagged: row.FlaggedForReview,
		FailureReason: row.FailureReason, PendingReason: row.PendingReason, ExpiresAt: Moment{row.ExpiresAt}, VerifiedAt: Moment{row.VerifiedAt},
		TraceID: row.TraceID, DeadLetterID: row.DeadLetterID, ReplayOf: row.ReplayOf, PolicyVersion: row.PolicyVersion, Providers: row.Providers,
		Scores:       kyc.Scores{Document: row.DocumentScore, Liveness: row.LivenessScore, Bureau: row.BureauScore},
		ReviewReason: row.ReviewReason, DocumentFlags: row.DocumentFlags, ClearedHits: row.ClearedHits,
	}
}

// reason says why a check is not verified.
func (c Check) reason() string { return string(c.FailureReason) + string(c.PendingReason) }

func (c Check) expiredAt(now time.Time) bool { return !now.Before(c.ExpiresAt.Time) }

// Paging asks for a page of checks.
type Paging = rest.PageRequest[uuid.UUID]

func pageOf(paging Paging, rows []store.KYCCheck) rest.Page[Check] {
	return rest.NewPage(paging, rows, func(row store.KYCCheck) (Check, uuid.UUID) { return checkOf(row), row.ID })
}

// Check returns one of the caller's checks, or any to compliance staff.
func (a *App) Check(ctx context.Context, id uuid.UUID) (Check, error) {
	caller := auth.FromContext(ctx)
	row, err := a.Queries.CheckGet(ctx, id)
	if postgres.IsNoRows(err) || err == nil && row.TenantID != caller.TenantID && !caller.HasRole(auth.RoleCompliance) {
		return Check{}, apierror.NotFound("check")
	}
	return checkOf(row), err
}

// Pending lists, oldest first, the checks that leave a party PENDING_EDD. A nil
// tenant means all. Like Expiring, it leaves out relationships that have ended.
func (a *App) Pending(ctx context.Context, tenant *uuid.UUID, paging Paging) (rest.Page[Check], error) {
	rows, err := a.Queries.ChecksPending(ctx, store.ChecksPendingParams{TenantID: tenant, After: paging.After, RowLimit: paging.Fetch()})
	return pageOf(paging, rows), err
}

// Expiring lists, soonest first, the standing checks of parties that have not
// failed, if they run out within some days or already have.
func (a *App) Expiring(ctx context.Context, tenant *uuid.UUID, days int, paging Paging) (rest.Page[Check], error) {
	rows, err := a.Queries.ChecksExpiring(ctx, store.ChecksExpiringParams{
		TenantID: tenant, Until: a.Clock.Now().AddDate(0, 0, days), After: paging.After, RowLimit: paging.Fetch(),
	})
	return pageOf(paging, rows), err
}
