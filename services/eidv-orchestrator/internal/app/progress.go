package app

import (
	"context"
	"encoding/json"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/inquiry"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/store"
)

// progress is what an undecided submission carries to its next replay. It holds nothing
// personal.
type progress struct {
	Orders inquiry.Orders `json:"orders"`
	// Hits are the watchlist hits that the submission may clear.
	Hits []uuid.UUID `json:"hits,omitempty"`
	// Answers are kept from the moment that Onfido is slow, since that is an everyday
	// event. After an outage, a replay asks the issuer and the bureau afresh.
	Answers *keptAnswers `json:"answers,omitempty"`
}

// keptAnswers are the issuer's and the bureau's.
type keptAnswers struct {
	Issuer  kyc.IssuerVerdict  `json:"issuer,omitempty"`
	Bureau  *kyc.BureauMatch   `json:"bureau,omitempty"`
	Refused bool               `json:"refused,omitempty"`
	Calls   []kyc.ProviderCall `json:"calls,omitempty"`
}

func answersIn(findings inquiry.Findings) *keptAnswers {
	evidence := findings.Evidence
	answers := &keptAnswers{Issuer: evidence.Issuer, Bureau: evidence.Bureau, Refused: evidence.Refused}
	for _, call := range findings.Calls {
		if call.Answered && !call.Slot.IsOnfido() {
			answers.Calls = append(answers.Calls, call)
		}
	}
	return answers
}

// saveProgress also has the background collect a check that Onfido is still working on.
func (a *App) saveProgress(ctx context.Context, queries *store.Queries, at *attempt, original store.KYCCheck, parcel []byte) (err error) {
	saved := progress{Orders: at.findings.Orders, Hits: at.hitsToClear}
	row := store.ProgressPutParams{CheckID: original.ID, Parcel: parcel}
	waiting := a.Panel.Awaits(saved.Orders)
	if waiting {
		row.CollectAt = new(a.nextCollection(original))
	}
	if waiting || at.keepsAnswers {
		saved.Answers = answersIn(at.findings)
	}
	if row.Progress, err = json.Marshal(saved); err != nil {
		return err
	}
	return queries.ProgressPut(ctx, row)
}

func (a *App) loadProgress(ctx context.Context, at *attempt, original store.KYCCheck) error {
	encoded, err := a.Queries.ProgressGet(ctx, original.ID)
	if postgres.IsNoRows(err) {
		// A check of the first policy has none, but its calls name what it bought.
		at.findings.Orders = inquiry.OrdersIn(original.Providers)
		return nil
	} else if err != nil {
		return err
	}
	var saved progress
	if err := json.Unmarshal(encoded, &saved); err != nil {
		return err
	}
	at.findings.Orders, at.hitsToClear = saved.Orders, saved.Hits
	if answers := saved.Answers; answers != nil {
		at.findings.Evidence = kyc.Evidence{Issuer: answers.Issuer, Bureau: answers.Bureau, Refused: answers.Refused}
		at.findings.Calls, at.keepsAnswers = answers.Calls, true
	}
	return nil
}
