package kyc

import (
	"cmp"
	"slices"
	"time"

	"github.com/google/uuid"
)

// Check is what the rules of a party's status know of one check.
type Check struct {
	ID uuid.UUID
	// Submission orders the party's submissions. A replay has the number of its original.
	Submission int64
	IsReplay   bool
	Status     Status
	// Judged is that of its Outcome.
	Judged bool
	// Hit means that it found the customer on a watchlist.
	Hit bool
	// Clears names earlier hits that it screened again and found clear. Each was for the
	// same name and birth date, and was known when this check was submitted.
	Clears               []uuid.UUID
	DecidedAt, ExpiresAt time.Time
}

// History is all the checks of one party, in any order.
type History []Check

// OpenHits returns the hits that no check has cleared, in the order that they were learnt.
func (h History) OpenHits() (open []Check) {
	cleared := map[uuid.UUID]bool{}
	for _, check := range h {
		for _, hit := range check.Clears {
			cleared[hit] = true
		}
	}
	for _, check := range h {
		if check.Hit && !cleared[check.ID] {
			open = append(open, check)
		}
	}
	slices.SortFunc(open, func(a, b Check) int {
		return cmp.Or(a.DecidedAt.Compare(b.DecidedAt), cmp.Compare(a.Submission, b.Submission))
	})
	return open
}

// Standing returns the check that gives the party its status, or the zero Check for a
// party with none. These are all the rules, and they do not depend on the order in which
// the checks were decided:
//
//  1. An open watchlist hit stands.
//  2. Otherwise the latest submission stands, with a replay in place of its original,
//  3. unless it did not judge the customer, and would lower a party that is verified and
//     in date, or lift or hide a failure.
func (h History) Standing() (standing Check) {
	if hits := h.OpenHits(); len(hits) > 0 {
		return hits[len(hits)-1]
	}
	for _, check := range h.bySubmission() {
		if check.Judged || !standing.outlasts(check) {
			standing = check
		}
	}
	return standing
}

// outlasts is rule 3.
func (c Check) outlasts(unjudged Check) bool {
	switch c.Status {
	case Verified:
		return unjudged.DecidedAt.Before(c.ExpiresAt)
	case Failed:
		return c.Judged || unjudged.Status != Failed
	}
	return false
}

// bySubmission returns the last word on each submission, oldest first.
func (h History) bySubmission() []Check {
	replayed := map[int64]bool{}
	for _, check := range h {
		if check.IsReplay {
			replayed[check.Submission] = true
		}
	}
	checks := slices.DeleteFunc(slices.Clone(h), func(c Check) bool { return replayed[c.Submission] && !c.IsReplay })
	slices.SortFunc(checks, func(a, b Check) int { return cmp.Compare(a.Submission, b.Submission) })
	return checks
}
