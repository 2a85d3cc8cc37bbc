package apierror

import (
	"encoding/json"
	"errors"
	"net/http"

	"connectrpc.com/connect"
	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

const errorDomain = "bonafide"

var rpcCodes = map[int]connect.Code{
	http.StatusBadRequest:            connect.CodeInvalidArgument,
	http.StatusUnauthorized:          connect.CodeUnauthenticated,
	http.StatusPaymentRequired:       connect.CodePermissionDenied,
	http.StatusForbidden:             connect.CodePermissionDenied,
	http.StatusNotFound:              connect.CodeNotFound,
	http.StatusRequestTimeout:        connect.CodeDeadlineExceeded,
	http.StatusConflict:              connect.CodeAborted,
	http.StatusGone:                  connect.CodeNotFound,
	http.StatusRequestEntityTooLarge: connect.CodeResourceExhausted,
	http.StatusUnsupportedMediaType:  connect.CodeInvalidArgument,
	http.StatusUnprocessableEntity:   connect.CodeInvalidArgument,
	http.StatusTooManyRequests:       connect.CodeResourceExhausted,
	statusClientClosed:               connect.CodeCanceled,
	http.StatusServiceUnavailable:    connect.CodeUnavailable,
}

// Connect renders the error for a Connect handler. The code and details travel
// as a google.rpc.ErrorInfo.
func (e *Error) Connect() *connect.Error {
	rendered := connect.NewError(e.rpcCode(), errors.New(e.Message))
	if detail, err := connect.NewErrorDetail(e.errorInfo()); err == nil {
		rendered.AddDetail(detail)
	}
	return rendered
}

// GRPCStatus renders the error for grpc-go, which looks for this method.
func (e *Error) GRPCStatus() *status.Status {
	plain := status.New(codes.Code(e.rpcCode()), e.Message)
	if detailed, err := plain.WithDetails(e.errorInfo()); err == nil {
		return detailed
	}
	return plain
}

func (e *Error) rpcCode() connect.Code {
	if code, ok := rpcCodes[e.Status]; ok {
		return code
	}
	return connect.CodeInternal
}

func (e *Error) errorInfo() *errdetails.ErrorInfo {
	info := &errdetails.ErrorInfo{Reason: e.Code, Domain: errorDomain, Metadata: map[string]string{}}
	for key, encoded := range e.Details {
		var text string
		if json.Unmarshal(encoded, &text) != nil {
			text = string(encoded)
		}
		info.Metadata[key] = text
	}
	return info
}
