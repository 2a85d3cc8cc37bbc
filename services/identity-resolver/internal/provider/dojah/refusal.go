package dojah

import (
	"cmp"
	"encoding/json"
	"net/http"
	"regexp"

	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
)

// Dojah's errors have no codes, and 400 and 404 each have several causes, so the words
// must decide. The customer is blamed only by words that clearly name what they gave.
var (
	aboutWallet     = regexp.MustCompile(`(?i)\b(wallet|balance|funds?)\b`)
	aboutAccount    = regexp.MustCompile(`(?i)\b(app|app.?id|secret|key|(un)?authori[sz]\w*)\b`)
	aboutRequest    = regexp.MustCompile(`(?i)\b(required|missing|param\w*|route|endpoint|url|path|cannot (get|post)|bank.?code)\b`)
	aboutNoRecord   = regexp.MustCompile(`(?i)\b(not found|no records?|does not exist|wrong nin)\b`)
	aboutIdentifier = regexp.MustCompile(`(?i)\binvalid (bvn|nin|tin|vin|id|national.id|passport|phone|account|licen[cs]e)(.number)?\W*$`)
	aboutPicture    = regexp.MustCompile(`(?i)\b(faces?|blurr\w*|quality)\b`)
)

// explanationOf returns the text of an error body: {"error": text}, {"message": text}
// or {"error": {"message": text}}. It is empty for any other body.
func explanationOf(body []byte) string {
	var reply, nested provider.Record
	_ = json.Unmarshal(body, &reply)
	_ = json.Unmarshal(reply["error"], &nested)
	return cmp.Or(reply.Text("error"), nested.Text("message"), reply.Text("message"))
}

// refusal reads a reply that has no entity.
func refusal(topic country.Topic, status int, text string) (provider.Answer, error) {
	isLookUp := !topic.IsBiometric()
	switch {
	case status == http.StatusRequestEntityTooLarge && !isLookUp:
		return provider.Answer{Outcome: provider.Rejected}, nil
	case status == http.StatusOK && !aboutNoRecord.MatchString(text):
		return provider.Answer{}, errNoEntity
	case status != http.StatusOK && status != http.StatusBadRequest && status != http.StatusNotFound, text == "":
		return provider.Answer{}, provider.FailStatus(status)
	case aboutWallet.MatchString(text):
		return provider.Answer{}, provider.Fail(provider.EmptyWallet, "HTTP %d", status)
	case aboutAccount.MatchString(text):
		return provider.Answer{}, provider.Fail(provider.Credentials, "HTTP %d", status)
	case aboutRequest.MatchString(text):
	case isLookUp && (status == http.StatusNotFound || aboutNoRecord.MatchString(text)):
		return provider.Answer{Outcome: provider.NotFound}, nil
	case isLookUp && aboutIdentifier.MatchString(text), !isLookUp && aboutPicture.MatchString(text):
		return provider.Answer{Outcome: provider.Rejected}, nil
	}
	return provider.Answer{}, provider.Fail(provider.BadRequest, "HTTP %d", status)
}
