package vendors

import (
	"slices"
	"strings"
	"unicode"

	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
)

const (
	documentReport = "document"
	// The other photo reports may wait for a person to review them.
	faceReport      = "facial_similarity_photo_fully_auto"
	watchlistReport = "watchlist_standard"

	resultClear, resultConsider = "clear", "consider"
)

var onfidoReportNames = []string{documentReport, faceReport, watchlistReport}

type onfidoReports struct {
	Reports []onfidoReport `json:"reports"`
}

type onfidoReport struct {
	Name       string           `json:"name"`
	Status     string           `json:"status"`
	Result     string           `json:"result"`
	SubResult  kyc.ImageVerdict `json:"sub_result"`
	Properties onfidoReading    `json:"properties"`
	Breakdown  struct {
		DataComparison struct {
			Result string `json:"result"`
		} `json:"data_comparison"`
		FaceComparison struct {
			Breakdown struct {
				FaceMatch onfidoScore `json:"face_match"`
			} `json:"breakdown"`
		} `json:"face_comparison"`
		VisualAuthenticity struct {
			Breakdown struct {
				Spoofing onfidoScore `json:"spoofing_detection"`
			} `json:"breakdown"`
		} `json:"visual_authenticity"`
	} `json:"breakdown"`
}

// onfidoReading is what Onfido read from the document. It is compared, and not kept.
type onfidoReading struct {
	DateOfBirth kyc.Date `json:"date_of_birth"`
	Numbers     []struct {
		Value string `json:"value"`
	} `json:"document_numbers"`
}

// contradicts takes any of the document's numbers for a match, since a card has several.
func (r onfidoReading) contradicts(claim kyc.Claim) bool {
	var numbers []string
	for _, number := range r.Numbers {
		if plain := strings.Map(serialRune, number.Value); plain != "" {
			numbers = append(numbers, plain)
		}
	}
	return len(numbers) > 0 && !slices.Contains(numbers, claim.Document.Number) ||
		r.DateOfBirth != "" && r.DateOfBirth != claim.Customer.DateOfBirth
}

// serialRune spells a number as a claim does: in capitals, without separators.
func serialRune(r rune) rune {
	if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
		return -1
	}
	return unicode.ToUpper(r)
}

type onfidoScore struct {
	Properties struct {
		Score *float64 `json:"score"`
	} `json:"properties"`
}

// findings returns what the complete reports say, and whether no more will come.
// Every result is optional in Onfido's schema, and one that is absent stays so.
func (r onfidoReports) findings(claim kyc.Claim) (found kyc.Biometrics, settled bool) {
	waiting := slices.Clone(onfidoReportNames)
	for _, report := range r.Reports {
		if slices.Contains([]string{"complete", "cancelled", "withdrawn"}, report.Status) {
			waiting = slices.DeleteFunc(waiting, func(name string) bool { return name == report.Name })
		}
		if report.Status != "complete" {
			continue
		}
		var one kyc.Biometrics
		switch report.Name {
		case documentReport:
			one.Image = report.image(claim)
		case faceReport:
			one.Face = report.face()
		case watchlistReport:
			one.Watchlist = map[string]kyc.WatchlistVerdict{resultClear: kyc.NotListed, resultConsider: kyc.Listed}[report.Result]
		}
		// If a report comes twice, the second must not undo the first.
		found = found.Worst(one)
	}
	return found, len(waiting) == 0
}

// image is all that ties the photographed document to the typed details, which are
// what the issuer confirms. Onfido gives someone else's real document only a caution.
func (r onfidoReport) image(claim kyc.Claim) kyc.ImageVerdict {
	if r.SubResult != kyc.ImageRejected && (r.Breakdown.DataComparison.Result == resultConsider || r.Properties.contradicts(claim)) {
		return kyc.ImageSuspected
	}
	switch r.SubResult {
	case kyc.ImageRejected, kyc.ImageSuspected, kyc.ImageCaution:
		return r.SubResult
	case kyc.ImageClear:
		if r.Result == resultClear {
			return kyc.ImageClear
		}
	}
	return ""
}

// isScore keeps a percentage, such as 12, from passing for a perfect 1.
func isScore(score *float64) bool { return score != nil && 0 <= *score && *score <= 1 }

func (r onfidoReport) face() *kyc.Face {
	spoofing := r.Breakdown.VisualAuthenticity.Breakdown.Spoofing.Properties.Score
	match := r.Breakdown.FaceComparison.Breakdown.FaceMatch.Properties.Score
	doubted := r.Result == resultConsider
	switch {
	case isScore(spoofing) && isScore(match) && (doubted || r.Result == resultClear):
		return &kyc.Face{Spoofing: *spoofing, Match: *match, Doubted: doubted}
	case doubted:
		// There are no scores when no face was found.
		return &kyc.Face{Doubted: true}
	}
	return nil
}
