package web

import (
	"fmt"

	"github.com/bonafide-trust/bonafide/services/console/internal/chart"
	"github.com/bonafide-trust/bonafide/services/console/internal/platform"
)

// senderDetail is what the owner's page and the reviewer's have in common.
type senderDetail struct {
	platform.Sender
	// Reputation is nil until the sender ID has been active.
	Reputation *reputation
}

type reputation struct {
	platform.Reputation
	// Trend is nil, and there are no Bars, while the history cannot be had.
	Trend *chart.Trend
	Bars  []factor
}

type factor struct {
	Name, Basis string
	chart.Bar
}

func fetchSender(v *visit, path string) (detail senderDetail, err error) {
	if detail.Sender, err = get[platform.Sender](v, path); err != nil || !detail.IsScored() {
		return detail, err
	}
	detail.Reputation = &reputation{Reputation: platform.Reputation{Score: detail.ReputationScore}}
	// The record must stay usable, to suspend it for one, when its history is not.
	if scored, err := get[platform.Reputation](v, path+"/reputation"); err == nil {
		detail.Reputation.Reputation, detail.Reputation.Bars = scored, factorsOf(scored.Factors)
	}
	detail.Reputation.Trend, err = chart.NewTrend(detail.Reputation.Trend90d)
	return detail, err
}

func factorsOf(f *platform.Factors) []factor {
	if f == nil {
		return nil
	}
	var earlier string
	if f.EarlierSubmitted > 0 {
		earlier = ", also weighed against " + counted(f.EarlierSubmitted, "message") + " from before the reactivation"
	}
	return []factor{
		{"Starting score", "Where every sender begins", chart.NewBar(f.Base)},
		{"Delivery", fmt.Sprintf("%s of %s delivered", number(f.Delivered), counted(f.Submitted, "message")), chart.NewBar(f.Delivery)},
		{"Fraud", fmt.Sprintf("Reports that weigh %.3g in all", f.FraudScoreSum), chart.NewBar(f.Fraud)},
		{"Blocks", counted(f.BlockedCount, "message") + " blocked" + earlier, chart.NewBar(f.Blocks)},
		{"Complaints", counted(f.ComplaintCount, "complaint") + " to the regulator" + earlier, chart.NewBar(f.Complaints)},
	}
}

// step is one stage on the way to being active.
type step struct {
	Name          string
	Done, Current bool
}

// Steps returns the way to being active, or nothing for a registration that is not on it.
func (d senderDetail) Steps() []step {
	var reached int
	switch {
	case d.Is(platform.Submitted, platform.InReview, platform.InfoRequested):
		reached = 1
	case d.IsReady():
		reached = 3
	case d.Is(platform.Approved, platform.Verified):
		reached = 2
	default:
		return nil
	}
	var steps []step
	for i, name := range []string{"Application", "Review", "Proof", "Activation"} {
		steps = append(steps, step{Name: name, Done: i < reached, Current: i == reached})
	}
	return steps
}

// IsReady reports whether nothing but an administrator's word is missing.
func (d senderDetail) IsReady() bool {
	return d.Is(platform.Verified) && d.Reaches(d.RequiredLevel) && !d.LacksSignatory()
}
