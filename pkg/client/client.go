// Package client asks Bonafide whether a tenant may send as a sender ID: over the
// network with a Client, or from a copy of the registry in memory with a Local.
//
// Both fail closed. Whatever goes wrong, Answer.Allowed is false.
package client

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"connectrpc.com/connect"
	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"

	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
)

// Answer is Verify's answer. Its Allowed method is the verdict.
type Answer = senderindex.Answer

// Question is one request in a batch.
type Question struct {
	SenderID string
	Tenant   uuid.UUID
}

// Config says where the registry is, and how to authenticate.
type Config struct {
	// URLs are the look-up ports of the registry's replicas, or of a load balancer.
	// They take turns, and a call that one cannot serve goes to the next.
	URLs []string

	// Token is a service's JWT. To have tokens fetched and renewed instead, give the
	// gateway's /oauth/token as TokenURL, and an APIKey with the role platform.service.
	Token    string
	TokenURL string
	APIKey   string
	// TLS is for https URLs, to trust your own authority. With a client certificate
	// that the registry lists, no token is needed.
	TLS *tls.Config

	// Timeout bounds a call to one replica. The default is two seconds.
	Timeout time.Duration
	// Transport, if set, replaces the default, and TLS is then not applied.
	Transport http.RoundTripper
	// Clock, if set, replaces the real one.
	Clock clockwork.Clock
}

const maxBatch = 1000

// Client asks the registry over the network. It is safe for concurrent use.
type Client struct {
	cfg      Config
	replicas []*replica
	turns    atomic.Uint64
}

// New returns a Client. It does not reach the registry yet.
func New(cfg Config) (*Client, error) {
	if len(cfg.URLs) == 0 {
		return nil, errors.New("client: Config.URLs is empty")
	}
	if cfg.Timeout == 0 {
		cfg.Timeout = 2 * time.Second
	}
	if cfg.Clock == nil {
		cfg.Clock = clockwork.NewRealClock()
	}
	if cfg.Transport == nil {
		// HTTP/1.1 carries more small calls than Go's HTTP/2, given connections enough.
		cfg.Transport = &http.Transport{
			DialContext: (&net.Dialer{Timeout: cfg.Timeout}).DialContext, TLSClientConfig: cfg.TLS.Clone(), TLSHandshakeTimeout: cfg.Timeout,
			MaxIdleConnsPerHost: 256, IdleConnTimeout: time.Minute,
		}
	}
	transport, err := cfg.authenticated()
	if err != nil {
		return nil, err
	}
	c, httpClient := &Client{cfg: cfg}, &http.Client{Transport: transport}
	for _, url := range cfg.URLs {
		// Compressing takes longer than sending, on any network near enough to use.
		service := senderv1connect.NewSenderIdRegistryServiceClient(httpClient, url, connect.WithAcceptCompression("gzip", nil, nil))
		c.replicas = append(c.replicas, &replica{SenderIdRegistryServiceClient: service})
	}
	return c, nil
}

// Verify asks whether a tenant may send as a sender ID.
func (c *Client) Verify(ctx context.Context, senderID string, tenant uuid.UUID) (Answer, error) {
	request := Question{senderID, tenant}.request()
	var response *senderv1.VerifyResponse
	err := c.call(ctx, func(ctx context.Context, asked *replica) (quality, error) {
		got, err := asked.Verify(ctx, request)
		if err == nil {
			response = got
		}
		return qualityOf(got), err
	})
	return senderindex.AnswerFromResponse(response), err
}

// VerifyAll answers any number of questions, in order, a thousand to a call.
func (c *Client) VerifyAll(ctx context.Context, questions []Question) ([]Answer, error) {
	answers := make([]Answer, len(questions))
	for start := 0; start < len(questions); start += maxBatch {
		var batch senderv1.BatchVerifyRequest
		for _, question := range questions[start:min(start+maxBatch, len(questions))] {
			batch.Requests = append(batch.Requests, question.request())
		}
		err := c.call(ctx, func(ctx context.Context, asked *replica) (quality, error) {
			got, err := asked.BatchVerify(ctx, &batch)
			if err == nil && len(got.GetResponses()) != len(batch.GetRequests()) {
				return fresh, errors.New("client: the registry did not answer every question")
			}
			for i, response := range got.GetResponses() {
				answers[start+i] = senderindex.AnswerFromResponse(response)
			}
			return qualityOf(got.GetResponses()...), err
		})
		if err != nil {
			return nil, err
		}
	}
	return answers, nil
}

func (q Question) request() *senderv1.VerifyRequest {
	return &senderv1.VerifyRequest{SenderId: q.SenderID, TenantId: q.Tenant.String()}
}
