package kycvendors

import "strings"

const (
	// passingSimilarity is the score of Onfido's own sample of a match.
	passingSimilarity = 0.6512
	pastExpiry        = "2020-02-29"
)

// report has null for whatever is not known, as Onfido's samples do.
type report struct {
	ID         string     `json:"id"`
	CheckID    string     `json:"check_id"`
	Name       string     `json:"name"`
	Status     string     `json:"status"`
	Result     *string    `json:"result"`
	SubResult  *string    `json:"sub_result"`
	Breakdown  breakdown  `json:"breakdown"`
	Properties properties `json:"properties"`
}

// properties is what was read from a document. The stand-in reads no pixels, so it
// repeats the applicant's details, and has no number.
type properties struct {
	FirstName    string  `json:"first_name,omitempty"`
	LastName     string  `json:"last_name,omitempty"`
	DateOfBirth  *string `json:"date_of_birth"`
	DateOfExpiry *string `json:"date_of_expiry"`
	Gender       *string `json:"gender"`
}

type breakdown map[string]test

type test struct {
	Result     *string   `json:"result"`
	Breakdown  breakdown `json:"breakdown,omitempty"`
	Properties struct {
		Score              *float64 `json:"score,omitempty"`
		ObscuredDataPoints string   `json:"obscured_data_points,omitempty"`
	} `json:"properties"`
}

func result(passes bool) *string { return new(pick(passes, "clear", "consider")) }

func outcome(passes bool) test { return test{Result: result(passes)} }

func scored(passes bool, score float64) test {
	t := outcome(passes)
	t.Properties.Score = &score
	return t
}

// group fails if any of its tests does.
func group(tests breakdown) test { return test{Result: tests.result(), Breakdown: tests} }

func (b breakdown) result() *string {
	for _, t := range b {
		if t.Result != nil && *t.Result != "clear" {
			return result(false)
		}
	}
	return result(true)
}

func (r *report) complete(a *applicant) {
	switch kind, _, _ := strings.Cut(r.Name, "_"); kind {
	case "document":
		r.examineDocument(a)
	case "facial":
		r.Breakdown = breakdown{
			"face_comparison":     group(breakdown{"face_match": scored(true, passingSimilarity)}),
			"image_integrity":     group(breakdown{"face_detected": outcome(true), "source_integrity": outcome(true)}),
			"visual_authenticity": group(breakdown{"spoofing_detection": scored(a.spoofing > 0.5, a.spoofing)}),
		}
	case "watchlist":
		r.Breakdown = breakdown{"sanction": outcome(!a.listed && a.mode != Listed), "politically_exposed_person": outcome(true)}
	}
	r.Status, r.Result = "complete", r.Breakdown.result()
}

func (r *report) examineDocument(a *applicant) {
	expired, quality := a.mode == Expired, outcome(a.image != "caution")
	if a.image == "caution" {
		quality.Properties.ObscuredDataPoints = "consider"
	}
	r.Breakdown = breakdown{
		"image_integrity":     group(breakdown{"image_quality": outcome(true), "conclusive_document_quality": quality}),
		"visual_authenticity": group(breakdown{"fonts": outcome(a.image != "suspected"), "original_document_present": outcome(true)}),
		"data_validation":     group(breakdown{"document_expiration": outcome(!expired), "mrz": {}}),
		"data_comparison":     group(breakdown{"last_name": outcome(true), "date_of_birth": outcome(true), "gender": {}}),
		"police_record":       {},
	}
	r.Properties = properties{FirstName: strings.ToUpper(a.FirstName), LastName: strings.ToUpper(a.LastName), DateOfBirth: a.DOB}
	r.SubResult = new(a.image)
	if expired {
		r.Properties.DateOfExpiry = new(pastExpiry)
		r.SubResult = new(pick(a.image == "clear", "caution", a.image))
	}
}
