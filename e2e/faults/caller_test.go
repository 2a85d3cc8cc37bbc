package faults

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
)

// fields is a JSON object of strings.
type fields map[string]string

// caller is one client of the API. Like any good one it repeats a request under the
// same idempotency key, at the other gateway, until it has an answer.
type caller struct {
	*cluster
	record *record
	random *rand.Rand
	// gateway is the one that it tries first, and afterwards the one that answered.
	gateway int
}

// exchange is a request, and how it went.
type exchange struct {
	method, path, key string
	body              []byte

	span
	attempts int
}

func request(key, method, path string, body []byte) *exchange {
	return &exchange{method: method, path: path, key: key, body: body}
}

func asJSON[Body any](body Body) []byte {
	encoded, _ := json.Marshal(body) // The workload's own types always marshal.
	return encoded
}

// send returns the first reply that is complete. A refusal that is not retryable is final.
func send[Reply any](ctx context.Context, c *caller, x *exchange, complete ...func(Reply) bool) (reply Reply, err error) {
	idempotencyKey := uuid.NewString()
	x.from = time.Now()
	err = await(ctx, x.method+" "+x.path, func(ctx context.Context) error {
		if x.attempts++; x.attempts > 1 {
			c.gateway = (c.gateway + 1) % len(c.gateways)
		}
		header := http.Header{"Idempotency-Key": {idempotencyKey}}
		body, err := apiclient.Client{URL: c.gateways[c.gateway].url(), Key: x.key}.Open(ctx, x.method, x.path, header, bytes.NewReader(x.body))
		if refusal, ok := errors.AsType[*apiclient.Error](err); ok && !refusal.Retryable {
			return final{fmt.Errorf("%s %s: %w", x.method, x.path, err)}
		}
		if err != nil {
			return err
		}
		defer body.Close()
		if err := json.NewDecoder(body).Decode(&reply); err != nil {
			return err
		}
		return unless(len(complete) == 0 || complete[0](reply), "the reply promises nothing: %+v", reply)
	})
	x.to = time.Now()
	return reply, err
}

func post[Reply, Body any](ctx context.Context, c *caller, key, path string, body Body) (Reply, error) {
	return send[Reply](ctx, c, request(key, http.MethodPost, path, asJSON(body)))
}

func get[Reply any](ctx context.Context, c *caller, key, path string) (Reply, error) {
	return send[Reply](ctx, c, request(key, http.MethodGet, path, nil))
}
