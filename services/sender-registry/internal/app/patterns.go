package app

import (
	"context"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/audit"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/restricted"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
)

const (
	maxPatternChars = 1000
	maxExceptions   = 500
)

// PatternSpec describes a restricted pattern.
type PatternSpec struct {
	Pattern           string   `json:"pattern"`
	Description       string   `json:"description"`
	Category          string   `json:"category"`
	RequiredLevel     string   `json:"requiredVerificationLevel"`
	RequiredDocTypes  []string `json:"requiredDocTypes"`
	RequiresSignatory bool     `json:"requiresVerifiedSignatory"`
	// Exceptions stay as they are if this is nil.
	Exceptions []string `json:"exceptions"`
}

// AddPattern restricts the values that are submitted from now on.
func (a *App) AddPattern(ctx context.Context, spec PatternSpec) (pattern restricted.Pattern, err error) {
	err = a.Ledger.Write(ctx, func(w *ledger.Writer) error {
		pattern = restricted.Pattern{ID: uuid.Must(uuid.NewV7()), CreatedAt: w.Now, Exceptions: []string{}}
		if err := spec.fill(&pattern); err != nil {
			return err
		}
		w.Audit(audit.Entry{Action: "pattern_added", EntityType: audit.EntityPattern, EntityID: pattern.ID, After: audit.Snapshot(pattern)})
		return w.PatternPut(ctx, store.PatternPutParams(pattern))
	})
	return pattern, err
}

// ReplacePattern rewrites a pattern, and puts it in force if it was retired.
func (a *App) ReplacePattern(ctx context.Context, id uuid.UUID, spec PatternSpec) (restricted.Pattern, error) {
	return a.changePattern(ctx, id, "pattern_changed", spec.fill)
}

// RetirePattern takes a pattern out of force.
func (a *App) RetirePattern(ctx context.Context, id uuid.UUID) (restricted.Pattern, error) {
	return a.changePattern(ctx, id, "pattern_retired", func(pattern *restricted.Pattern) error {
		pattern.Active = false
		return nil
	})
}

// Patterns lists the patterns, with those that were retired.
func (a *App) Patterns(ctx context.Context, page rest.PageRequest[uuid.UUID]) (rest.Page[restricted.Pattern], error) {
	rows, err := a.Queries.PatternList(ctx, store.PatternListParams{After: page.After, RowLimit: page.Fetch()})
	return rest.NewPage(page, rows, func(row store.RestrictedPattern) (restricted.Pattern, uuid.UUID) {
		return restricted.Pattern(row), row.ID
	}), err
}

func (a *App) changePattern(ctx context.Context, id uuid.UUID, action string, change func(*restricted.Pattern) error) (pattern restricted.Pattern, err error) {
	err = a.Ledger.Write(ctx, func(w *ledger.Writer) error {
		row, err := w.PatternGet(ctx, id)
		if postgres.IsNoRows(err) {
			return apierror.NotFound("pattern")
		}
		if err != nil {
			return err
		}
		pattern = restricted.Pattern(row)
		before := audit.Snapshot(pattern)
		if err := change(&pattern); err != nil {
			return err
		}
		w.Audit(audit.Entry{Action: action, EntityType: audit.EntityPattern, EntityID: id, Before: before, After: audit.Snapshot(pattern)})
		return w.PatternPut(ctx, store.PatternPutParams(pattern))
	})
	return pattern, err
}

// rules reads the patterns afresh. Submissions are rare, and so a new pattern
// holds at once on every replica.
func (a *App) rules(ctx context.Context) (restricted.Rules, error) {
	rows, err := a.Queries.PatternsActive(ctx)
	if err != nil {
		return nil, err
	}
	patterns := make([]restricted.Pattern, len(rows))
	for i, row := range rows {
		patterns[i] = restricted.Pattern(row)
	}
	return restricted.Compile(patterns...)
}

func (s PatternSpec) fill(pattern *restricted.Pattern) error {
	var form input.Form
	pattern.Active, pattern.RequiresSignatory = true, s.RequiresSignatory
	pattern.Pattern = form.Text("pattern", s.Pattern, maxPatternChars)
	pattern.Description = form.OptionalText("description", s.Description, maxNameChars)
	pattern.Category = input.OneOf(&form, "category", s.Category, registration.Categories)
	pattern.RequiredLevel = input.OneOfOr(&form, "requiredVerificationLevel", s.RequiredLevel,
		[]registration.Level{registration.LevelDocument, registration.LevelNotarised}, registration.LevelNotarised)
	pattern.RequiredDocTypes = input.SetOf(&form, "requiredDocTypes", s.RequiredDocTypes, registration.DocTypes)
	rules, err := restricted.Compile(restricted.Pattern{Pattern: pattern.Pattern})
	if err != nil {
		form.Fail("pattern", "cannot be used: %v", err)
	}
	if s.Exceptions != nil {
		pattern.Exceptions = readExceptions(&form, s.Exceptions, rules)
	}
	return form.Err()
}

// readExceptions refuses a word that the pattern would not catch anyway, since that is a mistake.
func readExceptions(form *input.Form, typed []string, pattern restricted.Rules) []string {
	words := []string{}
	if len(typed) > maxExceptions {
		form.Fail("exceptions", "may have at most %d words", maxExceptions)
		return words
	}
	for i, text := range typed {
		field := fmt.Sprintf("exceptions[%d]", i)
		switch word, err := senderid.Printable.Parse(text, senderid.Any); {
		case err != nil:
			form.Fail(field, "must be a word that a sender ID could hold: %v", err)
		case pattern.Requirements(word).PatternID == nil:
			form.Fail(field, "would do nothing, since the pattern does not match %s", word)
		default:
			words = append(words, word.String())
		}
	}
	slices.Sort(words)
	return slices.Compact(words)
}
