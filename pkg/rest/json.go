package rest

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"reflect"
	"strconv"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
)

// ErrSlowBody refuses a request whose body outlasted its route's deadline.
var ErrSlowBody = apierror.New(http.StatusRequestTimeout, "REQUEST_TIMEOUT", "the body did not arrive in time")

// ReadBody returns a request's body, within its route's limit.
func ReadBody(r *http.Request) ([]byte, error) {
	var content bytes.Buffer
	err := copyBody(&content, r, 1)
	return content.Bytes(), err
}

// CopyBody is ReadBody for a body that is not to be held in memory.
func CopyBody(w io.Writer, r *http.Request) error { return copyBody(w, r, 0) }

func copyBody(w io.Writer, r *http.Request, weight int64) error {
	if err := admit(r, weight); err != nil {
		return err
	}
	_, err := io.Copy(w, r.Body)
	if content, ok := r.Body.(*body); ok {
		return content.blame(err)
	}
	return err
}

// Decode reads a JSON body. Unknown fields are ignored, and an empty body is an
// empty object.
func Decode[T any](r *http.Request) (T, error) {
	var decoded T
	body, err := ReadBody(r)
	if err != nil {
		return decoded, err
	}
	// Windows tools save JSON with a byte-order mark, and often as UTF-16.
	if len(body) > 0 && body[0] >= utf8.RuneSelf {
		body, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), body)
	}
	if err != nil || !utf8.Valid(body) {
		return decoded, apierror.BadRequest("the body is not valid UTF-8")
	}
	if len(bytes.TrimSpace(body)) == 0 {
		return decoded, nil
	}
	if err := checkJSONShape(body); err != nil {
		return decoded, apierror.BadRequest("the body %v", err)
	}
	if err := json.Unmarshal(body, &decoded); err != nil {
		return decoded, explainJSON(err)
	}
	return decoded, nil
}

// explainJSON names the fault without quoting the body, which may be personal.
func explainJSON(err error) error {
	if known, ok := errors.AsType[*apierror.Error](err); ok {
		return known
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return apierror.BadRequest("the body is not valid JSON (at byte %d)", syntax.Offset)
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if mismatch.Field == "" {
			return apierror.BadRequest("the body must be a JSON object")
		}
		return apierror.InvalidField(mismatch.Field, "must be %s", jsonKind(mismatch.Type))
	}
	if _, ok := errors.AsType[*time.ParseError](err); ok {
		return apierror.BadRequest("a time must be in RFC 3339 form, such as 2026-04-21T09:30:00Z")
	}
	return apierror.BadRequest("the body has a value in the wrong form").WithCause(err)
}

func jsonKind(t reflect.Type) string {
	switch t.Kind() {
	case reflect.String, reflect.Array:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Slice:
		return "a list"
	case reflect.Struct, reflect.Map:
		return "an object"
	case reflect.Float32, reflect.Float64:
		return "a number"
	default:
		return "a whole number in range"
	}
}

// JSON writes a reply.
func JSON[T any](w http.ResponseWriter, status int, reply T) error {
	body, err := json.Marshal(reply)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(len(body)+1))
	w.WriteHeader(status)
	_, err = w.Write(append(body, '\n'))
	return err
}
