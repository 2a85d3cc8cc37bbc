package app

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/letter"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/store"
)

// DeadLetter is a row as it is shown.
type DeadLetter struct {
	ID uuid.UUID `json:"id"`
	// DLQID is ID, under the name that a verification's answer gives it.
	DLQID                  uuid.UUID      `json:"dlqId"`
	Kind                   string         `json:"kind"`
	SubjectID              string         `json:"subjectId,omitempty"`
	CountryCode            string         `json:"countryCode,omitempty"`
	Reason                 string         `json:"reason"`
	State                  letter.State   `json:"state"`
	Replayed               bool           `json:"replayed"`
	ReplayedAt             *time.Time     `json:"replayedAt"`
	VerificationID         string         `json:"verificationId,omitempty"`
	OriginalVerificationID string         `json:"originalVerificationId,omitempty"`
	Attempts               int32          `json:"attempts"`
	LastOutcome            letter.Outcome `json:"lastOutcome,omitempty"`
	LastAttemptAt          *time.Time     `json:"lastAttemptAt,omitempty"`
	NextSweepAt            *time.Time     `json:"nextSweepAt,omitempty"`
	DiscardedAt            *time.Time     `json:"discardedAt,omitempty"`
	ErasedAt               *time.Time     `json:"erasedAt,omitempty"`
	CreatedAt              time.Time      `json:"createdAt"`
	ExpiresAt              time.Time      `json:"expiresAt"`

	// The rest is for operators.
	TenantID      string `json:"tenantId,omitempty"`
	Service       string `json:"service,omitempty"`
	Consumer      string `json:"consumer,omitempty"`
	EventSubject  string `json:"eventSubject,omitempty"`
	DiscardReason string `json:"discardReason,omitempty"`
}

func (a *App) present(ctx context.Context, as Actor, row store.DeadLetter) (shown DeadLetter, err error) {
	shown = DeadLetter{
		ID: row.ID, DLQID: row.ID, Kind: row.Kind, CountryCode: row.CountryCode, Reason: row.Reason, State: a.stateOf(row),
		VerificationID: row.VerificationID, OriginalVerificationID: row.OriginalVerificationID,
		Attempts: row.Attempts, LastOutcome: row.Outcome, LastAttemptAt: row.AttemptedAt,
		DiscardedAt: row.DiscardedAt, ErasedAt: row.ErasedAt, CreatedAt: row.CreatedAt, ExpiresAt: row.ExpiresAt,
	}
	if shown.State == letter.Replayed {
		shown.Replayed, shown.ReplayedAt = true, row.AttemptedAt
	}
	if shown.State == letter.Pending && a.Policy.SweepsPerMinute > 0 {
		shown.NextSweepAt = row.SweepAt
	}
	if as == Operator {
		shown.Service, shown.Consumer, shown.EventSubject, shown.DiscardReason = row.Service, row.Consumer, row.EventSubject, row.DiscardReason
		if row.TenantID != nil {
			shown.TenantID = row.TenantID.String()
		}
	}
	shown.SubjectID, err = a.subjectOf(ctx, row)
	return shown, err
}

func (a *App) subjectOf(ctx context.Context, row store.DeadLetter) (string, error) {
	if row.SubjectSealed == nil || a.hasExpired(row) {
		return "", nil
	}
	key, err := a.Keyring.Key(ctx, *row.TenantID)
	if err != nil {
		return "", err
	}
	subject, err := key.Open(subjectPurpose(row.ID), row.SubjectSealed)
	if errors.Is(err, envelope.ErrDamaged) {
		// One bad row must not hide the rest of a list.
		a.Log.WarnContext(ctx, "a dead letter's subject does not decrypt", "dlq_id", row.ID)
		return "", nil
	}
	return string(subject), err
}

// Filter narrows a list. Its text is as the caller typed it, and an empty field
// matches everything.
type Filter struct {
	UnreplayedOnly                              bool
	Kind, SubjectID, CountryCode, Reason, State string
	DLQID, TenantID, Service, Consumer          string
	Since, Until                                *time.Time
}

var countryCode = regexp.MustCompile(`^([A-Z]{2})?$`)

// List returns a page of dead letters, newest first.
func (a *App) List(ctx context.Context, as Actor, filter Filter, page rest.PageRequest[uuid.UUID]) (none rest.Page[DeadLetter], err error) {
	query, err := a.queryFor(ctx, as, filter)
	if err != nil {
		return none, err
	}
	query.Before, query.FetchRows = cmp.Or(page.After, uuid.Max), page.Fetch()
	rows, err := a.Queries.List(ctx, query)
	if err != nil {
		return none, err
	}
	items := make([]DeadLetter, len(rows))
	for i, row := range rows {
		if items[i], err = a.present(ctx, as, row); err != nil {
			return none, err
		}
	}
	return rest.NewPage(page, items, func(item DeadLetter) (DeadLetter, uuid.UUID) { return item, item.ID }), nil
}

func (a *App) queryFor(ctx context.Context, as Actor, filter Filter) (store.ListParams, error) {
	const maxName, maxSubject = 128, 1024
	var form input.Form
	query := store.ListParams{
		Now: a.Clock.Now(), PendingOnly: filter.UnreplayedOnly, Since: filter.Since, Until: filter.Until,
		ID:          optionalID(&form, "dlqId", filter.DLQID),
		TenantID:    as.tenant(ctx, optionalID(&form, "tenantId", filter.TenantID)),
		Kind:        form.OptionalText("kind", filter.Kind, maxName),
		CountryCode: strings.ToUpper(strings.TrimSpace(filter.CountryCode)),
		Reason:      input.OneOfOr(&form, "reason", filter.Reason, letter.Reasons, ""),
		State:       string(input.OneOfOr(&form, "state", filter.State, letter.States, "")),
		Service:     form.OptionalText("service", filter.Service, maxName),
		Consumer:    form.OptionalText("consumer", filter.Consumer, maxName),
	}
	if !countryCode.MatchString(query.CountryCode) {
		form.Fail("countryCode", "must be two letters, such as NG")
	}
	subject := form.OptionalText("subjectId", filter.SubjectID, maxSubject)
	if subject != "" && query.TenantID == nil {
		form.Fail("subjectId", "needs tenantId beside it, since each tenant's are under a key of its own")
	}
	if form.Err() != nil || subject == "" {
		return query, form.Err()
	}
	key, err := a.Keyring.Key(ctx, *query.TenantID)
	if err != nil {
		return query, err
	}
	query.SubjectDigest, err = subjectDigest(key, subject)
	return query, err
}

func optionalID(form *input.Form, field, text string) *uuid.UUID {
	if strings.TrimSpace(text) == "" {
		return nil
	}
	return new(form.UUID(field, text))
}

// Stats counts the dead letters that are pending.
type Stats struct {
	Unreplayed int64            `json:"unreplayed"`
	ByKind     map[string]int64 `json:"byKind"`
	ByReason   map[string]int64 `json:"byReason"`
	OldestAt   *time.Time       `json:"oldestAt"`
}

// Stats counts what the actor sees. An operator may name a tenant.
func (a *App) Stats(ctx context.Context, as Actor, tenantID string) (Stats, error) {
	var form input.Form
	tenant := as.tenant(ctx, optionalID(&form, "tenantId", tenantID))
	if err := form.Err(); err != nil {
		return Stats{}, err
	}
	return countPending(ctx, a.Queries, store.CountPendingParams{Now: a.Clock.Now(), TenantID: tenant})
}

func countPending(ctx context.Context, queries *store.Queries, which store.CountPendingParams) (Stats, error) {
	groups, err := queries.CountPending(ctx, which)
	stats := Stats{ByKind: map[string]int64{}, ByReason: map[string]int64{}}
	for _, group := range groups {
		stats.Unreplayed += group.Letters
		stats.ByKind[group.Kind] += group.Letters
		stats.ByReason[group.Reason] += group.Letters
		if stats.OldestAt == nil || group.OldestAt.Before(*stats.OldestAt) {
			stats.OldestAt = &group.OldestAt
		}
	}
	return stats, err
}
