package app

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/bonafide-trust/bonafide/internal/sendertext"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/audit"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
)

const maxLookalikesShown = 50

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
	// TenantDisabled means that Verify takes the registration for suspended, if it is active.
	TenantDisabled bool `json:"tenantDisabled,omitempty"`
	// BeforeActivation is for staff, and only Get fills it in. It is spelled as in the reputation.
	BeforeActivation json.RawMessage `json:"beforeActivation,omitempty"`
}

// Document describes a KYC document.
type Document struct {
	ID        uuid.UUID `json:"kycDocId"`
	DocType   string    `json:"docType"`
	Sha256Hex string    `json:"sha256Hex"`
	SizeBytes int64     `json:"sizeBytes"`
	MimeType  string    `json:"mimeType"`
	CreatedAt time.Time `json:"createdAt"`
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

// Filter narrows a list. Its zero value lets everything through.
type Filter struct {
	States []string
	Value  string
	Tenant *uuid.UUID
	// Overdue keeps only reviews past their deadline.
	Overdue bool
	// ProofPending keeps only registrations with a verification that waits on a reviewer.
	ProofPending bool
}

// List returns registrations, oldest first.
func (a *App) List(ctx context.Context, access Access, filter Filter, page rest.PageRequest[uuid.UUID]) (none rest.Page[Summary], _ error) {
	// The statement is built from the filters in use, so that each gets its index.
	conditions, args := []string{"id > @after"}, pgx.NamedArgs{"after": page.After, "limit": page.Fetch()}
	if access == AsOwner {
		filter.Tenant = &auth.FromContext(ctx).TenantID
	}
	if filter.Tenant != nil {
		conditions, args["tenant"] = append(conditions, "tenant_id = @tenant"), *filter.Tenant
	}
	var form input.Form
	if len(filter.States) > 0 {
		conditions, args["states"] = append(conditions, "state = ANY(@states)"), input.Strings(input.SetOf(&form, "state", filter.States, registration.States))
	}
	if filter.Value != "" {
		value, err := sendertext.Parse(filter.Value, senderid.Any)
		if err != nil {
			form.Fail("value", "is not a sender ID: %v", err)
		}
		conditions, args["value"] = append(conditions, "value = @value AND released_at IS NULL"), value.String()
	}
	if filter.Overdue {
		conditions, args["now"] = append(conditions, "review_due_at < @now"), a.Clock.Now()
	}
	if filter.ProofPending {
		conditions = append(conditions, "state NOT IN ('KYC_REJECTED', 'REVOKED')",
			"id IN (SELECT registration_id FROM verifications WHERE completed_at IS NULL AND method IN ('DOCUMENT', 'NOTARISED'))")
	}
	if err := form.Err(); err != nil {
		return none, err
	}
	found, _ := a.DB.Query(ctx, fmt.Sprintf(`SELECT id FROM sender_ids WHERE %s ORDER BY id LIMIT @limit`, strings.Join(conditions, " AND ")),
		pgx.QueryExecModeCacheDescribe, args)
	ids, err := pgx.CollectRows(found, pgx.RowTo[uuid.UUID])
	if err != nil {
		return none, err
	}
	rows, err := a.Queries.RegistrationsByID(ctx, ids)
	return rest.NewPage(page, rows, func(row store.SenderID) (Summary, uuid.UUID) {
		return a.summaryOf(access, registration.Registration(row)), row.ID
	}), err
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
		KYCDocs: []Document{}, Verifications: []Verification{}, Lookalikes: a.lookalikes(access, &r),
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
	documents, err := queries.DocumentsOf(ctx, r.ID)
	if err != nil {
		return record, err
	}
	for _, document := range documents {
		record.KYCDocs = append(record.KYCDocs, Document(document))
	}
	verifications, err := queries.VerificationsLatest(ctx, r.ID)
	for _, verification := range verifications {
		record.Verifications = append(record.Verifications, a.show(access, registration.Verification(verification)))
	}
	return record, err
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
