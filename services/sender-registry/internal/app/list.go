package app

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/bonafide-trust/bonafide/internal/sendertext"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
)

// Filter narrows a list. Its zero value lets everything through.
type Filter struct {
	States []string
	Value  string
	// Text is part of a value or of an organisation's name.
	Text   string
	Tenant *uuid.UUID
	// Overdue keeps only reviews past their deadline.
	Overdue bool
	// ProofPending keeps only registrations with a verification that waits on a reviewer.
	ProofPending bool
}

// List returns registrations, oldest first. Those of one value come newest first, so
// that a caller who takes the first gets the one that holds the value.
func (a *App) List(ctx context.Context, access Access, filter Filter, page rest.PageRequest[uuid.UUID]) (none rest.Page[Summary], _ error) {
	if access == AsOwner {
		filter.Tenant = &auth.FromContext(ctx).TenantID
	}
	where, err := a.conditionsOf(filter)
	if err != nil {
		return none, err
	}
	newestFirst, order := filter.Value != "", "id"
	if newestFirst {
		order = "id DESC"
		where.add("id < @after", pgx.NamedArgs{"after": cmp.Or(page.After, uuid.Max)})
	} else {
		where.add("id > @after", pgx.NamedArgs{"after": page.After})
	}
	query := fmt.Sprintf(`SELECT id FROM sender_ids WHERE %s ORDER BY %s LIMIT %d`,
		strings.Join(where.clauses, " AND "), order, page.Fetch())
	found, _ := a.DB.Query(ctx, query, pgx.QueryExecModeCacheDescribe, where.args)
	ids, err := pgx.CollectRows(found, pgx.RowTo[uuid.UUID])
	if err != nil {
		return none, err
	}
	rows, err := a.Queries.RegistrationsByID(ctx, ids)
	if newestFirst {
		slices.Reverse(rows)
	}
	return rest.NewPage(page, rows, func(row store.SenderID) (Summary, uuid.UUID) {
		return a.summaryOf(access, registration.Registration(row)), row.ID
	}), err
}

// conditions is a WHERE clause. It is built from the filters in use, so that each gets its index.
type conditions struct {
	clauses []string
	args    pgx.NamedArgs
}

func (c *conditions) add(clause string, args pgx.NamedArgs) {
	c.clauses = append(c.clauses, clause)
	maps.Copy(c.args, args)
}

func (a *App) conditionsOf(filter Filter) (conditions, error) {
	var form input.Form
	where := conditions{args: pgx.NamedArgs{}}
	if filter.Tenant != nil {
		where.add("tenant_id = @tenant", pgx.NamedArgs{"tenant": *filter.Tenant})
	}
	if len(filter.States) > 0 {
		states := input.SetOf(&form, "state", filter.States, registration.States)
		where.add("state = ANY(@states)", pgx.NamedArgs{"states": input.Strings(states)})
	}
	if filter.Value != "" {
		value, err := sendertext.Parse(filter.Value, senderid.Any)
		if err != nil {
			form.Fail("value", "is not a sender ID: %v", err)
		}
		// Each half has an index of its own.
		where.add(`id IN (
			SELECT id FROM sender_ids WHERE value = @value AND released_at IS NULL UNION ALL
			SELECT id FROM sender_ids WHERE value = @value AND released_at IS NOT NULL)`, pgx.NamedArgs{"value": value.String()})
	}
	if text := form.OptionalText("q", strings.Join(strings.Fields(filter.Text), " "), maxNameChars); text != "" {
		// ILIKE would depend on the locale of the database, and in some it knows only ASCII.
		where.add("(value ~ @part OR org_name ~ @part)", pgx.NamedArgs{"part": inAnyCase(text)})
	}
	if filter.Overdue {
		where.add("review_due_at < @now", pgx.NamedArgs{"now": a.Clock.Now()})
	}
	if filter.ProofPending {
		where.add("state NOT IN ('KYC_REJECTED', 'REVOKED')", nil)
		where.add(`id IN (
			SELECT registration_id FROM verifications WHERE completed_at IS NULL AND method IN ('DOCUMENT', 'NOTARISED'))`, nil)
	}
	return where, form.Err()
}

// inAnyCase returns a regular expression for text as it stands, in upper or lower case.
func inAnyCase(text string) string {
	var expression strings.Builder
	for _, r := range text {
		if upper, lower := unicode.ToUpper(r), unicode.ToLower(r); upper != lower {
			fmt.Fprintf(&expression, "(?:%c|%c|%c)", r, upper, lower)
		} else {
			expression.WriteString(regexp.QuoteMeta(string(r)))
		}
	}
	return expression.String()
}
