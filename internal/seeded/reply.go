package seeded

import (
	"io"
	"net/http"
	"strings"
)

// Answering returns a client whose every call gets this reply, without a network. A
// fuzz target makes too many calls for a server.
func Answering(status int, body string) *http.Client {
	return &http.Client{Transport: cannedReply{status, body}}
}

type cannedReply struct {
	status int
	body   string
}

func (c cannedReply) RoundTrip(request *http.Request) (*http.Response, error) {
	return &http.Response{
		StatusCode: c.status, Header: http.Header{"Content-Type": {"application/json"}}, Body: io.NopCloser(strings.NewReader(c.body)), Request: request,
	}, nil
}
