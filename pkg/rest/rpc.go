package rest

import (
	"context"
	"errors"
	"log/slog"
	"net/http"

	"connectrpc.com/connect"
	"connectrpc.com/validate"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
)

// compressMinBytes keeps Connect from gzipping tiny replies, as it does by default.
const compressMinBytes = 8 << 10

// HandleRPC adds a Connect service, or one of its procedures, for the callers
// that rule admits. Build the handler with RPCOptions.
func (router *Router) HandleRPC(path string, rule auth.Rule, handler http.Handler, limits ...Limits) {
	router.Handle(path, rule, func(w http.ResponseWriter, r *http.Request) error {
		if err := admit(r, inflationOf(r)); err != nil {
			return err
		}
		handler.ServeHTTP(w, r)
		return nil
	}, limits...)
}

// inflationOf returns the most bytes that one byte of a call's body can become.
func inflationOf(r *http.Request) int64 {
	const deflateAtBest = 1032
	for _, header := range []string{"Content-Encoding", "Connect-Content-Encoding", "Grpc-Encoding"} {
		if r.Header.Get(header) == "gzip" {
			return deflateAtBest
		}
	}
	return 1
}

// RPCOptions makes a Connect handler check requests against their protovalidate
// rules and render the errors of use cases.
func RPCOptions(log *slog.Logger, maxMessageBytes int) connect.HandlerOption {
	return connect.WithHandlerOptions(
		RPCEdge(log, maxMessageBytes),
		connect.WithInterceptors(validate.NewInterceptor()),
	)
}

// RPCEdge is RPCOptions for a handler that validates its own requests.
func RPCEdge(log *slog.Logger, maxMessageBytes int) connect.HandlerOption {
	return connect.WithHandlerOptions(
		boundedDecoding(maxMessageBytes),
		connect.WithCompressMinBytes(compressMinBytes),
		connect.WithInterceptors(errorRenderer{log}),
	)
}

type errorRenderer struct{ log *slog.Logger }

func (e errorRenderer) WrapUnary(next connect.UnaryFunc) connect.UnaryFunc {
	return func(ctx context.Context, request connect.AnyRequest) (connect.AnyResponse, error) {
		response, err := next(ctx, request)
		if err != nil {
			return nil, e.render(ctx, request.Spec(), err)
		}
		return response, nil
	}
}

func (e errorRenderer) WrapStreamingHandler(next connect.StreamingHandlerFunc) connect.StreamingHandlerFunc {
	return func(ctx context.Context, conn connect.StreamingHandlerConn) error {
		if err := next(ctx, conn); err != nil {
			return e.render(ctx, conn.Spec(), err)
		}
		return nil
	}
}

func (errorRenderer) WrapStreamingClient(next connect.StreamingClientFunc) connect.StreamingClientFunc {
	return next
}

func (e errorRenderer) render(ctx context.Context, spec connect.Spec, err error) error {
	// Connect's own errors pass. One that came from another server does not: its
	// code describes our call, not our caller's.
	_, ours := errors.AsType[*apierror.Error](err)
	if own, ok := errors.AsType[*connect.Error](err); ok && !ours && !connect.IsWireError(err) {
		return own
	}
	failure := apierror.From(err)
	if failure.Status >= http.StatusInternalServerError {
		e.log.ErrorContext(ctx, "call failed", "procedure", spec.Procedure, "error", err)
	}
	return failure.Connect()
}
