package app

import (
	"context"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/idempotency"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/store"
)

// record writes the check and the reply to repeats, in one transaction.
func (a *App) record(ctx context.Context, at *attempt, complete idempotency.Complete[Result]) error {
	return a.DB.InTx(ctx, func(tx *postgres.Tx) error {
		party, err := store.New(tx).PartyRevise(ctx, store.PartyReviseParams{TenantID: at.tenant, PartyID: at.party})
		switch {
		case err != nil:
			return err
		case party.EndedAt != nil && at.replayOf != nil:
			return errBeyondReplay
		case party.EndedAt != nil:
			return errEnded
		}
		result, err := a.write(ctx, tx, at, party)
		if err != nil {
			return err
		}
		return complete(tx, result)
	})
}

// write stores a check of a locked party, with its document, the party's status and the events.
func (a *App) write(ctx context.Context, tx *postgres.Tx, at *attempt, party store.CustomerRelationship) (Result, error) {
	queries := store.New(tx)
	past, err := loadHistory(ctx, queries, at.tenant, at.party)
	if err != nil {
		return Result{}, err
	}
	row, err := a.insertCheck(ctx, queries, at, past)
	if err != nil {
		return Result{}, err
	}
	if err := a.keepSubmission(ctx, tx, at, row); err != nil {
		return Result{}, err
	}
	if err := a.awaitScreening(ctx, queries, at, row); err != nil {
		return Result{}, err
	}

	standing := append(past, row).standing()
	result := Result{Check: checkOf(row), PartyStatus: standing.Status}
	announcements := []outbox.Event{completedEvent(result, party.Revision)}
	// Consumers gate accounts on the status events, so a check that leaves the
	// party as it is has none.
	if party.CheckID == nil || *party.CheckID != standing.ID {
		announcements = append(announcements, statusEvent(checkOf(standing)))
		change := store.PartySetStatusParams{TenantID: at.tenant, PartyID: at.party, CheckID: &standing.ID, KYCStatus: standing.Status}
		if err := queries.PartySetStatus(ctx, change); err != nil {
			return Result{}, err
		}
	}
	tx.AfterCommit(func() { a.report(ctx, result, at.started) })
	return result, a.Outbox.Add(ctx, tx, announcements...)
}

func (a *App) insertCheck(ctx context.Context, queries *store.Queries, at *attempt, past history) (store.KYCCheck, error) {
	outcome, biometrics := at.outcome, at.findings.Evidence.Biometrics
	if outcome.Status == kyc.Verified {
		other, err := a.passedWithOtherBirthDate(ctx, queries, at, past)
		if err != nil {
			return store.KYCCheck{}, err
		}
		if other {
			outcome = outcome.FlagOtherBirthDate()
		}
	}
	now := a.Clock.Now().UTC().Truncate(time.Millisecond)
	// No list may be nil, which would be stored as null.
	row := store.CheckInsertParams{
		ID: at.CheckID, TenantID: at.tenant, PartyID: at.party, Submission: at.submission, Jurisdiction: at.Jurisdiction,
		PolicyVersion: kyc.PolicyVersion, Status: outcome.Status, CDDTier: outcome.Tier, FlaggedForReview: outcome.Flagged,
		Score: outcome.Score, DocumentScore: outcome.Scores.Document, LivenessScore: outcome.Scores.Liveness, BureauScore: outcome.Scores.Bureau,
		FailureReason: outcome.FailureReason, PendingReason: outcome.PendingReason, ReviewReason: outcome.ReviewReason, ReplayOf: at.replayOf,
		TraceID: telemetry.TraceID(ctx), VerifiedAt: now, ExpiresAt: a.Validity.Expiry(outcome, now),
		Providers:     append([]kyc.ProviderCall{}, at.findings.Calls...),
		DocumentFlags: append([]string{}, biometrics.Flags...),
		ClearedHits:   []uuid.UUID{},
	}
	if outcome.Judged() && biometrics.Watchlist == kyc.NotListed {
		row.ClearedHits = append(row.ClearedHits, at.hitsToClear...)
	}
	if outcome.PendingReason == kyc.ProviderExhausted {
		row.DeadLetterID = new(uuid.Must(uuid.NewV7()))
	}
	return queries.CheckInsert(ctx, row)
}

// keepSubmission keeps the document, and the rest only while a replay may need it.
func (a *App) keepSubmission(ctx context.Context, tx *postgres.Tx, at *attempt, check store.KYCCheck) error {
	queries := store.New(tx)
	err := keepDocument(ctx, queries, at)
	switch {
	case err != nil:
	case at.replayOf != nil:
		err = queries.SelfieDelete(ctx, *at.replayOf)
	case check.DeadLetterID != nil:
		err = a.holdForReplay(ctx, tx, at, check)
	}
	if err != nil {
		return err
	}
	return a.datePartyDocuments(ctx, queries, at.tenant, at.party)
}

func (a *App) report(ctx context.Context, result Result, started time.Time) {
	a.Metrics.Outcomes.WithLabelValues(string(result.Status)).Inc()
	a.Log.InfoContext(ctx, "check completed", "check_id", result.ID, "tenant_id", result.TenantID, "kyc_status", result.Status,
		"party_status", result.PartyStatus, "reason", result.reason(), "confidence_score", result.Score, "duration_ms", time.Since(started).Milliseconds())
}
