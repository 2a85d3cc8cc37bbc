package provider

import (
	"context"
	"errors"
	"fmt"
	"net/http"
)

// Cause is why a provider failed. It is a label of metrics.
type Cause string

// The causes.
const (
	Timeout       Cause = "timeout"
	Unreachable   Cause = "unreachable"
	Credentials   Cause = "credentials"
	EmptyWallet   Cause = "empty_wallet"
	Throttled     Cause = "throttled"
	AuthorityDown Cause = "authority_down"
	VendorError   Cause = "vendor_error"
	BadReply      Cause = "bad_reply"
	// BadRequest is a request of ours that the provider refused, through no clear fault of the customer's.
	BadRequest Cause = "bad_request"
)

type failure struct {
	cause  Cause
	detail string
}

func (f *failure) Error() string { return string(f.cause) + ": " + f.detail }

// Fail returns a provider's failure. The detail is logged, so it must not quote
// the provider, whose messages repeat what was asked.
func Fail(cause Cause, format string, args ...any) error {
	return &failure{cause: cause, detail: fmt.Sprintf(format, args...)}
}

// FailStatus returns the failure that an HTTP status stands for.
func FailStatus(status int) error {
	cause := VendorError
	switch status {
	case http.StatusUnauthorized, http.StatusForbidden:
		cause = Credentials
	case http.StatusPaymentRequired:
		cause = EmptyWallet
	case http.StatusTooManyRequests:
		cause = Throttled
	case http.StatusFailedDependency:
		cause = AuthorityDown
	case http.StatusRequestTimeout, http.StatusGatewayTimeout:
		cause = Timeout
	}
	return Fail(cause, "HTTP %d", status)
}

// CauseOf classifies an adapter's error.
func CauseOf(err error) Cause {
	if known, ok := errors.AsType[*failure](err); ok {
		return known.cause
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return Timeout
	}
	return Unreachable
}
