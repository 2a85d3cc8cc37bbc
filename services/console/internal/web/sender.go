package web

import (
	"net/http"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/services/console/internal/platform"
)

// senderPage is a registration as its owner sees it.
func senderPage() page {
	return page{
		path: "/console/senders/{id}", rule: forTenants, show: showSender, uploadTo: "/v1/uploads", limits: withFiles,
		actions: map[string]action{
			"documents":    addDocuments,
			"send-code":    startProof("OTP", "A code is on its way to the contact number."),
			"start-dns":    startProof("DOMAIN_DNS", "Publish the TXT record below, and then check it."),
			"ask-review":   startProof("DOCUMENT", "A reviewer will check the documents."),
			"ask-notarial": startProof("NOTARISED", "Two reviewers will check the notarised authority."),
			"code":         submitCode,
			"check-dns":    checkDNS,
			"signatory":    nameSignatory,
			"contact":      changeContact,
			"delegate":     addDelegate,
			"withdraw": asking(question{
				"Stop this delegate from sending as %s?", "Its messages under this sender ID will be blocked within seconds. You can add it again later.", "Withdraw the delegation",
			}, withdrawDelegate),
			"withdraw-application": asking(question{
				"Withdraw the application for %s?", "This is final, and anyone may then apply for the name.", "Withdraw the application",
			}, withdrawApplication),
		},
	}
}

func (v *visit) senderAPI() string { return sendersAPI + "/" + v.id() }

func showSender(v *visit) error {
	detail, err := fetchSender(v, v.senderAPI())
	if err != nil {
		return err
	}
	content := struct {
		senderDetail
		Replaceable []option
	}{senderDetail: detail}
	for _, document := range detail.KYCDocs {
		hint := size(document.SizeBytes) + ", added " + date(document.CreatedAt)
		content.Replaceable = append(content.Replaceable, option{Value: document.ID.String(), Label: words(document.DocType), Hint: hint})
	}
	return render(v, "sender", detail.Value, content)
}

func addDocuments(v *visit) (outcome, error) {
	result := done("The documents were added.")
	if len(v.documents()) == 0 {
		result = done("Your answer was sent.")
	}
	return result, send(v, http.MethodPost, v.senderAPI()+"/kyc-docs", struct {
		Documents []documentReference `json:"kycDocs"`
		Replaces  []string            `json:"replaces"`
		Message   string              `json:"message"`
	}{v.documents(), v.posted["replaces"], v.posted.Get("message")})
}

func changeContact(v *visit) (outcome, error) {
	return done("The contact details were saved."), send(v, http.MethodPatch, v.senderAPI(), struct {
		Email  string `json:"registrantContactEmail"`
		Msisdn string `json:"registrantContactMsisdn"`
	}{v.posted.Get("registrantContactEmail"), v.posted.Get("registrantContactMsisdn")})
}

func withdrawApplication(v *visit) (outcome, error) {
	return done("The application is withdrawn."), send(v, http.MethodPost, v.senderAPI()+"/withdraw", struct {
		Reason string `json:"reason"`
	}{v.posted.Get("reason")})
}

func startProof(method, next string) action {
	return func(v *visit) (outcome, error) {
		return done("%s", next), send(v, http.MethodPost, v.senderAPI()+"/verifications", struct {
			Method string `json:"method"`
			Domain string `json:"domain,omitempty"`
		}{method, v.posted.Get("domain")})
	}
}

func submitCode(v *visit) (outcome, error) {
	proof, err := post[platform.Proof](v, v.senderAPI()+"/verifications/"+v.item()+"/submit", struct {
		Code string `json:"otp"`
	}{v.posted.Get("otp")})
	switch {
	case err != nil:
		return outcome{}, err
	case proof.State == platform.ProofSucceeded:
		return done("The contact number is proved."), nil
	case proof.IsOpen():
		return outcome{}, refuse("otp", "%s. You have %s left", words(proof.FailureReason), counted(int64(proof.AttemptsRemaining), "attempt"))
	}
	return warned("%s. Send a new code to try again.", words(proof.FailureReason)), nil
}

func checkDNS(v *visit) (outcome, error) {
	proof, err := post[platform.Proof](v, v.senderAPI()+"/verifications/"+v.item()+"/check", apiclient.None{})
	switch {
	case proof.State == platform.ProofSucceeded:
		return done("%s is proved.", proof.Domain), err
	case proof.IsOpen():
		return warned("%s. DNS can take a while, and we also check every half hour.", words(proof.FailureReason)), err
	}
	return warned("%s. Start again for a new record.", words(proof.FailureReason)), err
}

func nameSignatory(v *visit) (outcome, error) {
	return done("The signatory was named."), send(v, http.MethodPut, v.senderAPI()+"/signatory", struct {
		ID string `json:"signatoryVerificationId"`
	}{strings.TrimSpace(v.posted.Get("signatoryVerificationId"))})
}

func addDelegate(v *visit) (outcome, error) {
	tenant, err := uuid.Parse(strings.TrimSpace(v.posted.Get("tenantId")))
	if err != nil {
		return outcome{}, apierror.InvalidField("tenantId", "must be a UUID; the other tenant finds it under their account")
	}
	expiry, err := v.dayAfter("expiresAt")
	if err != nil {
		return outcome{}, err
	}
	return done("The delegate may now send as this sender ID."), send(v, http.MethodPut, v.senderAPI()+"/delegates/"+tenant.String(), struct {
		ExpiresAt time.Time `json:"expiresAt,omitzero"`
	}{expiry})
}

func withdrawDelegate(v *visit) (outcome, error) {
	return done("The delegation was withdrawn."), send(v, http.MethodDelete, v.senderAPI()+"/delegates/"+v.item(), apiclient.None{})
}

// dayAfter reads a last day as the midnight that ends it, in UTC. It is zero if the field is empty.
func (v *visit) dayAfter(field string) (time.Time, error) {
	text := strings.TrimSpace(v.posted.Get(field))
	if text == "" {
		return time.Time{}, nil
	}
	day, err := time.Parse(time.DateOnly, text)
	if err != nil || day.Year() >= 9999 {
		return time.Time{}, apierror.InvalidField(field, "must be a date such as 2027-03-31")
	}
	return day.AddDate(0, 0, 1), nil
}
