package doctor

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"time"
)

// expiryNotice is how long before its end a certificate is warned of. One with a
// short life gets a quarter of that life, by when it should have been renewed.
const expiryNotice = 14 * 24 * time.Hour

func byExpiry(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) }

func (e *exam) checkCertificateFiles(_ context.Context, n *notes) {
	cfg := e.Settings
	for _, file := range []struct {
		setting, path string
		// A chain lasts as long as its weakest link, and a bundle of authorities as its strongest.
		pick func([]*x509.Certificate, func(a, b *x509.Certificate) int) *x509.Certificate
	}{
		{"tls.cert_path", cfg.TLS.CertPath, slices.MinFunc[[]*x509.Certificate]},
		{"tls.ca_path", cfg.TLS.CAPath, slices.MaxFunc[[]*x509.Certificate]},
		{"tls.client_ca_path", cfg.TLS.ClientCAPath, slices.MaxFunc[[]*x509.Certificate]},
	} {
		if file.path == "" {
			continue
		}
		held, err := readCertificates(file.path)
		if err != nil {
			n.fail(file.setting+": "+err.Error(), "Name a readable file of PEM certificates.")
		} else if certificate := file.pick(held, byExpiry); judgeExpiry(n, file.setting, certificate) {
			n.ok("%s is valid for %s more", file.setting, span(time.Until(certificate.NotAfter)))
		}
	}
	if len(n.findings) == 0 {
		n.skip("no tls setting names a file")
	}
}

func readCertificates(path string) (held []*x509.Certificate, _ error) {
	text, err := os.ReadFile(path) //nolint:gosec // The operator names the file.
	if err != nil {
		return nil, err
	}
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if certificate, err := x509.ParseCertificate(block.Bytes); err == nil {
			held = append(held, certificate)
		}
	}
	if len(held) == 0 {
		return nil, fmt.Errorf("%s holds no certificate", path)
	}
	return held, nil
}

func judgeExpiry(n *notes, whose string, certificate *x509.Certificate) (sound bool) {
	const renew = "Renew it. Bonafide's services read a replaced file without a restart."
	subject, left := fmt.Sprintf("the certificate %q of %s", certificate.Subject, whose), time.Until(certificate.NotAfter)
	switch {
	case left <= 0:
		n.fail(subject+" expired "+span(left)+" ago", renew)
	case time.Now().Before(certificate.NotBefore):
		n.fail(subject+" is not valid until "+certificate.NotBefore.UTC().Format(time.RFC3339), "Check the clocks of this machine and of the one that issued it.")
	case left < min(expiryNotice, certificate.NotAfter.Sub(certificate.NotBefore)/4):
		n.warn(subject+" expires in "+span(left), renew)
	default:
		return true
	}
	return false
}

// judgeChain looks at what a server presented, which a file on this machine may not be.
func judgeChain(n *notes, server string, state *tls.ConnectionState) {
	if state == nil || len(state.PeerCertificates) == 0 {
		return
	}
	chain := state.PeerCertificates
	if len(state.VerifiedChains) > 0 {
		chain = state.VerifiedChains[0]
	}
	judgeExpiry(n, server, slices.MinFunc(chain, byExpiry))
}

// judgeConnection also warns of a connection that crosses a network in the clear.
func judgeConnection(n *notes, server string, conn net.Conn, howToSecure string) {
	if secure, isTLS := conn.(*tls.Conn); isTLS {
		judgeChain(n, server, new(secure.ConnectionState()))
	} else {
		judgePlain(n, server, conn.RemoteAddr().String(), howToSecure)
	}
}

func judgePlain(n *notes, server, address, howToSecure string) {
	if at, err := netip.ParseAddrPort(address); err == nil && !at.Addr().IsLoopback() {
		n.warn("the connection to "+server+" is not encrypted", howToSecure)
	}
}
