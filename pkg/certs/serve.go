package certs

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
)

// Server returns the settings of a listener, or nil if there is no certificate.
func (s *Store) Server() *tls.Config {
	if s.Leaf() == nil {
		return nil
	}
	return &tls.Config{
		MinVersion:     tls.VersionTLS12,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.current().own, nil },
	}
}

// VerifyClient checks the chain that a client showed in its handshake, leaf
// first. The system's authorities never count: they vouch for anybody.
func (s *Store) VerifyClient(chain []*x509.Certificate) error {
	roots := s.current().clientRoots
	if roots == nil || len(chain) == 0 {
		return errors.New("no certificate, or no authority to check it with")
	}
	_, err := chain[0].Verify(x509.VerifyOptions{
		Roots: roots, Intermediates: with(x509.NewCertPool(), chain[1:]), KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	})
	return err
}
