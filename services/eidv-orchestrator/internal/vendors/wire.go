package vendors

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"

	"github.com/bonafide-trust/bonafide/pkg/config"
)

const maxReplyBytes = 4 << 20

// Endpoint is a service that takes one token.
type Endpoint struct {
	URL   string        `koanf:"url" help:"The base URL. Setting it binds the adapter."`
	Token config.Secret `koanf:"token" help:"Its API token."`
}

// NewClient returns the client that adapters share. It follows no redirect, which
// would send a customer's details and our token elsewhere.
func NewClient() *http.Client {
	transport, _ := http.DefaultTransport.(*http.Transport)
	transport = transport.Clone()
	transport.MaxIdleConnsPerHost = 32
	return &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
}

// wire is a JSON API, with the header that authenticates to it.
type wire struct {
	client             *http.Client
	url                string
	header, credential string
}

// statusError is a reply that is not a success.
type statusError int

func (s statusError) Error() string { return fmt.Sprintf("%v: status %d", s.Unwrap(), int(s)) }

func (s statusError) Unwrap() error {
	switch {
	case s >= http.StatusInternalServerError || s == http.StatusTooManyRequests || s == http.StatusRequestTimeout:
		return ErrUnavailable
	case s == http.StatusBadRequest || s == http.StatusUnprocessableEntity || s == http.StatusRequestEntityTooLarge:
		return ErrRefused
	}
	return ErrUnusable
}

// replyError is a statusError with the reply's body, for an adapter to classify. The
// body may repeat the customer's details, so it is not part of the message.
type replyError struct {
	statusError
	body []byte
}

func (r replyError) Unwrap() error { return r.statusError }

func postJSON[Reply, Body any](ctx context.Context, w wire, path string, body Body) (reply Reply, err error) {
	encoded, err := json.Marshal(body)
	if err != nil {
		return reply, fmt.Errorf("%w: the request cannot be encoded", ErrRefused)
	}
	return send[Reply](ctx, w, http.MethodPost, path, "application/json", encoded)
}

func send[Reply any](ctx context.Context, w wire, method, path, contentType string, body []byte) (reply Reply, err error) {
	request, err := http.NewRequestWithContext(ctx, method, strings.TrimSuffix(w.url, "/")+path, bytes.NewReader(body))
	if err != nil {
		return reply, fmt.Errorf("%w: %s is not a URL", ErrUnusable, path)
	}
	request.Header.Set(w.header, w.credential)
	request.Header.Set("Accept", "application/json")
	if contentType != "" {
		request.Header.Set("Content-Type", contentType)
	}
	response, err := w.client.Do(request)
	if err != nil {
		return reply, fmt.Errorf("%s: %w: %w", request.URL.Path, ErrUnavailable, errors.Unwrap(err))
	}
	defer response.Body.Close()
	content, err := io.ReadAll(io.LimitReader(response.Body, maxReplyBytes))
	switch {
	case response.StatusCode >= http.StatusMultipleChoices:
		return reply, fmt.Errorf("%s: %w", request.URL.Path, replyError{statusError(response.StatusCode), content})
	case err != nil:
		return reply, fmt.Errorf("%s: %w: %w", request.URL.Path, ErrUnavailable, err)
	case json.Unmarshal(content, &reply) != nil:
		return reply, fmt.Errorf("%s: %w: the reply is not the JSON expected", request.URL.Path, ErrUnusable)
	}
	return reply, nil
}

var plainID = regexp.MustCompile(`^[\w.:/+=@#-]{1,128}$`)

// reference returns a vendor's id for its answer, or nothing if it does not look like
// one. A check is kept for ever, and must hold nothing personal.
func reference[Text ~string](id Text) string { return plainID.FindString(string(id)) }

// scalar is a value that a vendor sends as a string or as a number.
type scalar string

func (s *scalar) UnmarshalJSON(encoded []byte) error {
	if string(encoded) != "null" {
		*s = scalar(bytes.Trim(encoded, `"`))
	}
	return nil
}
