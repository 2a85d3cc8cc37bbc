package certs

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"net"
	"net/http"
	"slices"
	"time"
)

const handshakeTimeout = 10 * time.Second

// Complete gives the settings of one outgoing connection our authorities and our
// certificate, except where they already have their own.
func (s *Store) Complete(cfg *tls.Config) {
	if cfg.RootCAs == nil {
		cfg.RootCAs = s.Roots()
	}
	if len(cfg.Certificates) == 0 {
		cfg.GetClientCertificate = s.ClientCertificate
	}
}

// ClientCertificate is for tls.Config.GetClientCertificate. It withholds a
// certificate that the server would refuse, since one may have been optional.
func (s *Store) ClientCertificate(request *tls.CertificateRequestInfo) (*tls.Certificate, error) {
	if own := s.current().own; own != nil && servesClients(own.Leaf) && request.SupportsCertificate(own) == nil {
		return own, nil
	}
	return &tls.Certificate{}, nil
}

func servesClients(leaf *x509.Certificate) bool {
	usages := leaf.ExtKeyUsage
	return len(usages) == 0 || slices.Contains(usages, x509.ExtKeyUsageClientAuth) || slices.Contains(usages, x509.ExtKeyUsageAny)
}

// SecurePeer prepares a transport for https calls to our other services. Call it
// once the transport's other fields are set.
func (s *Store) SecurePeer(transport *http.Transport) { s.secure(transport, s.Roots) }

// SecureOutside is SecurePeer for a server that may as well have a public certificate.
func (s *Store) SecureOutside(transport *http.Transport) {
	s.secure(transport, func() *x509.CertPool { return s.current().outsideRoots })
}

// OutsideClient returns a client that is like Go's default, with SecureOutside.
func (s *Store) OutsideClient() *http.Client {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	s.SecureOutside(transport)
	return &http.Client{Transport: transport}
}

// secure dials for the transport, because a tls.Config's authorities cannot change.
func (s *Store) secure(transport *http.Transport, roots func() *x509.CertPool) {
	if s == nil {
		return
	}
	if transport.TLSClientConfig == nil {
		transport.TLSClientConfig = &tls.Config{MinVersion: tls.VersionTLS12}
	}
	// These serve as they are only through a proxy, where the transport shakes hands itself.
	transport.TLSClientConfig.RootCAs, transport.TLSClientConfig.GetClientCertificate = roots(), s.ClientCertificate

	dial := transport.DialContext
	if dial == nil {
		dial = new(net.Dialer).DialContext
	}
	transport.DialTLSContext = func(ctx context.Context, network, address string) (net.Conn, error) {
		plain, err := dial(ctx, network, address)
		if err != nil {
			return nil, err
		}
		// By now the transport has added the protocols that it speaks.
		cfg := transport.TLSClientConfig.Clone()
		cfg.RootCAs = roots()
		cfg.ServerName, _, _ = net.SplitHostPort(address)

		ctx, cancel := context.WithTimeout(ctx, cmp.Or(transport.TLSHandshakeTimeout, handshakeTimeout))
		defer cancel()
		conn := tls.Client(plain, cfg)
		if err := conn.HandshakeContext(ctx); err != nil {
			_ = plain.Close()
			return nil, err
		}
		return conn, nil
	}
}
