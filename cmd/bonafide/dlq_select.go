package main

import (
	"context"
	"errors"
	"maps"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

// dlqFilter holds the flags that pick dead letters.
type dlqFilter struct {
	kind, reason, country, tenant, subject, service, consumer dlqText
	since, until                                              dlqMoment
}

// addFlags takes the name of the reason's flag, since discard has a --reason of its own.
func (f *dlqFilter) addFlags(cmd *cobra.Command, reasonFlag string) {
	flags := cmd.Flags()
	flags.Var(&f.kind, "kind", "only this kind, such as bvn, eidv or poison")
	flags.Var(&f.reason, reasonFlag, "only those that failed as unavailable, not_found or poison")
	flags.Var(&f.country, "country", "only this country's, such as NG")
	flags.Var(&f.tenant, "tenant", "only this tenant's")
	flags.Var(&f.subject, "subject", "only this subjectId's; needs --tenant")
	flags.Var(&f.service, "service", "only this service's, such as identity-resolver")
	flags.Var(&f.consumer, "consumer", "only the poison events of this consumer")
	flags.Var(&f.since, "since", "only those that failed at or after a time, a date, or an age such as 90m or 2d")
	flags.Var(&f.until, "until", "only those that failed before one")
}

// query holds only the filters that were given.
func (f *dlqFilter) query() url.Values {
	query := url.Values{
		"kind": {f.kind.String()}, "reason": {f.reason.String()}, "countryCode": {f.country.String()}, "tenantId": {f.tenant.String()},
		"subjectId": {f.subject.String()}, "service": {f.service.String()}, "consumer": {f.consumer.String()},
		"since": {f.since.String()}, "until": {f.until.String()},
	}
	maps.DeleteFunc(query, func(_ string, values []string) bool { return values[0] == "" })
	return query
}

// dlqText is a filter's flag. It refuses a blank, which is what a script's unset
// variable gives, and which would otherwise match everything.
type dlqText string

func (t *dlqText) Type() string   { return "string" }
func (t *dlqText) String() string { return string(*t) }

func (t *dlqText) Set(text string) error {
	if strings.TrimSpace(text) == "" {
		return errors.New("must not be blank; leave the flag out to match everything")
	}
	*t = dlqText(text)
	return nil
}

// dlqMoment is a flag that takes a time, a date or an age. Without a zone it is UTC.
type dlqMoment struct{ at time.Time }

func (m *dlqMoment) Type() string   { return "when" }
func (m *dlqMoment) String() string { return dlqTime(m.at) }

func (m *dlqMoment) Set(text string) error {
	text = strings.TrimSpace(text)
	amount, unit := strings.ToLower(text), time.Duration(1)
	if days, inDays := strings.CutSuffix(amount, "d"); inDays {
		amount, unit = days+"h", 24
	}
	if age, err := time.ParseDuration(amount); err == nil && age >= 0 && age*unit/unit == age {
		m.at = time.Now().Add(-age * unit)
		return nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if at, err := time.Parse(layout, strings.Replace(strings.ToUpper(text), " ", "T", 1)); err == nil && !at.IsZero() {
			m.at = at
			return nil
		}
	}
	return errors.New("must be a time such as 2026-04-21T09:30:00Z, a date, or an age such as 90m or 2d")
}

// dlqFetch returns the first limit items of a list, or with 0 all of them.
func dlqFetch[Item any](ctx context.Context, c *call, path string, query url.Values, limit uint) (items []Item, more bool, err error) {
	const largestPage = 200
	items = []Item{}
	for {
		size := uint(largestPage)
		if limit > 0 {
			size = min(size, limit-uint(len(items)))
		}
		query.Set("limit", strconv.FormatUint(uint64(size), 10))
		page, err := dlqPatiently(ctx, func() (rest.Page[Item], error) {
			return apiclient.Get[rest.Page[Item]](ctx, c.client, path+"?"+query.Encode())
		})
		items = append(items, page.Items...)
		if err != nil || page.NextCursor == "" || limit > 0 && uint(len(items)) >= limit {
			return items, page.NextCursor != "", err
		}
		query.Set("cursor", page.NextCursor)
	}
}

// dlqPatiently repeats a call for as long as the gateway's rate limit refuses it.
// A refused call does not count against the limit.
func dlqPatiently[Reply any](ctx context.Context, call func() (Reply, error)) (Reply, error) {
	const firstWait, longestWait = 250 * time.Millisecond, 4 * time.Second
	for wait := firstWait; ; wait = min(2*wait, longestWait) {
		reply, err := call()
		if !apiclient.HasCode(err, apierror.CodeRateLimited) {
			return reply, err
		}
		select {
		case <-ctx.Done():
			return reply, ctx.Err()
		case <-time.After(wait):
		}
	}
}
