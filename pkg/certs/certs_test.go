package certs_test

import (
	"crypto/tls"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/internal/testpki"
	"github.com/bonafide-trust/bonafide/pkg/certs"
)

var quiet = slog.New(slog.DiscardHandler)

func load(t *testing.T, cfg certs.Config) *certs.Store {
	store, err := certs.Load(cfg, quiet)
	require.NoError(t, err)
	return store
}

func TestABadFileIsRefusedByItsSetting(t *testing.T) {
	ca := testpki.NewAuthority(t)
	own, other, old := ca.Issue(), ca.Issue(), ca.Issue(testpki.Expired)
	absent, damaged := filepath.Join(t.TempDir(), "absent"), filepath.Join(t.TempDir(), "damaged")
	require.NoError(t, os.WriteFile(damaged, []byte("-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n"), 0o600))
	for _, c := range []struct {
		cfg  certs.Config
		want string
	}{
		{certs.Config{CertPath: own.CertPath}, `tls.key_path .* is required`},
		{certs.Config{KeyPath: own.KeyPath}, `tls.cert_path .* is required`},
		{certs.Config{ClientCAPath: ca.CertPath}, `tls.cert_path .* is required`},
		{certs.Config{CertPath: absent, KeyPath: own.KeyPath}, `tls.cert_path .* no such file`},
		{certs.Config{CertPath: own.CertPath, KeyPath: t.TempDir()}, `tls.key_path .* cannot be read`},
		{certs.Config{CertPath: own.CertPath, KeyPath: other.KeyPath}, `tls.key_path .* does not match`},
		{certs.Config{CertPath: own.KeyPath, KeyPath: own.CertPath}, `tls.cert_path .* holds none`},
		{certs.Config{CertPath: old.CertPath, KeyPath: old.KeyPath}, `tls.cert_path .* expired at`},
		{certs.Config{CAPath: absent}, `tls.ca_path .* no such file`},
		{certs.Config{CAPath: damaged}, `tls.ca_path .* damaged`},
		{certs.Config{CertPath: own.CertPath, KeyPath: own.KeyPath, ClientCAPath: ca.KeyPath}, `tls.client_ca_path .* holds none`},
	} {
		_, err := certs.Load(c.cfg, quiet)
		require.Error(t, err, c.want)
		assert.Regexp(t, "^the setting "+c.want, err.Error())
	}
}

func TestWithoutFilesNothingChanges(t *testing.T) {
	store, transport := load(t, certs.Config{}), new(http.Transport)
	store.SecurePeer(transport)
	assert.Nil(t, transport.TLSClientConfig)
	assert.Nil(t, store.Server())
	assert.Nil(t, store.Roots())
}

func TestAListenerFollowsItsFiles(t *testing.T) {
	t.Parallel()
	ca := testpki.NewAuthority(t)
	first, second := ca.Issue(), ca.Issue(testpki.Authority).Issue()
	var logged strings.Builder
	store, err := certs.Load(first.Settings(), slog.New(slog.NewTextHandler(&logged, nil)))
	require.NoError(t, err)
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.Listener = tls.NewListener(server.Listener, store.Server())
	server.Start()
	defer server.Close()
	serves := func(want *testpki.Identity) bool {
		conn, err := (&tls.Dialer{Config: ca.Trust(nil)}).DialContext(t.Context(), "tcp", server.Listener.Addr().String())
		require.NoError(t, err)
		defer conn.Close()
		return conn.(*tls.Conn).ConnectionState().PeerCertificates[0].Equal(want.Leaf)
	}

	testpki.Overwrite(t, first.CertPath, second.CertPath)
	testenv.Await(t, "the mismatch to be noticed", func() bool {
		require.True(t, store.Leaf().Equal(first.Leaf))
		return strings.Contains(logged.String(), "tls.key_path")
	})
	assert.True(t, serves(first), "half a rotation changes nothing")

	testpki.Overwrite(t, first.KeyPath, second.KeyPath)
	testenv.Await(t, "the new certificate, with its intermediate", func() bool { return serves(second) })
}

// echo says how a request arrived.
var echo = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
	_, _ = fmt.Fprintf(w, "%s with %d certificates", r.Proto, len(r.TLS.PeerCertificates))
})

func get(t *testing.T, client *http.Client, url string) string {
	defer client.CloseIdleConnections()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	require.NoError(t, err)
	response, err := client.Do(request)
	if err != nil {
		return err.Error()
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return string(body)
}

func peerClient(store *certs.Store) *http.Client {
	transport := new(http.Transport)
	store.SecurePeer(transport)
	return &http.Client{Transport: transport}
}

func TestOutgoingCallsCheckTheServer(t *testing.T) {
	ca := testpki.NewAuthority(t)
	store, url := load(t, ca.Issue().Settings()), ca.Issue().Serve(echo)
	assert.Equal(t, "HTTP/1.1 with 1 certificates", get(t, peerClient(store), url))
	assert.Equal(t, "HTTP/2.0 with 1 certificates", get(t, store.OutsideClient(), url))
	assert.Equal(t, "HTTP/1.1 with 0 certificates", get(t, peerClient(load(t, ca.Issue(testpki.ServerOnly).Settings())), url))

	for _, client := range []*http.Client{peerClient(store), store.OutsideClient()} {
		assert.Contains(t, get(t, client, ca.Issue(testpki.Named("elsewhere.test")).Serve(echo)), "cannot validate certificate for 127.0.0.1")
		assert.Contains(t, get(t, client, ca.Issue(testpki.Expired).Serve(echo)), "expired")
		assert.Contains(t, get(t, client, testpki.NewAuthority(t).Issue().Serve(echo)), "unknown authority")
	}
}

func TestOutgoingCallsFollowTheAuthorities(t *testing.T) {
	t.Parallel()
	old, next := testpki.NewAuthority(t), testpki.NewAuthority(t)
	oldURL, nextURL, cfg := old.Issue().Serve(echo), next.Issue().Serve(echo), old.Issue().Settings()
	client := peerClient(load(t, cfg))
	trusts := func(url string) bool { return strings.HasPrefix(get(t, client, url), "HTTP/") }

	testpki.Overwrite(t, cfg.CAPath, old.CertPath, next.CertPath)
	testenv.Await(t, "both to be trusted", func() bool { return trusts(oldURL) && trusts(nextURL) })
	testpki.Overwrite(t, cfg.CAPath, next.CertPath)
	testenv.Await(t, "only the new one to be trusted", func() bool { return !trusts(oldURL) && trusts(nextURL) })
}
