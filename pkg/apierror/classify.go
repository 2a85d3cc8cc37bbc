package apierror

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// statusClientClosed is the conventional status for a caller that hung up.
const statusClientClosed = 499

// From returns the Error in err's chain, or the one that best describes err.
// What it cannot classify becomes an internal error that reveals nothing.
func From(err error) *Error {
	if known, ok := errors.AsType[*Error](err); ok {
		return known
	}
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return New(http.StatusRequestEntityTooLarge, CodePayloadTooLarge, "the body is over the limit of %d bytes", tooLarge.Limit)
	}
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		switch {
		case pgErr.Code == "22021" || pgErr.Code == "22P05":
			return BadRequest("text must be valid UTF-8 without NUL characters").WithCause(err)
		case isTransientSQLState(pgErr.Code):
			return Unavailable("the database", err)
		}
	}
	if _, ok := errors.AsType[*pgconn.ConnectError](err); ok {
		return Unavailable("the database", err)
	}
	if errors.Is(err, context.Canceled) {
		return New(statusClientClosed, "CANCELLED", "the request was cancelled").WithCause(err)
	}
	if isBrokenConnection(err) {
		return Unavailable("a dependency", err)
	}
	return New(http.StatusInternalServerError, CodeInternal, "something went wrong on our side").WithCause(err)
}

// isTransientSQLState covers lost connections, rolled-back transactions,
// exhausted resources, shutdowns, and a primary that has become a standby.
func isTransientSQLState(code string) bool {
	for _, prefix := range []string{"08", "40", "53", "57", "25006", "25P03", "55P03"} {
		if strings.HasPrefix(code, prefix) {
			return true
		}
	}
	return false
}

func isBrokenConnection(err error) bool {
	_, isNetwork := errors.AsType[*net.OpError](err)
	return isNetwork || pgconn.SafeToRetry(err) || errors.Is(err, context.DeadlineExceeded) ||
		errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) || errors.Is(err, net.ErrClosed) || errors.Is(err, pgconn.ErrConnClosed)
}
