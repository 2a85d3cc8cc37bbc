package web

import (
	"net/http"
	"net/url"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/services/console/internal/platform"
)

// recordPage is a registration as reviewers and administrators see it.
func recordPage() page {
	return page{
		path: "/console/registry/{id}", rule: forReviewers, show: showRecord, uploadTo: "/v1/admin/evidence", limits: withFiles,
		actions: map[string]action{
			"view":          viewDocument,
			"claim":         ruling("claim", "The review is yours."),
			"release-claim": ruling("release-claim", "The review is back in the queue."),
			"assign":        assign,
			"approve":       decide("APPROVE", "The application is approved. The tenant can now prove ownership."),
			"request-info":  decide("REQUEST_INFO", "The tenant has been asked for more."),
			"reject": asking(question{
				"Reject the application for %s?", "This is final. The tenant is shown your reason, and anyone may then apply for the name.", "Reject the application",
			}, decide("REJECT", "The application is rejected.")),

			"document-approve":     finding("document-approve", "The documents are accepted."),
			"notarised-approve":    finding("notarised-approve", "Your approval is recorded. Another reviewer must give the second."),
			"notarised-co-approve": finding("notarised-co-approve", "The notarised authority is accepted."),
			"reject-proof":         finding("reject", "The proof is rejected. The tenant may start another."),

			"activate":   ruling("activate", "The sender ID is active."),
			"reactivate": ruling("reactivate", "The sender ID is active again, on probation."),
			"suspend": asking(question{
				"Suspend %s?", "Every message under this sender ID will be blocked within seconds, until an administrator reactivates it.", "Suspend the sender ID",
			}, ruling("suspend", "The sender ID is suspended.")),
			"revoke": asking(question{
				"Revoke %s for good?", "This cannot be undone. Its messages will be blocked, and nobody can register the name for a year.", "Revoke the sender ID",
			}, ruling("revoke", "The sender ID is revoked.")),
			"abandon": asking(question{
				"Close the application for %s?", "This is final. It counts as rejected, and anyone may then apply for the name.", "Close the application",
			}, ruling("abandon", "The application is closed.")),
		},
	}
}

func (v *visit) recordAPI() string { return registryAPI + "/" + v.id() }

func showRecord(v *visit) (err error) {
	var content struct {
		senderDetail
		Audit listing[platform.AuditEntry]
		// Claimed is false once a claim has lapsed, which the state shows only later.
		Claimed, Mine, OwnTenant bool
		Notaries                 []option
	}
	if content.senderDetail, err = fetchSender(v, v.recordAPI()); err != nil {
		return err
	}
	if content.Audit, err = list[platform.AuditEntry](v, v.recordAPI()+"/audit", nil); err != nil {
		return err
	}
	content.Claimed = v.site.Clock.Now().Before(content.ClaimExpiresAt)
	content.Mine = content.Claimed && content.ClaimedBy == v.me.Subject
	content.OwnTenant = content.TenantID == v.me.TenantID
	if content.OpenProof("NOTARISED") != nil {
		notaries, err := apiclient.List[platform.Notary](v.ctx(), v.api, notariesAPI, nil)
		if err != nil {
			return err
		}
		for _, notary := range notaries {
			if notary.Active {
				content.Notaries = append(content.Notaries, option{Value: notary.ID.String(), Label: notary.Name + " (" + notary.Jurisdiction + ", " + notary.Licence + ")"})
			}
		}
	}
	return render(v, "record", content.Value, content)
}

// viewDocument sends the browser to the API's own one-time link, so that the
// document never passes through the console.
func viewDocument(v *visit) (outcome, error) {
	view, err := get[struct{ URL string }](v, v.recordAPI()+"/kyc-docs/"+v.item()+"/view")
	if err != nil {
		return outcome{}, err
	}
	link, err := url.Parse(view.URL)
	if err != nil {
		return outcome{}, err
	}
	return outcome{next: link.RequestURI()}, nil
}

func assign(v *visit) (outcome, error) {
	return done("The review is assigned."), send(v, http.MethodPost, v.recordAPI()+"/assign", struct {
		versioned
		Reviewer string `json:"reviewerUserId"`
	}{v.version(), v.posted.Get("reviewerUserId")})
}

func decide(verdict, result string) action {
	return func(v *visit) (outcome, error) {
		return done("%s", result), send(v, http.MethodPost, v.recordAPI()+"/decision", struct {
			versioned
			Action       string   `json:"action"`
			Reason       string   `json:"reason"`
			Missing      []string `json:"missingDocTypes"`
			Acknowledged bool     `json:"acknowledgeLookalikes"`
		}{v.version(), verdict, v.posted.Get("reason"), v.posted["missingDocTypes"], v.posted.Has("acknowledgeLookalikes")})
	}
}

func ruling(verb, result string) action {
	return func(v *visit) (outcome, error) {
		return done("%s", result), send(v, http.MethodPost, v.recordAPI()+"/"+verb, struct {
			versioned
			Reason   string `json:"reason,omitempty"`
			Evidence string `json:"remediationEvidenceUrl,omitempty"`
		}{v.version(), v.posted.Get("reason"), attachmentOf(v.posted.Get("remediationEvidenceUrl")).URL})
	}
}

func finding(verb, result string) action {
	return func(v *visit) (outcome, error) {
		typed := v.posted.Get
		return done("%s", result), send(v, http.MethodPost, v.recordAPI()+"/verifications/"+v.item()+"/"+verb, struct {
			versioned
			Notes     string `json:"notes"`
			Reason    string `json:"reason"`
			Notary    string `json:"notaryWhitelistEntryId"`
			NotaryRef string `json:"notaryRef"`
		}{v.version(), typed("notes"), typed("reason"), typed("notaryWhitelistEntryId"), typed("notaryRef")})
	}
}
