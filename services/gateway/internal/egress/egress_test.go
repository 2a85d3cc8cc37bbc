package egress_test

import (
	"context"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/services/gateway/internal/egress"
)

func admitting(t *testing.T, networks ...string) (policy egress.Policy) {
	for _, network := range networks {
		require.NoError(t, policy.Admit(network))
	}
	return policy
}

// These addresses are only judged. Nothing dials them.
func TestWhichAddressesAreAllowed(t *testing.T) {
	public := admitting(t, "Public")
	for text := range strings.FieldsSeq(`0.0.0.0 0.1.2.3 127.0.0.1 127.255.0.1 10.0.0.1 172.16.0.1 172.31.255.255 192.168.1.1 169.254.169.254
		100.100.100.200 168.63.129.16 192.0.0.192 192.0.2.1 198.19.0.1 224.0.0.1 255.255.255.255
		:: ::1 ::10.0.0.1 ::ffff:127.0.0.1 ::ffff:169.254.169.254 fe80::1 fe80::1%eth0 fd00:ec2::254 fec0::1 ff02::1
		64:ff9b::a00:1 2002:a00:1:: 2001::1 2001:db8::1 2600::1%eth0`) {
		assert.False(t, public.Allows(netip.MustParseAddr(text)), text)
	}
	for text := range strings.FieldsSeq(`11.0.0.1 172.15.255.255 172.32.0.1 100.128.0.1 ::ffff:11.0.0.1 2600::1 2001:200::1`) {
		assert.True(t, public.Allows(netip.MustParseAddr(text)), text)
	}
	assert.False(t, public.Allows(netip.Addr{}))

	mixed := admitting(t, "public", "10.1.0.0/16", "192.168.0.7")
	mixed.Deny = []netip.Prefix{netip.MustParsePrefix("10.1.2.0/24"), netip.MustParsePrefix("11.0.0.0/8")}
	for text, allowed := range map[string]bool{
		"10.1.0.1": true, "192.168.0.7": true, "12.0.0.1": true, "10.2.0.1": false, "192.168.0.8": false, "10.1.2.3": false, "::ffff:11.0.0.1": false,
	} {
		assert.Equal(t, allowed, mixed.Allows(netip.MustParseAddr(text)), text)
	}
	assert.False(t, admitting(t, "10.1.0.0/16").Allows(netip.MustParseAddr("12.0.0.1")))
	assert.ErrorContains(t, mixed.Admit("intranet"), `"intranet" is neither`)
}

func TestWhichURLsAreAccepted(t *testing.T) {
	public, local := admitting(t, "public"), admitting(t, "127.0.0.0/8", "::1")
	for _, url := range []string{"https://hooks.example/a?b=c", "HTTPS://Hooks.Example:8443", "https://[2600::1]/"} {
		assert.NoError(t, public.Check(url), url)
		assert.ErrorIs(t, local.Check(url), egress.ErrNotAllowed, url)
	}
	for _, url := range []string{"https://127.0.0.1/", "https://[::1]:8/", "https://LocalHost./", "https://app.localhost/"} {
		assert.ErrorIs(t, public.Check(url), egress.ErrNotAllowed, url)
		assert.NoError(t, local.Check(url), url)
	}
	for url, fault := range map[string]string{
		"hooks.example/a": "must be a URL", "ftp://hooks.example": "must be a URL", "https:///a": "must be a URL", "https://hooks.example/\n": "must be a URL",
		"http://hooks.example": "https", "https://me:pw@hooks.example": "password", "https://hooks.example:70000": "port", "https://hooks.example/?a b": "spaces",
	} {
		assert.ErrorContains(t, public.Check(url), fault, url)
	}
}

// names resolves every name to 127.0.0.1, where the test's own server is.
type names struct{ asked atomic.Int32 }

func (n *names) LookupNetIP(context.Context, string, string) ([]netip.Addr, error) {
	n.asked.Add(1)
	return []netip.Addr{netip.MustParseAddr("::ffff:127.0.0.1")}, nil
}

func TestANameIsJudgedByWhatItResolvesTo(t *testing.T) {
	var connections, requests atomic.Int32
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
	}))
	server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			connections.Add(1)
		}
	}
	server.Start()
	defer server.Close()
	post := func(policy egress.Policy, host string) (status int, lookups int32, _ error) {
		var resolver names
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, strings.Replace(server.URL, "127.0.0.1", host, 1), nil)
		require.NoError(t, err)
		response, err := policy.Client(&resolver).Do(request)
		if err != nil {
			return 0, resolver.asked.Load(), err
		}
		defer response.Body.Close()
		return response.StatusCode, resolver.asked.Load(), nil
	}

	for _, host := range []string{"hooks.test", "127.0.0.1"} {
		_, _, err := post(admitting(t, "public"), host)
		assert.ErrorIs(t, err, egress.ErrNotAllowed, host)
	}
	_, lookups, err := post(admitting(t, "127.0.0.1"), "hooks.test")
	assert.ErrorIs(t, err, egress.ErrNotAllowed)
	assert.Zero(t, lookups, "a policy that stays on loopback asks no resolver")
	assert.Zero(t, connections.Load())

	status, lookups, err := post(admitting(t, "public", "127.0.0.1"), "hooks.test")
	require.NoError(t, err)
	assert.Equal(t, int32(1), lookups, "a second look-up could answer otherwise")
	assert.Equal(t, http.StatusTemporaryRedirect, status)
	assert.Equal(t, int32(1), requests.Load(), "the redirect is not followed")

	_, lookups, err = post(admitting(t, "127.0.0.1"), "localhost")
	require.NoError(t, err)
	assert.Zero(t, lookups)
}
