package kyc

import (
	"math"
	"time"
)

// PolicyVersion is kept with each check. Change it with any rule or number in
// this file, or any score in evidence.go.
const PolicyVersion = "1"

const (
	documentWeight, livenessWeight, bureauWeight = 0.5, 0.3, 0.2

	minLiveness = 0.92
	// The lower bound of each band, which belongs to it.
	clearBand, flaggedBand, pendingBand = 0.90, 0.70, 0.50
)

// RetentionYears is how long an identity document is kept.
const RetentionYears = 7

// Outcome is a decision.
type Outcome struct {
	Status        Status
	Tier          Tier
	Score         float64
	Scores        Scores
	Flagged       bool
	FailureReason FailureReason
	PendingReason PendingReason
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
	case len(e.Unheard(Sources)) > 0:
		return outcome.pend(ProviderExhausted)
	}
	return outcome.band()
}

func (o Outcome) band() Outcome {
	switch {
	case o.Score >= flaggedBand:
		o.Status, o.Tier, o.Flagged = Verified, Standard, o.Score < clearBand
		return o
	case o.Score >= pendingBand:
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

// Standing is the check that gave a party its status.
type Standing struct {
	Submission int64
	Status     Status
	ExpiresAt  time.Time
}

// YieldsTo reports whether a new check takes the standing one's place. It does not
// if it was submitted earlier, nor if it is only an outage and the party's
// verification is still in date.
func (s Standing) YieldsTo(submission int64, outcome Outcome, now time.Time) bool {
	inDate := s.Status == Verified && now.Before(s.ExpiresAt)
	return submission >= s.Submission && (outcome.PendingReason != ProviderExhausted || !inDate)
}
