// Package bearer signs requests with an OAuth 2 token, which it fetches and renews.
package bearer

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"
	"golang.org/x/oauth2"
)

const (
	renewalRetry = 5 * time.Second
	// assumedLifetime is for an issuer that does not say.
	assumedLifetime = time.Hour
)

// Transport renews its token in the background once it is half spent. No call then waits
// for the issuer, and an outage of it shorter than that goes unnoticed.
type Transport struct {
	Fetch func(context.Context) (*oauth2.Token, error)
	// Timeout bounds one fetch.
	Timeout time.Duration
	Clock   clockwork.Clock
	Next    http.RoundTripper

	mu              sync.Mutex
	token           *oauth2.Token
	renewAt, expiry time.Time
	running         *fetch
}

// fetch is shared by all the calls that wait for it, and outlives any that gives up.
type fetch struct {
	done  chan struct{}
	token *oauth2.Token
	err   error
}

// RoundTrip waits for a token no longer than the request's context allows.
func (t *Transport) RoundTrip(r *http.Request) (*http.Response, error) {
	token, err := t.current(r.Context())
	if err != nil {
		if r.Body != nil {
			_ = r.Body.Close()
		}
		return nil, err
	}
	signed := r.Clone(r.Context())
	token.SetAuthHeader(signed)
	next := t.Next
	if next == nil {
		next = http.DefaultTransport
	}
	response, err := next.RoundTrip(signed)
	// The issuer may have dropped the token's key, long before the token expires.
	if err == nil && response.StatusCode == http.StatusUnauthorized {
		t.forget(token)
	}
	return response, err
}

func (t *Transport) current(ctx context.Context) (*oauth2.Token, error) {
	token, running := t.keptOrFetching(ctx)
	if token != nil {
		return token, nil
	}
	select {
	case <-running.done:
		return running.token, running.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (t *Transport) keptOrFetching(ctx context.Context) (*oauth2.Token, *fetch) {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := t.Clock.Now()
	if !now.Before(t.expiry) {
		t.token = nil
	}
	if t.running == nil && (t.token == nil || !now.Before(t.renewAt)) {
		t.running, t.renewAt = &fetch{done: make(chan struct{})}, now.Add(renewalRetry)
		go t.run(context.WithoutCancel(ctx), t.running, now)
	}
	return t.token, t.running
}

func (t *Transport) run(ctx context.Context, f *fetch, began time.Time) {
	defer close(f.done)
	ctx, cancel := context.WithTimeout(ctx, t.Timeout)
	defer cancel()
	f.token, f.err = t.Fetch(ctx)

	t.mu.Lock()
	defer t.mu.Unlock()
	t.running = nil
	if f.err != nil {
		return
	}
	lifetime := assumedLifetime
	if !f.token.Expiry.IsZero() {
		lifetime = time.Until(f.token.Expiry)
	}
	t.token, t.renewAt, t.expiry = f.token, began.Add(lifetime/2), began.Add(lifetime)
}

// forget spares a newer token than the one that was refused.
func (t *Transport) forget(refused *oauth2.Token) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.token == refused {
		t.token = nil
	}
}
