package vendors

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
)

const (
	documentReport = "document"
	// The other photo reports may wait for a person to review them.
	faceReport      = "facial_similarity_photo_fully_auto"
	watchlistReport = "watchlist_standard"

	statusComplete = "complete"

	resultClear, resultConsider, resultUnidentified = "clear", "consider", "unidentified"
)

var (
	onfidoReportNames = []string{documentReport, faceReport, watchlistReport}
	finalStatuses     = []string{statusComplete, "cancelled", "withdrawn"}
	watchlistVerdicts = map[string]kyc.WatchlistVerdict{resultClear: kyc.NotListed, resultConsider: kyc.Listed}
)

type onfidoReports struct {
	Reports []onfidoReport `json:"reports"`
}

type onfidoReport struct {
	Name       string           `json:"name"`
	Status     string           `json:"status"`
	Result     string           `json:"result"`
	SubResult  kyc.ImageVerdict `json:"sub_result"`
	Properties onfidoReading    `json:"properties"`
	Breakdown  onfidoBreakdown  `json:"breakdown"`
}

// onfidoBreakdown is the tree of tests behind a report's result. It is read as a tree
// so that a test which Onfido adds is not overlooked.
type onfidoBreakdown map[string]onfidoTest

type onfidoTest struct {
	Result     string                     `json:"result"`
	Breakdown  onfidoBreakdown            `json:"breakdown"`
	Properties map[string]json.RawMessage `json:"properties"`
}

// settled reports whether no more results will come.
func (r onfidoReports) settled() bool {
	for _, name := range onfidoReportNames {
		final := func(report onfidoReport) bool {
			return report.Name == name && slices.Contains(finalStatuses, report.Status)
		}
		if !slices.ContainsFunc(r.Reports, final) {
			return false
		}
	}
	return true
}

// findings returns what the complete reports say. Every result is optional in Onfido's
// schema, and one that is absent stays so.
func (r onfidoReports) findings(q Question) (found kyc.Biometrics) {
	for _, report := range r.Reports {
		if report.Status != statusComplete {
			continue
		}
		var one kyc.Biometrics
		switch report.Name {
		case documentReport:
			one = report.document(q)
		case faceReport:
			one.Face = report.face()
		case watchlistReport:
			one.Watchlist = watchlistVerdicts[report.Result]
		}
		// If a report comes twice, the second must not undo the first.
		found = found.Worst(one)
	}
	return found
}

// face goes by Onfido's verdict on the match, and never by its similarity score: Onfido's
// own sample of a passing selfie scores 0.65.
func (r onfidoReport) face() *kyc.Face {
	comparison := r.Breakdown["face_comparison"]
	matched := cmp.Or(comparison.Breakdown["face_match"].Result, comparison.Result, r.Result) == resultClear
	doubted := r.Result == resultConsider
	spoofing, scored := r.Breakdown["visual_authenticity"].Breakdown["spoofing_detection"].score()
	if doubted || scored && r.Result == resultClear {
		// There is no score when no face was found.
		return &kyc.Face{Spoofing: spoofing, Matched: matched, Doubted: doubted}
	}
	return nil
}

// score keeps a percentage, such as 12, from passing for a perfect 1.
func (t onfidoTest) score() (float64, bool) {
	var score *float64
	if json.Unmarshal(t.Properties["score"], &score) != nil || score == nil || *score < 0 || *score > 1 {
		return 0, false
	}
	return *score, true
}
