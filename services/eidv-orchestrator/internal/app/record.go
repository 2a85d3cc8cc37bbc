package app

import (
	"context"
	"slices"
	"time"

	"github.com/google/uuid"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/pkg/events"
	eidvv1 "github.com/bonafide-trust/bonafide/pkg/gen/eidv/v1"
	personv1 "github.com/bonafide-trust/bonafide/pkg/gen/person/v1"
	"github.com/bonafide-trust/bonafide/pkg/idempotency"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/store"
)

// kind is what the other services call a check.
const kind = "eidv"

// record writes the check, its document, the party's status, the events and the
// reply to repeats, in one transaction.
func (a *App) record(ctx context.Context, at *attempt, complete idempotency.Complete[Result]) error {
	return a.DB.InTx(ctx, func(tx *postgres.Tx) error {
		queries := store.New(tx)
		party, err := queries.PartyRevise(ctx, store.PartyReviseParams{TenantID: at.tenant, PartyID: at.party})
		if err != nil {
			return err
		}
		standing, err := standingCheck(ctx, queries, party)
		if err != nil {
			return err
		}
		now := a.Clock.Now().UTC().Truncate(time.Millisecond)
		row, err := queries.CheckInsert(ctx, a.newCheck(ctx, at, now))
		if err != nil {
			return err
		}
		if err := keepDocument(ctx, queries, at, now); err != nil {
			return err
		}

		result := Result{Check: checkOf(row), PartyStatus: party.KYCStatus}
		var statusEvents []outbox.Event
		// Consumers gate accounts on the status events, so a check that leaves the
		// party as it is has none.
		if (kyc.Standing{Submission: standing.Submission, Status: standing.Status, ExpiresAt: standing.ExpiresAt}).YieldsTo(at.submission, at.outcome, now) {
			result.PartyStatus, statusEvents = row.Status, []outbox.Event{statusEvent(result.Check)}
			if err := queries.PartySetStatus(ctx, store.PartySetStatusParams{TenantID: at.tenant, PartyID: at.party, CheckID: &row.ID, KYCStatus: row.Status}); err != nil {
				return err
			}
		}
		switch {
		case at.replayOf != nil:
			err = queries.SelfieDelete(ctx, *at.replayOf)
		case row.DeadLetterID != nil:
			err = a.holdForReplay(ctx, tx, at, row)
		}
		if err != nil {
			return err
		}
		announcements := append([]outbox.Event{completedEvent(result, party.Revision)}, statusEvents...)
		if err := a.Outbox.Add(ctx, tx, announcements...); err != nil {
			return err
		}
		tx.AfterCommit(func() { a.report(ctx, result, at.started) })
		return complete(tx, result)
	})
}

func (a *App) newCheck(ctx context.Context, at *attempt, now time.Time) store.CheckInsertParams {
	outcome := at.outcome
	row := store.CheckInsertParams{
		ID: at.CheckID, TenantID: at.tenant, PartyID: at.party, Submission: at.submission, Jurisdiction: at.Jurisdiction,
		PolicyVersion: kyc.PolicyVersion, Status: outcome.Status, CDDTier: outcome.Tier, FlaggedForReview: outcome.Flagged,
		Score: outcome.Score, DocumentScore: outcome.Scores.Document, LivenessScore: outcome.Scores.Liveness, BureauScore: outcome.Scores.Bureau,
		FailureReason: outcome.FailureReason, PendingReason: outcome.PendingReason, Providers: at.calls, ReplayOf: at.replayOf,
		TraceID: telemetry.TraceID(ctx), VerifiedAt: now, ExpiresAt: a.Validity.Expiry(outcome, now),
	}
	if outcome.PendingReason == kyc.ProviderExhausted {
		row.DeadLetterID = new(uuid.Must(uuid.NewV7()))
	}
	return row
}

func (a *App) report(ctx context.Context, result Result, started time.Time) {
	a.Metrics.Outcomes.WithLabelValues(string(result.Status)).Inc()
	a.Log.InfoContext(ctx, "check completed", "check_id", result.ID, "tenant_id", result.TenantID, "kyc_status", result.Status,
		"party_status", result.PartyStatus, "reason", result.reason(), "confidence_score", result.Score, "duration_ms", time.Since(started).Milliseconds())
}

// entity keeps the events of one party in order.
func (c Check) entity() string { return c.TenantID.String() + "/" + c.PartyID.String() }

func statusEvent(c Check) outbox.Event {
	if c.Status == kyc.Verified {
		return outbox.Event{Subject: events.KYCIdentityVerified, Entity: c.entity(), Message: &eidvv1.IdentityVerified{
			PartyId: c.PartyID.String(), Jurisdiction: string(c.Jurisdiction), KycStatus: string(c.Status), CddTier: string(c.Tier),
			ConfidenceScore: &c.Score, VerifiedAt: c.VerifiedAt.String(),
		}}
	}
	return outbox.Event{Subject: events.KYCIdentityFailed, Entity: c.entity(), Message: &eidvv1.IdentityFailed{
		PartyId: c.PartyID.String(), Jurisdiction: string(c.Jurisdiction), KycStatus: string(c.Status), FailureReason: string(c.FailureReason),
		ConfidenceScore: &c.Score, VerifiedAt: c.VerifiedAt.String(),
	}}
}

var announcedStatuses = map[kyc.Status]string{kyc.Verified: "verified", kyc.PendingEDD: "pending", kyc.Failed: "failed"}

func completedEvent(result Result, partyRevision int64) outbox.Event {
	c := result.Check
	event := &personv1.VerificationCompleted{
		VerificationId: c.ID.String(), TenantId: c.TenantID.String(), Source: Name, Kind: kind, Country: string(c.Jurisdiction),
		Status: announcedStatuses[c.Status], IdentifiesPerson: true, Score: &c.Score, Provider: string(c.issuer()), Reason: c.reason(), ExpiresAt: timestamppb.New(c.ExpiresAt.Time),
		PartyKey: uuid.NewSHA1(c.TenantID, c.PartyID[:]).String(), PartyStatus: announcedStatuses[result.PartyStatus], PartyRevision: partyRevision,
	}
	if c.PendingReason == kyc.ProviderExhausted {
		event.Status = "provider_down"
	}
	if c.ReplayOf != nil {
		event.ReplayOf = c.ReplayOf.String()
	}
	return outbox.Event{Subject: events.VerificationCompleted, Entity: c.entity(), Message: event}
}

// issuer returns the slot that answered for the document, or "".
func (c Check) issuer() kyc.Slot {
	for _, call := range c.Providers {
		if call.Answered && slices.Contains(kyc.IssuerSlots, call.Slot) {
			return call.Slot
		}
	}
	return ""
}
