package app

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/importfile"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/restricted"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
)

const (
	// importBatch is how many rows one write takes. Other writes wait for it.
	importBatch = 1000
	// MaxImportRows bounds what a dry run must remember.
	MaxImportRows = 5_000_000
	maxShownChars = 64
)

// ImportOptions says how to read and treat a file.
type ImportOptions struct {
	importfile.Options
	DryRun bool
	// Country is that of the numbers that have no country code, such as AU.
	Country string
}

// ImportProgress is the totals so far, with the findings of the latest batch.
type ImportProgress struct {
	DryRun        bool          `json:"dryRun"`
	Rows          int           `json:"rows"`
	Imported      int           `json:"imported"`
	Unchanged     int           `json:"unchanged"`
	RejectedCount int           `json:"rejectedCount"`
	WarningCount  int           `json:"warningCount"`
	Rejected      []LineFinding `json:"rejected"`
	Warnings      []LineFinding `json:"warnings"`
	Done          bool          `json:"done"`
}

// LineFinding is why a line was rejected, or what is worth knowing of one that was not.
type LineFinding struct {
	Line    int    `json:"line"`
	Value   string `json:"value"`
	Code    string `json:"code"`
	Message string `json:"message"`
}

// Import takes registrations over from another register, calling report after
// each batch. It never changes a registration that exists, so an import that was
// cut short, or is run again, only adds what is missing.
func (a *App) Import(ctx context.Context, file io.ReadSeeker, options ImportOptions, report func(ImportProgress) error) error {
	country, err := parseCountry(options.Country)
	if err != nil {
		return err
	}
	options.PunctuatedValues = a.Policy.AlphaCharacters == senderid.Printable
	reader, err := importfile.Open(file, options.Options)
	if err != nil {
		return fileRefusal(err)
	}
	defer func() { _ = reader.Close() }()
	if reader.Rows() > MaxImportRows {
		return apierror.New(http.StatusRequestEntityTooLarge, apierror.CodePayloadTooLarge, "the file has %d rows; split it into files of at most %d", reader.Rows(), MaxImportRows)
	}
	rules, err := a.rules(ctx)
	if err != nil {
		return err
	}

	run := importRun{App: a, rules: rules, country: country, taken: map[senderid.Value]holding{}}
	run.progress = ImportProgress{DryRun: options.DryRun, Rows: reader.Rows()}
	// The next batch is read while Postgres writes this one.
	batches := make(chan importedBatch, 1)
	stages, ctx := errgroup.WithContext(ctx)
	stages.Go(func() error {
		defer close(batches)
		return run.read(ctx, reader, batches)
	})
	stages.Go(func() error {
		for batch := range batches {
			if err := run.apply(ctx, batch); err != nil {
				return err
			}
			if err := report(run.progress); err != nil {
				return err
			}
		}
		return nil
	})
	return stages.Wait()
}

func fileRefusal(err error) error {
	problem, ok := errors.AsType[*importfile.Problem](err)
	switch {
	case !ok:
		return err
	case problem.Code == importfile.CodeTooLarge:
		return apierror.New(http.StatusRequestEntityTooLarge, apierror.CodePayloadTooLarge, "%s", problem.Message)
	}
	return apierror.New(http.StatusBadRequest, problem.Code, "%s", problem.Message)
}

// importedBatch is a stretch of the file.
type importedBatch struct {
	lines      []importLine
	unreadable []LineFinding
	// notes are about the file as a whole, and come with the first batch.
	notes []importfile.Note
	last  bool
}

type importRun struct {
	*App
	rules    restricted.Rules
	country  string
	progress ImportProgress
	// taken holds what this run has added and Postgres does not show yet: one
	// batch or, in a dry run, everything.
	taken map[senderid.Value]holding
}

type importLine struct {
	number int
	// warnings are reported if the line is added.
	warnings []*importfile.Problem
	registration.Registration
}

// holding is as much of a registration as a row is compared with.
type holding struct {
	tenant  uuid.UUID
	state   registration.State
	details uint64
}

var holdingSeed = maphash.MakeSeed()

func holdingOf(r *registration.Registration) holding {
	return holding{r.TenantID, r.State, maphash.Comparable(holdingSeed, [...]string{string(r.Level), string(r.Category), r.OrgName})}
}

// read runs beside apply, so it leaves the run's progress alone.
func (run *importRun) read(ctx context.Context, reader *importfile.Reader, batches chan<- importedBatch) error {
	notes := reader.Notes()
	for batch := (importedBatch{}); !batch.last; notes = nil {
		batch = importedBatch{lines: make([]importLine, 0, min(reader.Rows(), importBatch)), unreadable: []LineFinding{}, notes: notes}
		now := run.Clock.Now().UTC().Truncate(time.Microsecond)
		for range importBatch {
			row, err := reader.Next()
			if batch.last = errors.Is(err, io.EOF); batch.last {
				break
			}
			if err != nil {
				return err
			}
			if r, err := run.parse(row, now); err != nil {
				batch.unreadable = append(batch.unreadable, rejection(row.Line, row.Value, err))
			} else {
				batch.lines = append(batch.lines, importLine{row.Line, run.warningsOf(row, r.Key()), r})
			}
		}
		select {
		case batches <- batch:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

func (run *importRun) parse(row importfile.Row, now time.Time) (none registration.Registration, _ error) {
	if row.Problem != nil {
		return none, apierror.New(http.StatusBadRequest, row.Problem.Code, "%s", row.Problem.Message)
	}
	value, err := run.parseValue(row.Value, row.Type, run.country)
	if err != nil {
		return none, err
	}
	var form input.Form
	applicant := registration.Applicant{
		TenantID: form.UUID("tenantId", row.TenantID),
		OrgName:  form.Line("registrantOrgName", row.RegistrantOrgName, maxNameChars),
		Category: input.OneOfOr(&form, "category", row.Category, registration.Categories, registration.CategoryOther),
	}
	history := registration.History{
		State:            input.OneOfOr(&form, "state", row.State, registration.PublicStates, registration.Active),
		Level:            input.OneOfOr(&form, "verificationLevel", row.VerificationLevel, registration.Levels, registration.LevelDocument),
		FirstSubmittedAt: row.FirstSubmittedAt,
	}
	// A day's grace, for a date that was today in an eastern time zone.
	if history.FirstSubmittedAt.After(now.Add(24 * time.Hour)) {
		form.Fail("firstSubmittedAt", "is in the future (%s)", history.FirstSubmittedAt.Format(time.DateOnly))
	}
	return registration.Import(value, applicant, run.rules.Requirements(value), history, now), form.Err()
}

func (run *importRun) warningsOf(row importfile.Row, value senderid.Value) []*importfile.Problem {
	if reading := howNumberWasRead(row.Value, value, run.country); reading != "" {
		return append(row.Warnings, &importfile.Problem{Code: codeNumberRead, Message: reading})
	}
	return row.Warnings
}

func (run *importRun) apply(ctx context.Context, read importedBatch) (err error) {
	run.progress.Rejected, run.progress.Warnings, run.progress.Done = read.unreadable, []LineFinding{}, read.last
	for _, note := range read.notes {
		run.progress.Warnings = append(run.progress.Warnings, LineFinding{note.Line, shortened(note.Subject), note.Code, note.Message})
	}
	batch := read.lines
	var added []importLine
	if run.progress.DryRun {
		added, _, err = run.sort(ctx, run.Queries, batch, run.Clock.Now())
	} else {
		clear(run.taken)
		err = run.Ledger.Write(ctx, func(w *ledger.Writer) (err error) {
			var lapsed []registration.Registration
			if added, lapsed, err = run.sort(ctx, w.Queries, batch, w.Now); err != nil || len(added) == 0 {
				return err
			}
			for _, holder := range lapsed {
				if err := release(ctx, w, holder); err != nil {
					return err
				}
			}
			rows := make([]*registration.Registration, len(added))
			for i := range added {
				rows[i] = &added[i].Registration
			}
			return w.Insert(ctx, ledger.Change{Subject: events.SenderImported}, rows...)
		})
	}
	if err != nil {
		return err
	}
	run.progress.Imported += len(added)
	for _, line := range added {
		for _, warning := range line.warnings {
			run.progress.Warnings = append(run.progress.Warnings, LineFinding{line.number, line.Value, warning.Code, warning.Message})
		}
		if line.RestrictedPatternID != nil {
			run.warn(line, "SID_RESTRICTED", fmt.Sprintf("is a restricted name (%s), which here would need level %s", line.RestrictedCategory, line.RequiredLevel))
		}
		if other, found := run.Replica.Index().AnyLookalike(line.Key(), line.TenantID); found {
			run.warn(line, "SID_LOOKALIKE", fmt.Sprintf("looks like another tenant's %s", other))
		}
	}
	slices.SortStableFunc(run.progress.Rejected, byLine)
	slices.SortStableFunc(run.progress.Warnings, byLine)
	run.progress.RejectedCount += len(run.progress.Rejected)
	run.progress.WarningCount += len(run.progress.Warnings)
	return nil
}

// sort returns the lines to add and the reservations to end first, and accounts
// for the other lines.
func (run *importRun) sort(ctx context.Context, queries *store.Queries, batch []importLine, now time.Time) (added []importLine, lapsed []registration.Registration, _ error) {
	values := make([]string, len(batch))
	for i, line := range batch {
		values[i] = line.Value
	}
	rows, err := queries.RegistrationsHolding(ctx, values)
	if err != nil {
		return nil, nil, err
	}
	added = make([]importLine, 0, len(batch))
	holders := make(map[string]registration.Registration, len(rows))
	for _, row := range rows {
		holders[row.Value] = registration.Registration(row)
	}

	for _, line := range batch {
		if earlier, found := run.taken[line.Key()]; found {
			run.compare(line, earlier)
			continue
		}
		if holder, found := holders[line.Value]; found {
			if holder.TenantID == line.TenantID && slices.Contains(registration.PublicStates, holder.State) {
				run.compare(line, holdingOf(&holder))
				continue
			}
			if err := new(holder).Release(now); err != nil {
				run.reject(line.number, line.Value, err)
				continue
			}
			lapsed = append(lapsed, holder)
		}
		added, run.taken[line.Key()] = append(added, line), holdingOf(&line.Registration)
	}
	return added, lapsed, nil
}

func (run *importRun) compare(line importLine, held holding) {
	if held.tenant != line.TenantID {
		run.reject(line.number, line.Value, registration.Taken(line.Value))
		return
	}
	// A sender that the file says is stopped must not stay active unnoticed.
	if slices.Index(registration.PublicStates, line.State) > slices.Index(registration.PublicStates, held.state) {
		run.reject(line.number, line.Value, apierror.New(http.StatusConflict, "SID_INVALID_STATE",
			"%s is %s here, and an import changes no registration; suspend or revoke it by its route", line.Value, held.state))
		return
	}
	run.progress.Unchanged++
	if held != holdingOf(&line.Registration) {
		run.warn(line, "SID_IMPORT_DIFFERS", "is already registered to this tenant with another state, level, category or name, and was left as it is")
	}
}

func (run *importRun) reject(line int, value string, cause error) {
	run.progress.Rejected = append(run.progress.Rejected, rejection(line, value, cause))
}

func rejection(line int, value string, cause error) LineFinding {
	failure := apierror.From(cause)
	return LineFinding{line, shortened(value), failure.Code, failure.Message}
}

func (run *importRun) warn(line importLine, code, predicate string) {
	run.progress.Warnings = append(run.progress.Warnings, LineFinding{line.number, line.Value, code, line.Value + " " + predicate})
}

func shortened(text string) string { return fmt.Sprintf("%.*s", maxShownChars, text) }

func byLine(a, b LineFinding) int { return a.Line - b.Line }
