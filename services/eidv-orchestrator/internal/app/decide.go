package app

import (
	"context"
	"slices"
	"time"

	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
)

// decide judges the document's expiry as of the time that it was submitted.
func (a *App) decide(ctx context.Context, at *attempt, submitted time.Time) (err error) {
	if at.SubmittedOn, err = at.LocalDate(submitted); err != nil {
		return err
	}
	if at.Today, err = at.LocalDate(a.Clock.Now()); err != nil {
		return err
	}
	var failed bool
	if at.outcome, failed = kyc.Screen(at.Claim, a.Panel.Covers(at.Route()), at.SubmittedOn); failed {
		return nil
	}
	ask := func(sources []kyc.Source, from time.Time) {
		ctx, cancel := context.WithDeadline(ctx, from.Add(a.Budget))
		defer cancel()
		a.Panel.Ask(ctx, at.Question, sources, &at.findings)
		at.outcome, at.unheard = kyc.Decide(at.findings.Evidence), at.findings.Evidence.Unheard(sources)
	}
	first, second := a.rounds(at)
	ask(first, at.started)
	if len(second) > 0 && (len(at.unheard) == 0 || at.outcome.PendingReason != kyc.ProviderExhausted) {
		ask(second, time.Now())
	}
	return nil
}

// rounds divides the sources whose answers are needed. The second round would bill for
// answers that are of no use while the first stays silent.
func (a *App) rounds(at *attempt) (first, second []kyc.Source) {
	awaited := at.awaited
	if a.Panel.Awaits(at.findings.Orders) {
		awaited = []kyc.Source{kyc.FromBiometrics}
	}
	for _, source := range at.findings.Evidence.Unheard(kyc.Sources) {
		if slices.Contains(awaited, source) {
			first = append(first, source)
		} else {
			second = append(second, source)
		}
	}
	if len(first) == 0 {
		return second, nil
	}
	return first, second
}
