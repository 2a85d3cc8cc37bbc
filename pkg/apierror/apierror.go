// Package apierror is the one error type that services show to callers. Use
// cases return it, and the edge renders it for REST, Connect or gRPC.
package apierror

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"time"
)

// Codes that every service uses. A service adds its own beside its use cases.
const (
	CodeBadRequest            = "BAD_REQUEST"
	CodeUnauthorized          = "UNAUTHORIZED"
	CodeForbidden             = "FORBIDDEN"
	CodeNotFound              = "NOT_FOUND"
	CodePayloadTooLarge       = "PAYLOAD_TOO_LARGE"
	CodeRateLimited           = "RATE_LIMITED"
	CodeDependencyUnavailable = "DEPENDENCY_UNAVAILABLE"
	CodeInternal              = "INTERNAL_ERROR"
)

// Error is a failure with a stable code and a message that is safe to show.
// Its cause is for logs only. The With methods return a copy, so a
// package-level Error can be refined, and still matched with errors.Is.
type Error struct {
	Status     int
	Code       string
	Message    string
	Retryable  bool
	RetryAfter time.Duration
	Details    map[string]json.RawMessage

	cause error
}

// New returns an error with the given HTTP status, code and message.
func New(status int, code, format string, args ...any) *Error {
	return &Error{
		Status:    status,
		Code:      code,
		Message:   fmt.Sprintf(format, args...),
		Retryable: status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable,
	}
}

// BadRequest reports input that cannot be used.
func BadRequest(format string, args ...any) *Error {
	return New(http.StatusBadRequest, CodeBadRequest, format, args...)
}

// InvalidField reports one field's fault. The problem completes a sentence that
// starts with the field's name, as in "is required".
func InvalidField(field, problem string, args ...any) *Error {
	return BadRequest("%s %s", field, fmt.Sprintf(problem, args...)).WithDetail("field", field)
}

// Unauthorized reports credentials that are missing or not accepted.
func Unauthorized(format string, args ...any) *Error {
	return New(http.StatusUnauthorized, CodeUnauthorized, format, args...)
}

// Forbidden reports a known caller who may not do this.
func Forbidden(format string, args ...any) *Error {
	return New(http.StatusForbidden, CodeForbidden, format, args...)
}

// NotFound reports a thing that does not exist or that belongs to another tenant.
func NotFound(thing string) *Error {
	return New(http.StatusNotFound, CodeNotFound, "no such %s", thing)
}

// Unavailable reports the outage of a dependency, such as "the database".
func Unavailable(dependency string, cause error) *Error {
	return New(http.StatusServiceUnavailable, CodeDependencyUnavailable, "%s is unavailable; try again", dependency).WithCause(cause)
}

func (e *Error) Error() string {
	if e.cause == nil {
		return e.Code + ": " + e.Message
	}
	return e.Code + ": " + e.Message + ": " + e.cause.Error()
}

func (e *Error) Unwrap() error { return e.cause }

// Is matches any Error with the same code.
func (e *Error) Is(target error) bool {
	other, ok := target.(*Error)
	return ok && other.Code == e.Code
}

// WithCause records what went wrong underneath.
func (e *Error) WithCause(cause error) *Error {
	refined := *e
	refined.cause = cause
	return &refined
}

// WithRetryAfter tells the caller how long to wait.
func (e *Error) WithRetryAfter(wait time.Duration) *Error {
	refined := *e
	refined.Retryable, refined.RetryAfter = true, wait
	return &refined
}

// WithDetail adds a fact for programs to act on.
func (e *Error) WithDetail(key, value string) *Error { return withDetail(e, key, value) }

// WithDetailList adds a list for programs to act on.
func (e *Error) WithDetailList(key string, values []string) *Error {
	return withDetail(e, key, values)
}

func withDetail[T string | []string](e *Error, key string, value T) *Error {
	encoded, _ := json.Marshal(value) // Strings always marshal.
	refined := *e
	refined.Details = map[string]json.RawMessage{}
	maps.Copy(refined.Details, e.Details)
	refined.Details[key] = encoded
	return &refined
}
