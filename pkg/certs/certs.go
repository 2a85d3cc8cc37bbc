// Package certs holds a process's certificate and the authorities it trusts, and
// follows their files as they are replaced.
package certs

import (
	"cmp"
	"crypto/x509"
	"log/slog"
	"sync"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/config"
)

// Config holds the settings of TLS.
type Config struct {
	CertPath     string `koanf:"cert_path" help:"A PEM certificate, followed by any intermediates. With it, every port of the service speaks only TLS. It is also shown to a server that asks for one."`
	KeyPath      string `koanf:"key_path" help:"The certificate's private key, as PEM without a passphrase."`
	CAPath       string `koanf:"ca_path" help:"A PEM file of authorities: the only ones trusted for our other services, Postgres, NATS and Redis, and beside the system's for the token issuer and providers."`
	ClientCAPath string `koanf:"client_ca_path" help:"The authorities of the certificates in registry.lookup_clients. The default is tls.ca_path."`
}

// rereadInterval keeps a burst of connections from reading the files for each.
const rereadInterval = time.Second

// Store gives each new connection what the files now hold. A nil Store has no
// certificate, and trusts the system's authorities.
type Store struct {
	cfg Config
	log *slog.Logger

	mu      sync.Mutex
	held    *material
	readAt  time.Time
	problem string
}

// Load reads the files. It returns nil if cfg names none.
func Load(cfg Config, log *slog.Logger) (*Store, error) {
	switch {
	case cfg == Config{}:
		return nil, nil
	case cfg.CertPath != "" && cfg.KeyPath == "":
		return nil, config.Missing("tls.key_path")
	case cfg.CertPath == "" && cmp.Or(cfg.KeyPath, cfg.ClientCAPath) != "":
		return nil, config.Missing("tls.cert_path")
	}
	held, err := read(cfg, nil)
	if err != nil {
		return nil, err
	}
	return &Store{cfg: cfg, log: log, held: held, readAt: time.Now()}, nil
}

// Leaf returns the certificate in use, or nil.
func (s *Store) Leaf() *x509.Certificate {
	if own := s.current().own; own != nil {
		return own.Leaf
	}
	return nil
}

// Roots returns the authorities of tls.ca_path. Nil stands for the system's.
func (s *Store) Roots() *x509.CertPool { return s.current().roots }

var none material

// current keeps to the last good files while the new ones cannot be used, as
// between the writing of a certificate and of its key.
func (s *Store) current() *material {
	if s == nil {
		return &none
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if time.Since(s.readAt) < rereadInterval {
		return s.held
	}
	next, err := read(s.cfg, s.held)
	s.readAt = time.Now()
	if err != nil {
		if err.Error() != s.problem {
			s.log.Warn("keeping the TLS files that were read before", "error", err)
		}
		s.problem = err.Error()
		return s.held
	}
	if next != s.held {
		s.log.Info("read new TLS files")
	}
	s.held, s.problem = next, ""
	return s.held
}
