package webhooks

import (
	"slices"
	"strings"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/input"
)

const (
	typeReputationChanged = "sender.reputation_changed"
	typeVerification      = "identity.verification_completed"
	typeCheck             = "eidv.check_completed"
	typeCheckExpiring     = "eidv.check_expiring"
	typeCheckExpired      = "eidv.check_expired"
	// typeTest is sent on request, and cannot be subscribed to.
	typeTest = "webhook.test"
)

// EventType is something to subscribe to.
type EventType struct {
	Type string `json:"type"`
	// Scope is what it takes to read the same through the API.
	Scope       auth.Scope `json:"scope"`
	Description string     `json:"description"`
}

// EventTypes lists what can be subscribed to.
var EventTypes = []EventType{
	{"sender.*", auth.ScopeSenderRead, "Every sender event, and any that is added later"},
	{"sender.submitted", auth.ScopeSenderRead, "A sender ID was applied for"},
	{"sender.imported", auth.ScopeSenderRead, "It was loaded from another register"},
	{"sender.claimed", auth.ScopeSenderRead, "Its review began"},
	{"sender.claim_lapsed", auth.ScopeSenderRead, "It went back to the review queue"},
	{"sender.claim_released", auth.ScopeSenderRead, "Its reviewer put it back in the queue"},
	{"sender.info_requested", auth.ScopeSenderRead, "The reviewer asked for more"},
	{"sender.info_provided", auth.ScopeSenderRead, "Documents or an answer were added"},
	{"sender.signatory_named", auth.ScopeSenderRead, "Its signatory was named"},
	{"sender.contact_changed", auth.ScopeSenderRead, "Its contact details were changed"},
	{"sender.kyc_approved", auth.ScopeSenderRead, "The review approved it"},
	{"sender.kyc_rejected", auth.ScopeSenderRead, "It was rejected or withdrawn"},
	{"sender.verified", auth.ScopeSenderRead, "A proof of ownership succeeded"},
	{"sender.reverified", auth.ScopeSenderRead, "A proof was repeated"},
	{"sender.activated", auth.ScopeSenderRead, "It may now be sent as"},
	{"sender.suspended", auth.ScopeSenderRead, "It was suspended"},
	{"sender.reactivated", auth.ScopeSenderRead, "Its suspension was lifted"},
	{"sender.revoked", auth.ScopeSenderRead, "It was revoked"},
	{"sender.released", auth.ScopeSenderRead, "Its value is free for others"},
	{"sender.delegate_granted", auth.ScopeSenderRead, "Another tenant may send as it"},
	{"sender.delegate_withdrawn", auth.ScopeSenderRead, "That tenant no longer may"},
	{"sender.delegate_expired", auth.ScopeSenderRead, "That tenant's time ran out"},
	{"sender.corrected", auth.ScopeSenderRead, "Changes that were announced have been lost, and this is how it stands"},
	{typeReputationChanged, auth.ScopeSenderRead, "Its score crossed a threshold"},
	{"identity.*", auth.ScopeIdentityRead, "Every identity event, and any that is added later"},
	{typeVerification, auth.ScopeIdentityRead, "An identity verification ended, whatever its outcome"},
	{"eidv.*", auth.ScopeKYCRead, "Every eIDV event, and any that is added later"},
	{typeCheck, auth.ScopeKYCRead, "An eIDV check ended, whatever its outcome"},
	{typeCheckExpiring, auth.ScopeKYCRead, "A party's standing check expires within 30 days"},
	{typeCheckExpired, auth.ScopeKYCRead, "It has expired"},
}

func readTypes(form *input.Form, typed []string) []string {
	if len(typed) == 0 {
		form.Fail("eventTypes", "must name at least one type, such as sender.*")
	}
	names := make([]string, len(EventTypes))
	for i, known := range EventTypes {
		names[i] = known.Type
	}
	return input.SetOf(form, "eventTypes", typed, names)
}

// mayRead keeps a webhook from showing a caller what its scopes would not.
func mayRead(caller *auth.Principal, types ...string) error {
	for _, known := range EventTypes {
		if slices.Contains(types, known.Type) {
			if err := auth.WithScope(known.Scope)(caller); err != nil {
				return err
			}
		}
	}
	return nil
}

// covers is false for a type that is not listed here, as one from a newer
// release would be: nobody has judged it fit for tenants yet.
func covers(subscribed []string, eventType string) bool {
	family, _, _ := strings.Cut(eventType, ".")
	return (slices.Contains(subscribed, eventType) || slices.Contains(subscribed, family+".*")) &&
		slices.ContainsFunc(EventTypes, func(known EventType) bool { return known.Type == eventType })
}
