package web

import (
	"github.com/bonafide-trust/bonafide/services/console/internal/platform"
)

const sendersAPI = "/v1/sender-ids"

type senderList struct {
	listing[platform.Sender]
	Filtered bool
}

func showSenders(v *visit) error {
	filter := v.query("q", "value", "state")
	senders, err := filtered[platform.Sender](v, sendersAPI, filter)
	if err != nil {
		return err
	}
	return render(v, "senders", "Sender IDs", senderList{senders, len(filter) > 0})
}

func showDelegations(v *visit) error {
	delegations, err := list[platform.Delegation](v, "/v1/delegations", nil)
	if err != nil {
		return err
	}
	return render(v, "delegations", "Delegations", delegations)
}

func registerPage() page {
	return page{
		path: "/console/senders/new", rule: forApplicants, uploadTo: "/v1/uploads", limits: withFiles,
		show:    func(v *visit) error { return render(v, "register", "Register a sender ID", struct{}{}) },
		actions: map[string]action{"register": register},
	}
}

type documentReference struct {
	DocType   string `json:"docType"`
	SignedURL string `json:"signedUrl"`
	SHA256Hex string `json:"sha256Hex"`
}

// documents returns the form's files. Each field is named for its type of document.
func (v *visit) documents() (references []documentReference) {
	for _, docType := range platform.DocTypes {
		if file := attachmentOf(v.posted.Get(docType)); file.SignedURL != "" {
			references = append(references, documentReference{docType, file.SignedURL, file.SHA256Hex})
		}
	}
	return references
}

func register(v *visit) (outcome, error) {
	typed := v.posted.Get
	sender, err := post[platform.Sender](v, sendersAPI, struct {
		Value     string              `json:"value"`
		Category  string              `json:"category"`
		OrgName   string              `json:"registrantOrgName"`
		Email     string              `json:"registrantContactEmail"`
		Msisdn    string              `json:"registrantContactMsisdn"`
		Domain    string              `json:"requestedDomain"`
		Signatory string              `json:"signatoryVerificationId"`
		Documents []documentReference `json:"kycDocs"`
	}{
		typed("value"), typed("category"), typed("registrantOrgName"), typed("registrantContactEmail"), typed("registrantContactMsisdn"),
		typed("requestedDomain"), typed("signatoryVerificationId"), v.documents(),
	})
	return done("%s is submitted for review.", sender.Value).then("/console/senders/" + sender.ID.String()), err
}
