// Package apiclient calls the REST API, for the command line and the demo.
package apiclient

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/rest"
)

// Client calls one server with one credential. It is also a connect.HTTPClient.
type Client struct {
	URL string
	Key string
	// HTTP is nil for http.DefaultClient.
	HTTP *http.Client
}

// Error is a refusal from the server.
type Error struct {
	Status int
	rest.ErrorBody
}

func (e *Error) Error() string { return fmt.Sprintf("%s (%s)", e.Message, e.Code) }

// HasCode reports whether err is a refusal with the given code.
func HasCode(err error, code string) bool {
	refusal, ok := errors.AsType[*Error](err)
	return ok && refusal.Code == code
}

// None is the body of a request that has none, or a reply that is not wanted.
type None struct{}

// Do sends a request with the client's credential.
func (c Client) Do(request *http.Request) (*http.Response, error) {
	if c.Key != "" {
		request.Header.Set("Authorization", "Bearer "+c.Key)
	}
	return cmp.Or(c.HTTP, http.DefaultClient).Do(request) //nolint:gosec // The user names the server.
}

// Open sends a body as it is, and returns the body of a successful reply.
func (c Client) Open(ctx context.Context, method, path string, header http.Header, body io.Reader) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, method, strings.TrimSuffix(c.URL, "/")+path, body)
	if err != nil {
		return nil, err
	}
	if header != nil {
		request.Header = header
	}
	response, err := c.Do(request)
	if err != nil {
		return nil, fmt.Errorf("cannot reach %s: %w", c.URL, errors.Unwrap(err))
	}
	if response.StatusCode < http.StatusMultipleChoices {
		return response.Body, nil
	}
	defer response.Body.Close()
	var reply rest.ErrorReply
	if json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(&reply) != nil || reply.Error.Code == "" {
		return nil, fmt.Errorf("%s answered %s", c.URL, response.Status)
	}
	return nil, &Error{Status: response.StatusCode, ErrorBody: reply.Error}
}

// Get returns the JSON at a path.
func Get[Reply any](ctx context.Context, c Client, path string) (Reply, error) {
	return decode[Reply](c.Open(ctx, http.MethodGet, path, nil, nil))
}

// Post is Send for a POST.
func Post[Reply, Body any](ctx context.Context, c Client, path string, body Body) (Reply, error) {
	return Send[Reply](ctx, c, http.MethodPost, path, body)
}

// Send sends JSON, under a new idempotency key, and returns the reply's.
func Send[Reply, Body any](ctx context.Context, c Client, method, path string, body Body) (reply Reply, err error) {
	encoded, err := json.Marshal(body)
	if err != nil {
		return reply, err
	}
	header := http.Header{"Content-Type": {"application/json"}, "Idempotency-Key": {uuid.NewString()}}
	return decode[Reply](c.Open(ctx, method, path, header, bytes.NewReader(encoded)))
}

// Upload posts a file's bytes.
func Upload[Reply any](ctx context.Context, c Client, path string, content []byte) (Reply, error) {
	return decode[Reply](c.Open(ctx, http.MethodPost, path, nil, bytes.NewReader(content)))
}

func decode[Reply any](body io.ReadCloser, err error) (reply Reply, _ error) {
	if err != nil {
		return reply, err
	}
	defer body.Close()
	if err := json.NewDecoder(body).Decode(&reply); err != nil {
		return reply, fmt.Errorf("read the reply: %w", err)
	}
	return reply, nil
}
