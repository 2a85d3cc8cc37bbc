package senderregistry_test

import (
	"fmt"
	"net/netip"
	"net/url"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/search"
)

const searchPath = "/v1/sender-ids/public/search?q="

func (r *registry) search(query string) (values []string) {
	r.t.Helper()
	for cursor := ""; ; {
		page := testenv.Decode[rest.Page[search.Entry]](r.anonymous.Get(searchPath + url.QueryEscape(query) + "&cursor=" + cursor).Expect(200))
		require.LessOrEqual(r.t, len(page.Items), 20)
		for _, entry := range page.Items {
			values = append(values, entry.Value)
		}
		if cursor = page.NextCursor; cursor == "" {
			return values
		}
	}
}

func TestPublicSearch(t *testing.T) {
	var cut links
	r := newRegistry(t, cut.through(t))
	var many []string
	for i := range 45 {
		many = append(many, fmt.Sprintf("ZONE%02d", i))
	}
	r.imported(r.owner, append([]string{"BIG ACME", "ACMES", "ACME", "A_B", "AXB", "SHOP 54-7", "+254712345678"}, many...)...)
	r.submit(r.owner, "ACME NEW")

	assert.Equal(t, []string{"ACME", "ACMES", "BIG ACME"}, r.search(" acme "))
	assert.Equal(t, []string{"A_B"}, r.search("_"))
	assert.Equal(t, []string{"+254712345678"}, r.search("712 345"))
	assert.Equal(t, []string{"SHOP 54-7"}, r.search("54-7"))
	assert.Equal(t, many, r.search("zone"))
	for _, nothing := range []string{"%", "A%B", `\`, "' OR 1=1 --", "АCME", "bıg"} {
		assert.Empty(t, r.search(nothing), nothing)
	}
	r.anonymous.Get(searchPath).ExpectError(400, "BAD_REQUEST")

	// The cache does not outlast a change.
	r.search("acmes")
	r.suspend(r.find("ACMES"))
	want := fmt.Sprintf(`{"nextCursor": "", "items": [
		{"value": "ACMES", "registrantOrgName": "Acme Ltd", "verificationLevel": "DOCUMENT", "state": "SUSPENDED", "firstSubmittedAt": %q}]}`, r.Clock.Now().Format(time.RFC3339))
	reply := r.anonymous.Get(searchPath + "acmes")
	assert.JSONEq(t, want, string(reply.Body))
	assert.Equal(t, "public, max-age=60", reply.Header.Get("Cache-Control"))

	// With Postgres gone, what was cached is all that can be answered.
	cut.postgres.Cut()
	assert.JSONEq(t, want, string(r.anonymous.Get(searchPath+"ACMES").Expect(200).Body))
	failed := r.anonymous.Get(searchPath + "axb")
	failed.ExpectError(503, "DEPENDENCY_UNAVAILABLE")
	assert.Equal(t, "no-store", failed.Header.Get("Cache-Control"))
}

func TestPublicSearchIsLimitedByAddress(t *testing.T) {
	r := newRegistry(t)
	from := func(address string) *testenv.Client { return r.anonymous.With("X-Forwarded-For", address) }
	for i := range 100 {
		from(fmt.Sprintf("198.51.100.%d, 2001:db8::%x", i, i)).Get(searchPath + "acme").Expect(200)
	}
	limited := from("2001:db8::ffff").Get(searchPath + "acme")
	limited.ExpectError(429, "SID_PUBLIC_SEARCH_RATE_LIMITED")
	assert.Equal(t, "60", limited.Header.Get("Retry-After"))
	from("2001:db8:1::1").Get(searchPath + "acme").Expect(200)
	r.advance(time.Minute)
	from("2001:db8::1").Get(searchPath + "acme").Expect(200)

	// A peer that is no trusted proxy cannot choose its address.
	direct := r.replica(func(cfg *senderregistry.Config) {
		cfg.Shared.TrustedProxies, cfg.Search.PerMinute = []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}, 1
	})
	direct.anonymous.With("X-Forwarded-For", "198.51.100.1").Get(searchPath + "acme").Expect(200)
	direct.anonymous.With("X-Forwarded-For", "198.51.100.2").Get(searchPath + "acme").Expect(429)
}

func TestAnAddressThatEnumeratesIsBlocked(t *testing.T) {
	r := newRegistry(t, func(cfg *senderregistry.Config) { cfg.Search.DistinctPerHour = 5 })
	for i := range 20 {
		r.anonymous.Get(fmt.Sprint(searchPath, "Q", i%5)).Expect(200)
	}
	for _, query := range []string{"SIXTH", "Q0"} {
		replied := make(chan *testenv.Response)
		go func() { replied <- r.anonymous.Get(searchPath + query) }()
		require.NoError(t, r.Clock.BlockUntilContext(t.Context(), 1), "the request waits in the tarpit")
		r.Clock.Advance(time.Second)
		(<-replied).ExpectError(503, "SID_PUBLIC_SEARCH_BLOCKED")
	}
	assert.Equal(t, 1.0, r.anonymous.Metric("sid_public_search_abuse_total"))
	r.anonymous.With("X-Forwarded-For", "198.51.100.1").Get(searchPath + "SIXTH").Expect(200)

	r.advance(time.Hour)
	r.anonymous.Get(searchPath + "SIXTH").Expect(200)
}
