package resolvers

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"time"

	"github.com/bonafide-trust/bonafide/internal/durable"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/keyfile"
)

// ServerName is the name in the resolvers' certificate.
const ServerName = "resolver.sandbox.test"

// NewCertificate returns a self-signed certificate, which it keeps at path for
// clients to trust until it is about to expire.
func NewCertificate(path, keyPath string) (tls.Certificate, error) {
	if kept, err := tls.LoadX509KeyPair(path, keyPath); err == nil && kept.Leaf.NotAfter.After(time.Now().AddDate(0, 1, 0)) {
		return kept, nil
	}
	key, err := keyfile.Replace(keyPath, func() (*ecdsa.PrivateKey, error) { return ecdsa.GenerateKey(elliptic.P256(), rand.Reader) })
	if err != nil {
		return tls.Certificate{}, err
	}
	template := &x509.Certificate{
		Subject:     pkix.Name{CommonName: ServerName},
		DNSNames:    []string{ServerName},
		NotBefore:   time.Now().Add(-time.Hour),
		NotAfter:    time.Now().AddDate(1, 0, 0),
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	if err != nil {
		return tls.Certificate{}, err
	}
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}, durable.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}))
}
