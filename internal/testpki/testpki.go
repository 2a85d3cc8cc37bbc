// Package testpki makes certificate authorities and certificates for tests.
package testpki

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/pkg/certs"
)

// Identity is a certificate with its key, in memory and in files. It may be an authority's.
type Identity struct {
	tls.Certificate
	CertPath, KeyPath string

	t testing.TB
	// root is the authority at the top of its chain.
	root *Identity
}

// Option changes a certificate before it is signed.
type Option func(*x509.Certificate)

// Named replaces the loopback names with DNS names and URIs.
func Named(names ...string) Option {
	return func(c *x509.Certificate) {
		c.DNSNames, c.IPAddresses = nil, nil
		for _, name := range names {
			if uri, err := url.Parse(name); err == nil && strings.Contains(name, ":") {
				c.URIs = append(c.URIs, uri)
			} else {
				c.DNSNames = append(c.DNSNames, name)
			}
		}
	}
}

// Expired ends a certificate's life a minute ago.
func Expired(c *x509.Certificate) { c.NotAfter = time.Now().Add(-time.Minute) }

// ServerOnly makes a certificate useless to a client.
func ServerOnly(c *x509.Certificate) { c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth} }

// Authority lets a certificate sign others.
func Authority(c *x509.Certificate) {
	c.IsCA, c.KeyUsage, c.ExtKeyUsage, c.DNSNames, c.IPAddresses = true, x509.KeyUsageCertSign, nil, nil, nil
}

// NewAuthority returns a root.
func NewAuthority(t testing.TB) *Identity { return (&Identity{t: t}).Issue(Authority) }

// Issue returns a certificate for servers and clients on loopback.
func (i *Identity) Issue(options ...Option) *Identity {
	t := i.t
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: rand.Text()}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
		DNSNames: []string{"localhost"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, BasicConstraintsValid: true,
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	for _, option := range options {
		option(template)
	}
	dir := t.TempDir()
	issued := &Identity{t: t, root: i.root, CertPath: filepath.Join(dir, "cert.pem"), KeyPath: filepath.Join(dir, "key.pem")}
	parent, signer := i.Leaf, i.PrivateKey
	if i.root == nil {
		parent, signer, issued.root = template, key, issued
	}
	certDER, err := x509.CreateCertificate(rand.Reader, template, parent, key.Public(), signer)
	require.NoError(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	require.NoError(t, err)

	chain := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER})
	if i.root != nil && i.root != i {
		chain = append(chain, read(t, i.CertPath)...)
	}
	require.NoError(t, os.WriteFile(issued.CertPath, chain, 0o600))
	require.NoError(t, os.WriteFile(issued.KeyPath, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}), 0o600))
	issued.Certificate, err = tls.LoadX509KeyPair(issued.CertPath, issued.KeyPath)
	require.NoError(t, err)
	return issued
}

// Settings returns those of a process that has this certificate, and trusts a copy of its root.
func (i *Identity) Settings() certs.Config {
	caPath := filepath.Join(i.t.TempDir(), "ca.pem")
	Overwrite(i.t, caPath, i.root.CertPath)
	return certs.Config{CertPath: i.CertPath, KeyPath: i.KeyPath, CAPath: caPath}
}

// Trust returns the settings of a client that trusts this certificate's root, and
// shows holder's certificate, if any, to whoever asks.
func (i *Identity) Trust(holder *Identity) *tls.Config {
	cfg := &tls.Config{RootCAs: x509.NewCertPool(), MinVersion: tls.VersionTLS12}
	cfg.RootCAs.AddCert(i.root.Leaf)
	if holder != nil {
		cfg.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &holder.Certificate, nil }
	}
	return cfg
}

// Serve runs an https server with this certificate until the test ends, and returns its URL.
func (i *Identity) Serve(handler http.Handler) string {
	server := httptest.NewUnstartedServer(handler)
	server.TLS = &tls.Config{Certificates: []tls.Certificate{i.Certificate}, ClientAuth: tls.RequestClientCert, MinVersion: tls.VersionTLS12}
	server.EnableHTTP2 = true
	server.StartTLS()
	i.t.Cleanup(server.Close)
	return server.URL
}

// Overwrite fills the file at path with the content of others.
func Overwrite(t testing.TB, path string, from ...string) {
	var content []byte
	for _, source := range from {
		content = append(content, read(t, source)...)
	}
	require.NoError(t, os.WriteFile(path, content, 0o600))
}

func read(t testing.TB, path string) []byte {
	content, err := os.ReadFile(path) //nolint:gosec // A test's own file.
	require.NoError(t, err)
	return content
}
