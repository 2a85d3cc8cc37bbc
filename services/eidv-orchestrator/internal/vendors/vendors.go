// Package vendors holds an adapter for each outside service. An adapter makes one
// attempt, and sends only the details that its question needs.
package vendors

import (
	"cmp"
	"context"
	"errors"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
)

// Question is what the providers are asked about.
type Question struct {
	kyc.Claim
	CheckID uuid.UUID
	// These are JPEGs from package photo. DocumentBack may be nil.
	DocumentImage, DocumentBack, Selfie []byte
	// SubmittedOn is the day for which the document's expiry is judged. In a replay it
	// is before Today. Both are dates where the document was issued.
	SubmittedOn, Today kyc.Date
}

// Answer is a provider's finding, with its own id for it.
type Answer[Finding any] struct {
	Finding Finding
	Ref     string
}

// Issuer confirms a document's details with the authority that issued it.
type Issuer interface {
	Covers(kyc.Route) bool
	Confirm(context.Context, Question) (Answer[kyc.IssuerVerdict], error)
}

// Every error of an adapter wraps one of these. None quotes a reply's text, which
// may repeat the customer's details.
var (
	// ErrUnavailable is an outage, which another attempt may not meet.
	ErrUnavailable = errors.New("unavailable")
	// ErrUnusable is a failure that another attempt would meet again, or pay for
	// again: refused credentials, or a reply that says nothing.
	ErrUnusable = errors.New("unusable")
	// ErrRefused means that a working provider would not take this one request.
	ErrRefused = errors.New("request refused")
)

// givenName returns a hyphen for a customer with one name, as the gateways to the
// DVS ask.
func givenName(customer kyc.Customer) string { return cmp.Or(customer.FirstName, "-") }
