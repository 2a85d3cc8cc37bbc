// Package fetch downloads from URLs that callers supply. It reaches only the
// origins that the operator has listed, and follows no redirect.
package fetch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
)

const timeout = 20 * time.Second

// The faults of a caller's URL. They never quote it, since it may be signed.
var (
	ErrOriginNotAllowed = errors.New("its origin is not one that this service may fetch from")
	ErrTooLarge         = errors.New("it is over the size limit")
	ErrRefused          = errors.New("its server did not return the file")
)

// Fetcher downloads from a list of origins.
type Fetcher struct {
	origins []string
	client  *http.Client
}

// New returns a Fetcher for origins such as https://uploads.example.com.
func New(origins []string) (*Fetcher, error) {
	fetcher := &Fetcher{client: &http.Client{
		Timeout:       timeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	for _, given := range origins {
		parsed, origin := parse(given)
		if origin == "" || strings.Trim(parsed.Path, "/") != "" || parsed.RawQuery != "" {
			return nil, fmt.Errorf("%q is not an origin such as https://uploads.example.com", given)
		}
		fetcher.origins = append(fetcher.origins, origin)
	}
	return fetcher, nil
}

// Allows reports whether a URL is at one of the origins.
func (f *Fetcher) Allows(rawURL string) bool {
	_, origin := parse(rawURL)
	return slices.Contains(f.origins, origin)
}

// Get returns the content at a URL, if it is at most maxBytes. An outage of the
// origin is an apierror; the caller's faults are this package's errors.
func (f *Fetcher) Get(ctx context.Context, rawURL string, maxBytes int64) ([]byte, error) {
	if !f.Allows(rawURL) {
		return nil, ErrOriginNotAllowed
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, rawURL, nil)
	if err != nil {
		return nil, ErrOriginNotAllowed
	}
	response, err := f.client.Do(request)
	if err != nil {
		return nil, apierror.Unavailable(request.URL.Host, errors.Unwrap(err))
	}
	defer response.Body.Close()
	switch {
	case response.StatusCode >= http.StatusInternalServerError || response.StatusCode == http.StatusTooManyRequests:
		return nil, apierror.Unavailable(request.URL.Host, errors.New(response.Status))
	case response.StatusCode != http.StatusOK:
		return nil, fmt.Errorf("%w (status %d)", ErrRefused, response.StatusCode)
	case response.ContentLength > maxBytes:
		return nil, ErrTooLarge
	}
	content, err := io.ReadAll(io.LimitReader(response.Body, maxBytes+1))
	switch {
	case err != nil:
		return nil, apierror.Unavailable(request.URL.Host, err)
	case int64(len(content)) > maxBytes:
		return nil, ErrTooLarge
	}
	return content, nil
}

// parse returns a URL's origin in one spelling, or "" if it is no plain HTTP URL.
func parse(rawURL string) (*url.URL, string) {
	parsed, err := url.Parse(rawURL)
	if err != nil || parsed.User != nil || parsed.Host == "" {
		return nil, ""
	}
	defaultPort, isHTTP := map[string]string{"http": ":80", "https": ":443"}[parsed.Scheme]
	if !isHTTP {
		return nil, ""
	}
	return parsed, parsed.Scheme + "://" + strings.TrimSuffix(strings.ToLower(parsed.Host), defaultPort)
}
