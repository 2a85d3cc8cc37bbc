package bus

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"os"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/bonafide-trust/bonafide/pkg/config"
)

// InboxPrefix begins the subjects of a service's replies and deliveries. With a
// prefix each, permissions can keep services from reading each other's.
func InboxPrefix(service string) string { return nats.InboxPrefix + service }

// credentials returns the option by which a service logs in, or nil. The client
// reads a file again at each connection.
func (c Config) credentials(service string) (nats.Option, error) {
	switch {
	case c.CredsPath != "" && c.NKeyPath != "":
		return nil, config.Invalid("nats.creds_path", "and nats.nkey_path are both set; choose one")
	case c.Password != "" && cmp.Or(c.CredsPath, c.NKeyPath) != "":
		return nil, config.Invalid("nats.password", "is set together with nats.creds_path or nats.nkey_path; choose one")
	case c.Password != "":
		return nats.UserInfo(cmp.Or(c.User, service), c.Password.Reveal()), nil
	case c.User != "":
		return nil, config.Missing("nats.password")
	case c.CredsPath != "":
		content, err := os.ReadFile(c.CredsPath)
		if err == nil {
			_, err = nkeys.ParseDecoratedUserNKey(content)
		}
		if err != nil {
			return nil, config.Invalid("nats.creds_path", "cannot be used: %v", err)
		}
		return nats.UserCredentials(c.CredsPath), nil
	case c.NKeyPath != "":
		option, err := nats.NkeyOptionFromSeed(c.NKeyPath)
		if err != nil {
			return nil, config.Invalid("nats.nkey_path", "cannot be used: %v", err)
		}
		return option, nil
	}
	return nil, nil
}

// trust goes by the URL's scheme, because the client insists on TLS once it has
// any setting for it.
func (c Config) trust(options *nats.Options) error {
	if url := strings.ToLower(c.URL.Reveal()); strings.Contains(url, "tls://") || strings.Contains(url, "wss://") {
		options.TLSConfig = &tls.Config{MinVersion: tls.VersionTLS12, GetClientCertificate: c.Certs.ClientCertificate}
		options.RootCAsCB = func() (*x509.CertPool, error) { return c.Certs.Roots(), nil }
	}
	return nil
}
