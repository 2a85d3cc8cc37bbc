package auth

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/go-jose/go-jose/v4"
)

const (
	keysRefreshInterval = 5 * time.Minute
	// keysRetryInterval keeps tokens with made-up key ids from hammering the issuer.
	keysRetryInterval = time.Second
	keysFetchTimeout  = 3 * time.Second
	maxKeySetBytes    = 1 << 20
)

// RemoteKeys is the KeySource for an issuer's JWKS URL. The keys it has stay in
// use while the issuer is down.
type RemoteKeys struct {
	url  string
	keys atomic.Pointer[jose.JSONWebKeySet]

	// fetching is a lock that a caller can give up waiting for. It guards the rest.
	fetching  chan struct{}
	lastFetch time.Time
	lastErr   error
}

// NewRemoteKeys returns the keys at url, fetched on first use.
func NewRemoteKeys(url string) *RemoteKeys {
	return &RemoteKeys{url: url, fetching: make(chan struct{}, 1)}
}

// Key returns a key by id, asking the issuer again for one it does not know.
func (r *RemoteKeys) Key(ctx context.Context, id string) (*jose.JSONWebKey, error) {
	if key := r.find(id); key != nil {
		return key, nil
	}
	if err := r.refresh(ctx); err != nil {
		return nil, err
	}
	return r.find(id), nil
}

// Run keeps the keys current until ctx ends, so that no request waits for them
// and a withdrawn key stops working.
func (r *RemoteKeys) Run(ctx context.Context) error {
	for {
		if err := r.refresh(ctx); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(keysRefreshInterval):
		}
	}
}

// Loaded reports whether the keys have ever been fetched.
func (r *RemoteKeys) Loaded() bool { return r.keys.Load() != nil }

func (r *RemoteKeys) find(id string) *jose.JSONWebKey {
	if set := r.keys.Load(); set != nil {
		if matches := set.Key(id); len(matches) > 0 {
			return &matches[0]
		}
	}
	return nil
}

func (r *RemoteKeys) refresh(ctx context.Context) error {
	select {
	case r.fetching <- struct{}{}:
		defer func() { <-r.fetching }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if time.Since(r.lastFetch) >= keysRetryInterval {
		r.lastErr = r.fetch(ctx)
		r.lastFetch = time.Now()
	}
	return r.lastErr
}

func (r *RemoteKeys) fetch(ctx context.Context) error {
	// Others wait on this fetch, so one caller's hanging up must not end it.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), keysFetchTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, r.url, nil)
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("GET %s: %s", r.url, response.Status)
	}
	var set jose.JSONWebKeySet
	if err := json.NewDecoder(io.LimitReader(response.Body, maxKeySetBytes)).Decode(&set); err != nil {
		return fmt.Errorf("GET %s: %w", r.url, err)
	}
	r.keys.Store(&set)
	return nil
}
