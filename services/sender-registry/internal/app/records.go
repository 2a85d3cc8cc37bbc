package app

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"github.com/google/uuid"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/audit"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
)

const (
	maxLookalikesShown = 50
	maxEarlierShown    = 50
)

// Summary is a registration as a list shows it.
type Summary struct {
	registration.Registration
	RestrictedPatternMatched bool       `json:"restrictedPatternMatched"`
	HasDomainDNS             bool       `json:"hasDomainDns"`
	ProbationFlag            bool       `json:"probationFlag"`
	ProbationUntil           *time.Time `json:"probationUntil,omitempty"`
	ReviewOverdue            bool       `json:"reviewOverdue"`
	// Each of these is LastReason, for as long as the state lasts.
	LastSuspendReason string `json:"lastSuspendReason,omitempty"`
	LastRevokeReason  string `json:"lastRevokeReason,omitempty"`
}

// Record is a registration with all that belongs to it.
type Record struct {
	Summary
	ReputationScore int32          `json:"reputationScore"`
	KYCDocs         []Document     `json:"kycDocs"`
	Verifications   []Verification `json:"verifications"`
	Lookalikes      []Lookalike    `json:"lookalikes"`
	Signatory       Signatory      `json:"signatory,omitzero"`
	ReplacedDocs    []Document     `json:"replacedDocs,omitempty"`
	// Replies are the latest, newest first.
	Replies []Reply `json:"replies,omitempty"`
	// Earlier is nil for a tenant.
	Earlier []Earlier `json:"earlier,omitzero"`
	// TenantDisabled means that Verify takes the registration for suspended, if it is active.
	TenantDisabled bool `json:"tenantDisabled,omitempty"`
	// BeforeActivation is for staff, and only Get fills it in. It is spelled as in the reputation.
	BeforeActivation json.RawMessage `json:"beforeActivation,omitempty"`
}

// Document describes a KYC document.
type Document struct {
	ID         uuid.UUID  `json:"kycDocId"`
	DocType    string     `json:"docType"`
	Sha256Hex  string     `json:"sha256Hex"`
	SizeBytes  int64      `json:"sizeBytes"`
	MimeType   string     `json:"mimeType"`
	CreatedAt  time.Time  `json:"createdAt"`
	ReplacedAt *time.Time `json:"replacedAt,omitempty"`
}

// Reply is what a tenant wrote to its reviewer.
type Reply struct {
	InReplyTo string    `json:"inReplyTo,omitempty"`
	Message   string    `json:"message"`
	CreatedAt time.Time `json:"createdAt"`
}

// Earlier is a registration that held the same value before.
type Earlier struct {
	ID               uuid.UUID          `json:"senderIdInternalId"`
	TenantID         uuid.UUID          `json:"tenantId"`
	OrgName          string             `json:"registrantOrgName"`
	State            registration.State `json:"state"`
	LastReason       string             `json:"lastReason"`
	Withdrawn        bool               `json:"withdrawn,omitempty"`
	FirstSubmittedAt time.Time          `json:"firstSubmittedAt"`
	EndedAt          time.Time          `json:"endedAt"`
}

// Lookalike is another tenant's value that this one could be taken for.
type Lookalike struct {
	Value   string `json:"value"`
	OrgName string `json:"registrantOrgName"`
	// ID is shown to staff.
	ID uuid.UUID `json:"senderIdInternalId,omitzero"`
}

// Get returns one record.
func (a *App) Get(ctx context.Context, access Access, id uuid.UUID) (record Record, err error) {
	err = a.DB.InSnapshot(ctx, func(tx *postgres.Tx) error {
		r, err := find(ctx, store.New(tx), access, id)
		if err == nil {
			record, err = a.recordOf(ctx, store.New(tx), access, r)
		}
		return err
	})
	if err != nil {
		return record, err
	}
	if early := a.beforeActivation(ctx, access, &record.Registration); early != nil {
		record.BeforeActivation, err = protojson.Marshal(early)
	}
	return record, err
}

// AuditTrail returns what was done to a registration, oldest first.
func (a *App) AuditTrail(ctx context.Context, id uuid.UUID, page rest.PageRequest[int64]) (rest.Page[audit.Link], error) {
	if _, err := find(ctx, a.Queries, AsStaff, id); err != nil {
		return rest.Page[audit.Link]{}, err
	}
	return audit.Trail(ctx, a.Queries, id, page)
}

// VerifyAudit walks the whole audit chain.
func (a *App) VerifyAudit(ctx context.Context, anchor string) (audit.Report, error) {
	report, err := audit.Verify(ctx, a.DB, anchor)
	if err == nil && !report.Intact {
		a.Log.ErrorContext(ctx, "the audit chain is broken", "first_problem", report.Problems[0].Message)
	}
	return report, err
}

func (a *App) summaryOf(access Access, r registration.Registration) Summary {
	if access == AsOwner {
		r.ClaimedBy, r.ClaimExpiresAt = "", nil
	}
	now, probation := a.Clock.Now(), r.ProbationUntil()
	r.Delegates = r.DelegatesAt(now)
	summary := Summary{
		Registration:             r,
		RestrictedPatternMatched: r.RestrictedPatternID != nil,
		HasDomainDNS:             r.HasDomainDNS(),
		ProbationFlag:            probation != nil && now.Before(*probation),
		ProbationUntil:           probation,
		ReviewOverdue:            r.ReviewDueAt != nil && now.After(*r.ReviewDueAt),
	}
	switch r.State {
	case registration.Suspended:
		summary.LastSuspendReason = r.LastReason
	case registration.Revoked:
		summary.LastRevokeReason = r.LastReason
	}
	return summary
}

func (a *App) recordOf(ctx context.Context, queries *store.Queries, access Access, r registration.Registration) (Record, error) {
	record := Record{
		Summary: a.summaryOf(access, r), ReputationScore: senderindex.NeutralScore,
		Verifications: []Verification{}, Lookalikes: a.lookalikes(access, &r),
	}
	if score, err := queries.ScoreGet(ctx, r.ID); err == nil {
		record.ReputationScore = score.Score
	} else if !postgres.IsNoRows(err) {
		return record, err
	}
	disabled, err := queries.TenantsDisabled(ctx, []uuid.UUID{r.TenantID})
	if err != nil {
		return record, err
	}
	record.TenantDisabled = len(disabled) > 0
	if record.Signatory, err = a.signatoryOf(ctx, queries, &r); err != nil {
		return record, err
	}
	if record.KYCDocs, record.ReplacedDocs, err = documentsOf(ctx, queries, r.ID); err != nil {
		return record, err
	}
	if access != AsOwner {
		if record.Earlier, err = earlierThan(ctx, queries, &r); err != nil {
			return record, err
		}
	}
	replies, err := queries.RepliesLatest(ctx, r.ID)
	if err != nil {
		return record, err
	}
	for _, reply := range replies {
		record.Replies = append(record.Replies, Reply(reply))
	}
	verifications, err := queries.VerificationsLatest(ctx, r.ID)
	for _, verification := range verifications {
		record.Verifications = append(record.Verifications, a.show(access, registration.Verification(verification)))
	}
	return record, err
}

// earlierThan goes by revision, which does not change once a registration has let go of its value.
func earlierThan(ctx context.Context, queries *store.Queries, r *registration.Registration) ([]Earlier, error) {
	rows, err := queries.RegistrationsEarlier(ctx, store.RegistrationsEarlierParams{
		Value: r.Value, BeforeRevision: r.Revision, RowLimit: maxEarlierShown,
	})
	earlier := make([]Earlier, len(rows))
	for i, row := range rows {
		earlier[i] = Earlier{
			ID: row.ID, TenantID: row.TenantID, OrgName: row.OrgName, State: row.State, LastReason: row.LastReason, Withdrawn: row.Withdrawn,
			FirstSubmittedAt: row.FirstSubmittedAt, EndedAt: *cmp.Or(row.RevokedAt, row.ReleasedAt),
		}
	}
	return earlier, err
}

// lookalikes hides other tenants' applications from a tenant: they are not public.
func (a *App) lookalikes(access Access, r *registration.Registration) []Lookalike {
	shown := []Lookalike{}
	for _, found := range a.Replica.Index().Lookalikes(r.Key(), r.TenantID) {
		lookalike := Lookalike{Value: found.Entry.Value.String(), OrgName: found.Entry.OrgName}
		if access != AsOwner {
			lookalike.ID = found.Entry.ID
		} else if found.Entry.Standing == senderindex.Pending {
			continue
		}
		shown = append(shown, lookalike)
	}
	return shown[:min(len(shown), maxLookalikesShown)]
}
