package web

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/console/internal/platform"
)

// problem is a failure as a page tells it.
type problem struct {
	Message string
	// Reference finds an outage in the logs.
	Reference string
	CanRetry  bool
	// Written is a reason that was typed into a form which the page may no longer have.
	Written string
}

func (v *visit) problemOf(failure *apierror.Error) *problem {
	told := &problem{Message: explain(failure), CanRetry: failure.Retryable}
	if failure.Status >= http.StatusInternalServerError {
		told.Reference, told.CanRetry = rest.OriginOf(v.ctx()).RequestID, true
	}
	if failure.Status == http.StatusConflict || failure.Status >= http.StatusInternalServerError {
		told.Written = v.posted.Get("reason")
	}
	return told
}

var headings = map[int]string{
	http.StatusUnauthorized:    "You are not signed in",
	http.StatusPaymentRequired: "This is not part of your plan",
	http.StatusForbidden:       "That is not allowed",
	http.StatusNotFound:        "There is nothing here",
	http.StatusTooManyRequests: "Too many requests",
}

// showFailure takes the place of a page that could not be made.
func (v *visit) showFailure(p page, err error) error {
	failure := platform.Failure(err)
	if failure.Status == http.StatusUnauthorized && p.rule != nil {
		if !errors.Is(err, errStranger) || v.r.Method == http.MethodPost {
			v.leaveNotice(warned("Your session has ended. Sign in again to go on.").notice)
		}
		return v.redirect(signInPath + "?" + url.Values{"next": {v.r.URL.RequestURI()}}.Encode())
	}
	v.logIfOurs(failure)
	heading := cmp.Or(headings[failure.Status], "That did not work")
	if failure.Status >= http.StatusInternalServerError {
		heading = "Part of Bonafide is not answering"
	}
	return write(v, failure.Status, "failure", view[*problem]{v.frame(heading), v.problemOf(failure)})
}

// logIfOurs logs an outage that the console ran into. The API logs its own.
func (v *visit) logIfOurs(failure *apierror.Error) {
	if failure.Status >= http.StatusInternalServerError && failure.Unwrap() != nil {
		v.site.Log.ErrorContext(v.ctx(), "a page failed", "route", v.r.Pattern, "request_id", rest.OriginOf(v.ctx()).RequestID, "error", failure)
	}
}

// rewordings replace the API's messages that tell a program what to do next.
var rewordings = map[string]string{
	"SID_VERSION_CONFLICT":         "Someone changed this record while you had it open, so nothing was done. It is now shown as it stands: look it over and try again.",
	"SID_LOOKALIKE_UNACKNOWLEDGED": "This sender ID looks like another tenant's. To approve it all the same, tick the box that says you have compared them.",
	"SID_KYC_URL_INVALID":          "An upload is kept for an hour, and one of these has run out. Choose the files again.",
	"SID_EVIDENCE_INVALID":         "Attach the evidence that the cause was dealt with.",
	"WEBHOOKS_NOT_CONFIGURED":      "Webhooks are not switched on here. Ask the operator of this service.",
}

// fieldNames says the API's fields as the forms label them.
var fieldNames = map[string]string{
	"q": "the search", "value": "the sender ID", "category": "the category", "kycDocs": "the form",
	"registrantOrgName": "the organisation", "registrantContactEmail": "the contact email", "registrantContactMsisdn": "the contact number",
	"requestedDomain": "the domain", "domain": "the domain", "signatoryVerificationId": "the verification ID", "otp": "the code",
	"tenantId": "the tenant ID", "tenant_id": "the tenant ID", "expiresAt": "the last day", "reason": "a reason", "action": "the decision",
	"notaryWhitelistEntryId": "the notary", "notaryRef": "the notary's reference", "countryCode": "the country",
	"replaces": "replacing these", "message": "the message", "reviewerUserId": "the reviewer",
	"url": "the address", "eventTypes": "the events", "cursor": "the page in this address",
}

var apiWord = regexp.MustCompile(`\b[A-Z]+(_[A-Z]+)+\b`)

// explain makes a sentence for people of an API message.
func explain(failure *apierror.Error) string {
	if reworded, ok := rewordings[failure.Code]; ok {
		return reworded
	}
	message, field := strings.TrimSuffix(failure.Message, "; add them through kyc-docs"), platform.FieldOf(failure)
	if fault, named := strings.CutPrefix(message, field+" "); named {
		message = cmp.Or(fieldNames[field], field) + " " + fault
	}
	// Only words that we know: a sender ID may look like one.
	message = apiWord.ReplaceAllStringFunc(message, func(word string) string { return cmp.Or(vocabulary[word], word) })
	return capitalised(strings.TrimSuffix(message, ".")) + "."
}
