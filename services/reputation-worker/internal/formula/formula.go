// Package formula turns a sender's conduct into a score.
package formula

import (
	"math"
	"math/big"

	"github.com/bonafide-trust/bonafide/internal/scores"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
)

const (
	// Neutral is the score of a sender about which nothing is known.
	Neutral = senderindex.NeutralScore
	// Max is the best score. The worst is 0.
	Max = 100
	// MaxWeight keeps a weight within the range where its billionths are exact.
	MaxWeight = 1e6

	billion = 1e9
)

// Billionths returns a decimal number as a whole one, which sums exactly.
func Billionths(x float64) int64 { return int64(math.Round(x * billion)) }

// Tally is the sum of some signals.
type Tally struct {
	Submitted, Delivered, Blocked, Complaints int64
	// Fraud is the sum of fraud scores, in billionths.
	Fraud int64
	// EarlierSubmitted counts the messages from before a reactivation. They earn
	// nothing, but blocks and complaints are weighed against them too.
	EarlierSubmitted int64
}

// Plus returns the sum of two tallies.
func (t Tally) Plus(u Tally) Tally {
	return t.combine(u, func(a, b int64) int64 { return a + b })
}

// Minus returns t without the signals of u.
func (t Tally) Minus(u Tally) Tally {
	return t.combine(u, func(a, b int64) int64 { return max(0, a-b) })
}

func (t Tally) combine(u Tally, each func(a, b int64) int64) Tally {
	return Tally{
		Submitted:        each(t.Submitted, u.Submitted),
		Delivered:        each(t.Delivered, u.Delivered),
		Blocked:          each(t.Blocked, u.Blocked),
		Complaints:       each(t.Complaints, u.Complaints),
		Fraud:            each(t.Fraud, u.Fraud),
		EarlierSubmitted: each(t.EarlierSubmitted, u.EarlierSubmitted),
	}
}

// FraudScoreSum returns Fraud as the decimal number that it stands for.
func (t Tally) FraudScoreSum() float64 { return float64(t.Fraud) / billion }

// Weights are the formula's constants.
type Weights struct {
	Delivery      float64 `koanf:"delivery" help:"The points that a delivery rate of 1 would add."`
	Fraud         float64 `koanf:"fraud" help:"The points that a fraud event with a score of 1 takes."`
	Blocks        float64 `koanf:"blocks" help:"The points taken are this times the rate of blocked messages."`
	BlocksCap     float64 `koanf:"blocks_cap" help:"The most points that blocked messages take."`
	Complaints    float64 `koanf:"complaints" help:"The points taken are this times the rate of complaints."`
	ComplaintsCap float64 `koanf:"complaints_cap" help:"The most points that complaints take."`
	PriorMessages int64   `koanf:"prior_messages" help:"Added to the messages submitted in every rate, so that a few messages move a score little."`
}

// DefaultWeights returns the defaults.
func DefaultWeights() Weights {
	return Weights{Delivery: 50, Fraud: 20, Blocks: 1000, BlocksCap: 60, Complaints: 5000, ComplaintsCap: 60, PriorMessages: 1000}
}

// terms holds the points that each input adds, as numerators over one
// denominator. Floating point would put a score of exactly 29.5 on either side of
// suspension.
type terms struct{ delivery, fraud, blocks, complaints, denominator *big.Int }

func (w Weights) terms(t Tally) terms {
	// Deliveries are a share of the recent volume, and penalties of the whole.
	recent := t.Submitted + w.PriorMessages
	whole := recent + t.EarlierSubmitted
	penalty := func(weight float64, count int64, limit float64) *big.Int {
		points, most := product(-Billionths(weight), count, recent, billion), product(-Billionths(limit), whole, recent, billion)
		if points.Cmp(most) < 0 {
			return most
		}
		return points
	}
	return terms{
		// Receipts can outlast their submissions in the window, but earn no more for it.
		delivery:    product(Billionths(w.Delivery), min(t.Delivered, t.Submitted), whole, billion),
		fraud:       product(-Billionths(w.Fraud), t.Fraud, whole, recent),
		blocks:      penalty(w.Blocks, t.Blocked, w.BlocksCap),
		complaints:  penalty(w.Complaints, t.Complaints, w.ComplaintsCap),
		denominator: product(billion, billion, whole, recent),
	}
}

func product(factors ...int64) *big.Int {
	p := big.NewInt(1)
	for _, factor := range factors {
		p.Mul(p, big.NewInt(factor))
	}
	return p
}

// Score returns the score for a tally, rounded half up and clamped.
func (w Weights) Score(t Tally) int32 {
	x := w.terms(t)
	sum := new(big.Int).Rsh(x.denominator, 1)
	sum.Add(sum, x.delivery).Add(sum, x.fraud).Add(sum, x.blocks).Add(sum, x.complaints)
	// Div rounds down, also below zero. Only fraud can leave the range of an int64.
	points := sum.Div(sum, x.denominator)
	if !points.IsInt64() {
		return 0
	}
	return int32(max(0, min(Max, Neutral+points.Int64()))) //nolint:gosec // It is clamped.
}

// Factors returns what each input added to the score or took from it.
func (w Weights) Factors(t Tally) *senderv1.ReputationFactors {
	x := w.terms(t)
	points := func(numerator *big.Int) *float64 {
		nearest, _ := new(big.Rat).SetFrac(numerator, x.denominator).Float64()
		return &nearest
	}
	return &senderv1.ReputationFactors{
		Base: new(float64(Neutral)), Delivery: points(x.delivery), Fraud: points(x.fraud), Blocks: points(x.blocks), Complaints: points(x.complaints),
		SubmittedCount: t.Submitted, DeliveredCount: t.Delivered, BlockedCount: t.Blocked, ComplaintCount: t.Complaints,
		FraudScoreSum: t.FraudScoreSum(), EarlierSubmittedCount: t.EarlierSubmitted,
	}
}

// Crossed returns the thresholds between two scores, lowest first. A score that
// equals a threshold is above it.
func Crossed(from, to int32) (crossed []int32) {
	for _, threshold := range scores.Thresholds() {
		if (from < threshold) != (to < threshold) {
			crossed = append(crossed, threshold)
		}
	}
	return crossed
}
