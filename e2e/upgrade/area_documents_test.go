package upgrade

import (
	"crypto/sha256"
	"fmt"
	"image/color"
	"net/http"
)

// documents covers a registration's files in each format, uploads not yet submitted, and links to views.
type documents struct {
	sender               sender
	stored               []document
	unsubmitted          string
	unusedLink, usedLink string
}

type document struct {
	docType string
	file    []byte
	pages   []color.RGBA
}

func (d *documents) before(s *stack) {
	d.stored = []document{
		{"COMMERCIAL_LICENCE", pdfFile(green, yellow), []color.RGBA{green, yellow}},
		{"NATIONAL_ID", jpegFile(s.t, blue), []color.RGBA{blue}},
		{"REGULATOR_LETTER", pngFile(s.t, cyan), []color.RGBA{cyan}},
		// What a release accepted must open, even if a new upload of its kind is refused. A page of notes
		// says that it is a portfolio.
		{"NOTARISED_AUTHORITY", portfolioFile(yellow), []color.RGBA{paper, yellow}},
	}
	owner := s.newTenant("Documents Ltd")
	var uploads []string
	for _, doc := range d.stored {
		uploads = append(uploads, owner.upload(doc.docType, doc.file))
	}
	d.sender = owner.apply("PAPERWORK", uploads...)
	d.unsubmitted = owner.upload("COMMERCIAL_LICENCE", pdfFile(cyan))

	d.unusedLink = s.linkTo(d.sender, d.stored[0])
	d.usedLink = s.linkTo(d.sender, d.stored[0])
	assertPages(s.t, s.anyone().get(d.usedLink).body, d.stored[0].pages)
	s.rememberSenders(d.sender)
}

func (d *documents) after(s *stack) {
	for _, doc := range d.stored {
		assertPages(s.t, s.anyone().get(s.linkTo(d.sender, doc)).body, doc.pages)
	}
	assertPages(s.t, s.anyone().get(d.unusedLink).body, d.stored[0].pages)
	s.anyone().try(http.MethodGet, d.usedLink, "").ExpectError(http.StatusGone, "SID_VIEW_EXPIRED")

	late := s.asTenant(d.sender.owner).apply("LATECOMER", d.unsubmitted)
	assertPages(s.t, s.anyone().get(s.linkTo(late, document{file: pdfFile(cyan)})).body, []color.RGBA{cyan})
}

// linkTo finds a registration's document by the hash of its file, and returns a link that shows it once.
func (s *stack) linkTo(r sender, doc document) string {
	s.t.Helper()
	id := s.reviewer().get(r.staffPath()).field(fmt.Sprintf(`kycDocs.#(sha256Hex=="%x").kycDocId`, sha256.Sum256(doc.file)))
	return s.reviewer().get(r.staffPath() + "/kyc-docs/" + id + "/view").field("url")
}
