package rest

import (
	"encoding/json"
	"math"
	"net/http"
	"strconv"
	"strings"

	"connectrpc.com/connect"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
)

// ErrorReply is the body of every REST error.
type ErrorReply struct {
	Success bool      `json:"success"`
	Error   ErrorBody `json:"error"`
}

// ErrorBody is the error in an ErrorReply.
type ErrorBody struct {
	Code      string                     `json:"code"`
	Message   string                     `json:"message"`
	Retryable bool                       `json:"retryable"`
	RequestID string                     `json:"requestId"`
	Details   map[string]json.RawMessage `json:"details"`
}

// IsRPC reports whether a request is for an RPC. Its path then starts with a
// protobuf service's full name.
func IsRPC(r *http.Request) bool {
	return strings.HasPrefix(r.URL.Path, "/bonafide.") || strings.HasPrefix(r.URL.Path, "/grpc.")
}

var rpcErrors = connect.NewErrorWriter()

// WriteError renders err in the protocol that the caller speaks.
func WriteError(w http.ResponseWriter, r *http.Request, err error) {
	failure := apierror.From(err)
	if failure.RetryAfter > 0 {
		w.Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(failure.RetryAfter.Seconds()))))
	}
	if failure.Status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	if IsRPC(r) {
		_ = rpcErrors.Write(w, r, failure.Connect())
		return
	}
	body := ErrorBody{
		Code:      failure.Code,
		Message:   failure.Message,
		Retryable: failure.Retryable,
		RequestID: OriginOf(r.Context()).RequestID,
		Details:   failure.Details,
	}
	if body.RequestID == "" {
		body.RequestID = requestID(r)
	}
	if body.Details == nil {
		body.Details = map[string]json.RawMessage{}
	}
	_ = JSON(w, failure.Status, ErrorReply{Error: body})
}
