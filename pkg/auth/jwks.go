package auth

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/go-jose/go-jose/v4"
)

const (
	// keysRetryInterval keeps tokens with made-up key ids from hammering the issuer.
	keysRetryInterval = time.Second
	keysFetchTimeout  = 3 * time.Second
)

// RemoteKeys is the KeySource for an issuer's JWKS. The keys it has stay in
// use while the issuer is down.
type RemoteKeys struct {
	cfg    Config
	client *http.Client
	keys   atomic.Pointer[jose.JSONWebKeySet]

	// fetching is a lock that a caller can give up waiting for. It guards the rest.
	fetching  chan struct{}
	lastFetch time.Time
	lastErr   error
}

// NewRemoteKeys returns the keys at url, fetched on first use.
func NewRemoteKeys(url string) *RemoteKeys {
	return NewIssuerKeys(Config{JWKSURL: url}, http.DefaultClient)
}

// NewIssuerKeys returns the keys at cfg.JWKSURL, or else those that cfg.Issuer
// announces, fetched on first use.
func NewIssuerKeys(cfg Config, client *http.Client) *RemoteKeys {
	return &RemoteKeys{cfg: cfg, client: client, fetching: make(chan struct{}, 1)}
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
		case <-time.After(r.cfg.refresh()):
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
		// An issuer that has one key need not name it.
		if id == "" && len(set.Keys) == 1 {
			return &set.Keys[0]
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
	location, err := r.cfg.endpoint(ctx, r.client, r.cfg.JWKSURL, func(e endpoints) string { return e.JWKSURL })
	if err != nil {
		return err
	}
	var published struct {
		Keys []json.RawMessage `json:"keys"`
	}
	if err := getJSON(ctx, r.client, location, &published); err != nil {
		return err
	}
	if published.Keys == nil {
		return fmt.Errorf("GET %s: not a key set", location)
	}
	// One key of a kind that we cannot use must not cost us the others.
	var set jose.JSONWebKeySet
	for _, text := range published.Keys {
		var key jose.JSONWebKey
		if key.UnmarshalJSON(text) == nil && key.IsPublic() && (key.Use == "" || key.Use == "sig") {
			set.Keys = append(set.Keys, key)
		}
	}
	r.keys.Store(&set)
	return nil
}
