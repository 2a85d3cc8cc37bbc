package main

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/pkg/input"
)

const connectTimeout = 10 * time.Second

// trust is how a command secures an https connection.
type trust struct{ caPath, certPath, keyPath, serverName string }

func (t *trust) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&t.caPath, "ca", "", "a PEM file of the authorities to trust, in place of the system's")
	cmd.Flags().StringVar(&t.certPath, "cert", "", "a client certificate, for a server that asks for one")
	cmd.Flags().StringVar(&t.keyPath, "cert-key", "", "its private key (default: in the same file)")
}

func (t *trust) client() (*http.Client, error) {
	secure := &tls.Config{ServerName: t.serverName, MinVersion: tls.VersionTLS12}
	if t.caPath != "" {
		authorities, err := os.ReadFile(t.caPath)
		if err != nil {
			return nil, fmt.Errorf("--ca: %w", err)
		}
		if secure.RootCAs = x509.NewCertPool(); !secure.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("--ca: %s holds no PEM certificate", t.caPath)
		}
	}
	if t.certPath != "" {
		certificate, err := tls.LoadX509KeyPair(t.certPath, cmp.Or(t.keyPath, t.certPath))
		if err != nil {
			return nil, fmt.Errorf("--cert: %w", err)
		}
		secure.Certificates = []tls.Certificate{certificate}
	}
	return &http.Client{Transport: &http.Transport{
		Proxy: http.ProxyFromEnvironment, DialContext: (&net.Dialer{Timeout: connectTimeout}).DialContext,
		TLSClientConfig: secure, TLSHandshakeTimeout: connectTimeout, ForceAttemptHTTP2: true,
	}}, nil
}

func withTrustHint(err error) error {
	if _, untrusted := errors.AsType[x509.UnknownAuthorityError](err); untrusted {
		return fmt.Errorf("%w; name its authority's certificate with --ca", err)
	}
	return err
}

func parseWebURL(address string) (*url.URL, error) {
	if !input.IsWebURL(address) {
		return nil, fmt.Errorf("%q is not an http:// or https:// URL", address)
	}
	return url.Parse(address)
}
