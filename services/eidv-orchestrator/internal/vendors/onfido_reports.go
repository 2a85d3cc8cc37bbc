package vendors

import (
	"slices"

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

// onfidoReport leaves out the properties, which repeat what is on the document.
type onfidoReport struct {
	Name      string           `json:"name"`
	Status    string           `json:"status"`
	Result    string           `json:"result"`
	SubResult kyc.ImageVerdict `json:"sub_result"`
	Breakdown struct {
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

type onfidoScore struct {
	Properties struct {
		Score *float64 `json:"score"`
	} `json:"properties"`
}

// findings returns what the complete reports say, and whether no more will come.
// Every result is optional in Onfido's schema, and one that is absent stays so.
func (r onfidoReports) findings() (found kyc.Biometrics, settled bool) {
	waiting := slices.Clone(onfidoReportNames)
	for _, report := range r.Reports {
		if slices.Contains([]string{"complete", "cancelled", "withdrawn"}, report.Status) {
			waiting = slices.DeleteFunc(waiting, func(name string) bool { return name == report.Name })
		}
		if report.Status != "complete" {
			continue
		}
		switch report.Name {
		case documentReport:
			found.Image = report.image()
		case faceReport:
			found.Face = report.face()
		case watchlistReport:
			found.Watchlist = map[string]kyc.WatchlistVerdict{resultClear: kyc.NotListed, resultConsider: kyc.Listed}[report.Result]
		}
	}
	return found, len(waiting) == 0
}

func (r onfidoReport) image() kyc.ImageVerdict {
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

func (r onfidoReport) face() *kyc.Face {
	spoofing := r.Breakdown.VisualAuthenticity.Breakdown.Spoofing.Properties.Score
	match := r.Breakdown.FaceComparison.Breakdown.FaceMatch.Properties.Score
	doubted := r.Result == resultConsider
	switch {
	case spoofing != nil && match != nil && (doubted || r.Result == resultClear):
		return &kyc.Face{Spoofing: *spoofing, Match: *match, Doubted: doubted}
	case doubted:
		// There are no scores when no face was found.
		return &kyc.Face{Doubted: true}
	}
	return nil
}
