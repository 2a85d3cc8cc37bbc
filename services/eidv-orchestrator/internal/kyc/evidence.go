package kyc

import "slices"

// Evidence is what the providers found. It holds nothing of who the customer is,
// so no decision can depend on that. A zero field is an answer that never came.
type Evidence struct {
	Issuer     IssuerVerdict
	Biometrics Biometrics
	Bureau     *BureauMatch
	// Refused means that the issuer or the bureau would not take our request, so its
	// part counts against the customer although it found nothing.
	Refused bool
}

// Source is where one part of the evidence comes from.
type Source string

// The sources. Either Onfido account can give the biometrics.
const (
	FromBiometrics Source = "biometrics"
	FromIssuer     Source = "issuer"
	FromBureau     Source = "bureau"
)

// Sources lists them.
var Sources = []Source{FromBiometrics, FromIssuer, FromBureau}

// Unheard returns those of the asked sources whose part is missing.
func (e Evidence) Unheard(asked []Source) []Source {
	heard := map[Source]bool{FromBiometrics: e.Biometrics.whole(), FromIssuer: e.Issuer != "", FromBureau: e.Bureau != nil}
	return slices.DeleteFunc(slices.Clone(asked), func(source Source) bool { return heard[source] })
}

// IssuerVerdict is an issuer's word on a document's details.
type IssuerVerdict string

// The issuer's verdicts.
const (
	Confirmed IssuerVerdict = "confirmed"
	CannotSay IssuerVerdict = "cannot_say"
	Denied    IssuerVerdict = "denied"
)

// ImageVerdict is a judgement of a document's image.
type ImageVerdict string

// The verdicts on an image.
const (
	ImageClear     ImageVerdict = "clear"
	ImageCaution   ImageVerdict = "caution"
	ImageSuspected ImageVerdict = "suspected"
	ImageRejected  ImageVerdict = "rejected"
)

// WatchlistVerdict is the result of screening a name.
type WatchlistVerdict string

// The results of screening.
const (
	NotListed WatchlistVerdict = "clear"
	Listed    WatchlistVerdict = "hit"
)

// Biometrics is what was found from the images and the name.
type Biometrics struct {
	Image ImageVerdict
	// Expired means that the photographed document has expired, whatever date was typed.
	Expired bool
	// Flags names what was found wrong with the document, for a reviewer.
	Flags     []string
	Face      *Face
	Watchlist WatchlistVerdict
}

// Doubts is the part of the biometrics that can lower what a second examination finds.
type Doubts struct {
	Image   ImageVerdict `json:"image,omitempty"`
	Expired bool         `json:"expired,omitempty"`
	Flags   []string     `json:"flags,omitempty"`
	Face    *Face        `json:"face,omitempty"`
}

// Doubts leaves out the watchlist: a hit has already decided the check.
func (b Biometrics) Doubts() Doubts {
	if b.Image == ImageClear {
		b.Image = ""
	}
	return Doubts{Image: b.Image, Expired: b.Expired, Flags: b.Flags, Face: b.Face}
}

// Findings returns biometrics that hold only the doubts.
func (d Doubts) Findings() Biometrics {
	return Biometrics{Image: d.Image, Expired: d.Expired, Flags: d.Flags, Face: d.Face}
}

// Face compares a selfie with the document's photo.
type Face struct {
	// Spoofing is near 1 for a live person, and near 0 for a picture of one.
	Spoofing float64
	// Matched is the vendor's verdict. Its score for the match has no fixed scale.
	Matched bool
	// Doubted means that the vendor did not clear the selfie, for any reason.
	Doubted bool
}

// BureauMatch says which details a credit bureau has on record.
type BureauMatch struct{ GivenName, FamilyName, DateOfBirth, Address bool }

// Conclusive reports whether the findings are whole, or so bad that the missing
// ones could not save the check.
func (b Biometrics) Conclusive() bool {
	return b.whole() || b.Watchlist == Listed || b.Face.fails() || b.Image == ImageRejected
}

// Worst joins two examinations of the same images, and keeps the worse of each
// finding. Any finding outranks an absent one.
func (b Biometrics) Worst(other Biometrics) Biometrics {
	b.Image = worse(b.Image, other.Image, ImageClear, ImageCaution, ImageSuspected, ImageRejected)
	b.Watchlist = worse(b.Watchlist, other.Watchlist, NotListed, Listed)
	b.Expired = b.Expired || other.Expired
	b.Flags = slices.Concat(b.Flags, other.Flags)
	slices.Sort(b.Flags)
	b.Flags = slices.Compact(b.Flags)
	if b.Face == nil || other.Face != nil && other.Face.worseThan(b.Face) {
		b.Face = other.Face
	}
	return b
}

func worse[Verdict comparable](a, b Verdict, bestFirst ...Verdict) Verdict {
	if slices.Index(bestFirst, b) > slices.Index(bestFirst, a) {
		return b
	}
	return a
}

func (f *Face) worseThan(other *Face) bool {
	if f.fails() != other.fails() {
		return f.fails()
	}
	return f.liveness() < other.liveness()
}

func (b Biometrics) whole() bool { return b.Image != "" && b.Face != nil && b.Watchlist != "" }

func (f *Face) fails() bool { return f != nil && (f.Doubted || f.liveness() < minLiveness) }

func (f *Face) liveness() float64 {
	if !f.Matched {
		return 0
	}
	return clamp(f.Spoofing)
}

// Scores are the parts of the composite. One is nil if its answers never came.
type Scores struct {
	Document *float64 `json:"document,omitempty"`
	Liveness *float64 `json:"liveness,omitempty"`
	Bureau   *float64 `json:"bureau,omitempty"`
}

func (e Evidence) scores() Scores {
	scores := Scores{Document: e.documentScore()}
	if face := e.Biometrics.Face; face != nil {
		scores.Liveness = new(face.liveness())
	}
	if e.Bureau != nil {
		scores.Bureau = new(share(e.Bureau.GivenName, e.Bureau.FamilyName, e.Bureau.DateOfBirth, e.Bureau.Address))
	}
	return scores
}

func (e Evidence) documentDenied() bool {
	return e.Issuer == Denied || e.Biometrics.Image == ImageRejected
}

func (e Evidence) documentScore() *float64 {
	switch image := e.Biometrics.Image; {
	case e.documentDenied() || e.Biometrics.Expired:
		return new(0.0)
	case e.Issuer == "" || image == "":
		return nil
	case e.Issuer == Confirmed && image == ImageClear:
		return new(1.0)
	case e.Issuer == Confirmed && image == ImageCaution:
		return new(0.8)
	}
	return new(0.2)
}

func share(matches ...bool) (matched float64) {
	for _, match := range matches {
		if match {
			matched++
		}
	}
	return matched / float64(len(matches))
}

func clamp(score float64) float64 { return min(max(score, 0), 1) }
