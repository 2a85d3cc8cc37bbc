package testenv

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/pkg/rest"
)

var httpClient = &http.Client{Timeout: Patience, Transport: &http.Transport{MaxIdleConnsPerHost: 32}}

// Client calls a server as one caller. It is also a connect.HTTPClient. Several
// goroutines may use it.
type Client struct {
	URL string

	t      testing.TB
	header http.Header
	watch  Watcher
}

// Watcher is shown a request, its body and its reply.
type Watcher func(*http.Request, []byte, *Response)

// NewClient returns a Client that sends credential, if any, as a bearer token.
func NewClient(t testing.TB, baseURL, credential string) *Client {
	client := &Client{URL: baseURL, t: t, header: http.Header{}}
	if credential != "" {
		client.header.Set("Authorization", "Bearer "+credential)
	}
	return client
}

// With returns a Client that also sends a header.
func (c *Client) With(name, value string) *Client {
	extended := *c
	extended.header = c.header.Clone()
	extended.header.Set(name, value)
	return &extended
}

// Watched returns a Client that shows watch each call of Send that is answered.
func (c *Client) Watched(watch Watcher) *Client {
	watched := *c
	watched.watch = watch
	return &watched
}

// Do sends a request with the client's headers.
func (c *Client) Do(request *http.Request) (*http.Response, error) {
	for name, values := range c.header {
		request.Header[name] = values
	}
	return httpClient.Do(request)
}

// Get sends a GET.
func (c *Client) Get(path string) *Response { return c.Send(http.MethodGet, path, nil) }

// Post sends a POST. See Send for the body.
func (c *Client) Post(path string, body any) *Response { return c.Send(http.MethodPost, path, body) }

// Send sends a request whose body is nil, bytes, a string of JSON, or a value to
// encode as JSON.
func (c *Client) Send(method, path string, body any) *Response {
	c.t.Helper()
	content, contentType := []byte(nil), "application/json"
	switch body := body.(type) {
	case nil:
	case []byte:
		content, contentType = body, "application/octet-stream"
	case string:
		content = []byte(body)
	default:
		var err error
		content, err = json.Marshal(body)
		assert.NoError(c.t, err)
	}
	reply := &Response{t: c.t, request: method + " " + path}
	request, err := http.NewRequestWithContext(c.t.Context(), method, c.URL+path, bytes.NewReader(content))
	if !assert.NoError(c.t, err) {
		return reply
	}
	request.Header.Set("Content-Type", contentType)
	response, err := c.Do(request)
	if !assert.NoError(c.t, err) {
		return reply
	}
	defer response.Body.Close()
	reply.Status, reply.Header = response.StatusCode, response.Header
	reply.Body, err = io.ReadAll(response.Body)
	if assert.NoError(c.t, err) && c.watch != nil {
		c.watch(request, content, reply)
	}
	return reply
}

// Metric returns the value of one series, written as /metrics shows it, such as
// `sid_verify_total{status="ACTIVE"}`. One that is absent is 0.
func (c *Client) Metric(series string) float64 {
	c.t.Helper()
	for line := range strings.Lines(string(c.Get("/metrics").Expect(http.StatusOK).Body)) {
		if text, found := strings.CutPrefix(line, series+" "); found {
			value, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
			require.NoError(c.t, err)
			return value
		}
	}
	return 0
}

// Response is a reply that has been read whole.
type Response struct {
	Status int
	Header http.Header
	Body   []byte

	t       testing.TB
	request string
}

// Expect ends the test unless the reply has the status.
func (r *Response) Expect(status int) *Response {
	r.t.Helper()
	require.Equal(r.t, status, r.Status, "%s: %.2000s", r.request, r.Body)
	return r
}

// ExpectError ends the test unless the reply is the given error, and returns it.
func (r *Response) ExpectError(status int, code string) rest.ErrorBody {
	r.t.Helper()
	failure := Decode[rest.ErrorReply](r.Expect(status)).Error
	require.Equal(r.t, code, failure.Code, "%s: %s", r.request, r.Body)
	require.NotEmpty(r.t, failure.Message)
	require.NotEmpty(r.t, failure.RequestID)
	return failure
}

// Decode returns a reply's JSON.
func Decode[T any](r *Response) T {
	r.t.Helper()
	var decoded T
	require.NoError(r.t, json.Unmarshal(r.Body, &decoded), "%s: %.2000s", r.request, r.Body)
	return decoded
}
