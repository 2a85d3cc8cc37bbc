package kyc

import (
	"math"
	"time"
)

// PolicyVersion is kept with each check. Change it with any rule or number in
// this file or standing.go, or any score in evidence.go.
const PolicyVersion = "2"

const (
	documentWeight, livenessWeight, bureauWeight = 0.5, 0.3, 0.2

	minLiveness = 0.92
	// The lower bound of each band, which belongs to it.
	clearBand, flaggedBand, pendingBand = 0.90, 0.70, 0.50
)

// Outcome is a decision.
type Outcome struct {
	Status        Status
	Tier          Tier
	Score         float64
	Scores        Scores
	Flagged       bool
	FailureReason FailureReason
	PendingReason PendingReason
	ReviewReason  ReviewReason
}

// Judged is false if the outcome says nothing about the customer: it is an outage,
// or the document was one that cannot be checked.
func (o Outcome) Judged() bool {
	return o.PendingReason != ProviderExhausted && o.FailureReason != UnsupportedDocument && o.FailureReason != ExpiredDocument
}

// FlagOtherBirthDate flags a pass for a party that has also passed with another birth date.
func (o Outcome) FlagOtherBirthDate() Outcome {
	o.Flagged, o.ReviewReason = true, OtherBirthDate
	return o
}

// Screen fails a claim that no provider need be asked about. covered says whether
// an issuer is bound for its route. A document is valid through its expiry day.
func Screen(claim Claim, covered bool, today Date) (outcome Outcome, failed bool) {
	switch {
	case !covered || claim.Document.IssuingCountry != string(claim.Jurisdiction):
		return outcome.fail(UnsupportedDocument), true
	case claim.Document.ExpiryDate < today:
		return outcome.fail(ExpiredDocument), true
	}
	return outcome, false
}

// Decide is the only way to Verified. A finding against the customer comes before
// an outage, since no later answer could undo it.
func Decide(e Evidence) Outcome {
	outcome := Outcome{Scores: e.scores()}
	outcome.Score = outcome.Scores.composite()
	switch {
	case e.Biometrics.Watchlist == Listed:
		return outcome.fail(WatchlistHit)
	case e.Biometrics.Face.fails():
		return outcome.fail(BiometricMismatch)
	case e.documentDenied():
		return outcome.fail(DocumentRejected)
	case e.Biometrics.Expired && e.Biometrics.whole():
		// An expired document leaves a verified party as it is, so it must not end
		// the check before the selfie and the watchlist have been heard.
		return outcome.fail(ExpiredDocument)
	case len(e.Unheard(Sources)) > 0:
		return outcome.pend(ProviderExhausted)
	}
	return outcome.band(e.Refused)
}

func (o Outcome) band(refused bool) Outcome {
	switch {
	case o.Score >= clearBand:
		o.Status, o.Tier = Verified, Standard
		return o
	case o.Score >= flaggedBand:
		o.Status, o.Tier, o.Flagged, o.ReviewReason = Verified, Standard, true, LowScore
		return o
	case o.Score >= pendingBand || refused:
		// A refused request may be our own fault, which must not fail the customer.
		return o.pend(LowConfidence)
	}
	// With liveness passed, only a doubtful document brings a score this low.
	return o.fail(DocumentRejected)
}

func (o Outcome) fail(reason FailureReason) Outcome {
	o.Status, o.FailureReason = Failed, reason
	return o
}

func (o Outcome) pend(reason PendingReason) Outcome {
	o.Status, o.Tier, o.PendingReason = PendingEDD, Enhanced, reason
	return o
}

// composite counts a missing part as 0, and rounds half up to three decimals.
func (s Scores) composite() float64 {
	// Binary fractions can leave an exact half just short.
	const nudge = 1e-9
	weigh := func(weight float64, score *float64) float64 {
		if score == nil {
			return 0
		}
		return weight * *score
	}
	sum := weigh(documentWeight, s.Document) + weigh(livenessWeight, s.Liveness) + weigh(bureauWeight, s.Bureau)
	return math.Round(sum*1000+nudge) / 1000
}

// Validity says how long a check lasts.
type Validity struct {
	ReviewDays int `koanf:"review_days" help:"How long a check lasts that is flagged for review or PENDING_EDD."`
	Years      int `koanf:"years" help:"How long any other check lasts."`
}

// Expiry returns when an outcome that was decided at a time runs out.
func (v Validity) Expiry(outcome Outcome, decided time.Time) time.Time {
	if outcome.Flagged || outcome.Status == PendingEDD {
		return decided.AddDate(0, 0, v.ReviewDays)
	}
	return decided.AddDate(v.Years, 0, 0)
}
