package apiclient

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/rest"
)

// List returns the items of every page of a list.
func List[Item any](ctx context.Context, c Client, path string, query url.Values) ([]Item, error) {
	items, _, err := First[Item](ctx, c, path, query, 0)
	return items, err
}

// First returns the first limit items of a list, or with 0 all of them. It waits
// out the rate limit.
func First[Item any](ctx context.Context, c Client, path string, query url.Values, limit uint) (items []Item, more bool, err error) {
	const largestPage = 200
	items, paging := []Item{}, url.Values{}
	maps.Copy(paging, query)
	for {
		size := uint(largestPage)
		if limit > 0 {
			size = min(size, limit-uint(len(items)))
		}
		paging.Set("limit", strconv.FormatUint(uint64(size), 10))
		page, err := Patiently(ctx, func() (rest.Page[Item], error) { return Get[rest.Page[Item]](ctx, c, path+"?"+paging.Encode()) })
		items = append(items, page.Items...)
		// Some lists have pages of one size only.
		if limit > 0 && uint(len(items)) > limit {
			return items[:limit], true, err
		}
		if err != nil || page.NextCursor == "" || limit > 0 && uint(len(items)) == limit {
			return items, page.NextCursor != "", err
		}
		paging.Set("cursor", page.NextCursor)
	}
}

// Patiently repeats a call for as long as the gateway's rate limit refuses it.
// A refused call does not count against the limit.
func Patiently[Reply any](ctx context.Context, call func() (Reply, error)) (Reply, error) {
	const firstWait, longestWait = 250 * time.Millisecond, 4 * time.Second
	for wait := firstWait; ; wait = min(2*wait, longestWait) {
		reply, err := call()
		if refusal, refused := errors.AsType[*Error](err); !refused || refusal.Status != http.StatusTooManyRequests {
			return reply, err
		}
		select {
		case <-ctx.Done():
			return reply, ctx.Err()
		case <-time.After(wait):
		}
	}
}
