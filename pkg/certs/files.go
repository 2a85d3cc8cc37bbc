package certs

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"os"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/config"
)

// material is one reading of the files. It is never changed.
type material struct {
	texts texts
	own   *tls.Certificate
	// outsideRoots is roots together with the system's.
	roots, outsideRoots, clientRoots *x509.CertPool
}

type texts struct{ cert, key, ca, clientCA string }

// read returns previous itself if the files have not changed. Their content is
// compared, because a swapped symbolic link can leave size and time the same.
func read(cfg Config, previous *material) (*material, error) {
	var problem error
	text := func(setting, path string) string {
		if path == "" {
			return ""
		}
		content, err := os.ReadFile(path) //nolint:gosec // The operator chooses the path.
		if err != nil {
			problem = cmp.Or(problem, config.Invalid(setting, "cannot be read: %v", err))
		}
		return string(content)
	}
	m := &material{texts: texts{
		cert: text("tls.cert_path", cfg.CertPath), key: text("tls.key_path", cfg.KeyPath),
		ca: text("tls.ca_path", cfg.CAPath), clientCA: text("tls.client_ca_path", cfg.ClientCAPath),
	}}
	switch {
	case problem != nil:
		return nil, problem
	case previous != nil && previous.texts == m.texts:
		return previous, nil
	}
	return m, m.parse(cfg)
}

func (m *material) parse(cfg Config) (err error) {
	if cfg.CertPath != "" {
		if m.own, err = parsePair(m.texts.cert, m.texts.key); err != nil {
			return err
		}
	}
	if cfg.CAPath != "" {
		authorities, err := parseCertificates("tls.ca_path", m.texts.ca)
		if err != nil {
			return err
		}
		system, err := x509.SystemCertPool()
		if err != nil {
			system = x509.NewCertPool()
		}
		m.roots, m.outsideRoots = with(x509.NewCertPool(), authorities), with(system, authorities)
	}
	m.clientRoots = m.roots
	if cfg.ClientCAPath != "" {
		authorities, err := parseCertificates("tls.client_ca_path", m.texts.clientCA)
		if err != nil {
			return err
		}
		m.clientRoots = with(x509.NewCertPool(), authorities)
	}
	return nil
}

func parsePair(certText, keyText string) (*tls.Certificate, error) {
	chain, err := parseCertificates("tls.cert_path", certText)
	if err != nil {
		return nil, err
	}
	if expiry := chain[0].NotAfter; time.Now().After(expiry) {
		return nil, config.Invalid("tls.cert_path", "holds a certificate that expired at %s", expiry.Format(time.RFC3339))
	}
	pair, err := tls.X509KeyPair([]byte(certText), []byte(keyText))
	if err != nil {
		return nil, config.Invalid("tls.key_path", "must hold the key of tls.cert_path, without a passphrase: %v", err)
	}
	pair.Leaf = chain[0]
	return &pair, nil
}

func parseCertificates(setting, text string) (certificates []*x509.Certificate, err error) {
	for block, rest := pem.Decode([]byte(text)); block != nil; block, rest = pem.Decode(rest) {
		if block.Type == "CERTIFICATE" {
			certificate, parseErr := x509.ParseCertificate(block.Bytes)
			certificates, err = append(certificates, certificate), errors.Join(err, parseErr)
		}
	}
	switch {
	case err != nil:
		return nil, config.Invalid(setting, "holds a damaged certificate: %v", err)
	case len(certificates) == 0:
		return nil, config.Invalid(setting, "must be a PEM file of certificates, and holds none")
	}
	return certificates, nil
}

func with(pool *x509.CertPool, authorities []*x509.Certificate) *x509.CertPool {
	for _, authority := range authorities {
		pool.AddCert(authority)
	}
	return pool
}
