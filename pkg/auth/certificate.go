package auth

import (
	"crypto/x509"
	"slices"
	"strings"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
)

// ClientList admits, as services, the holders of certain certificates.
type ClientList struct {
	// Names are DNS names and URIs, such as SPIFFE ids, that a certificate must have
	// among its subject alternative names. There are no wildcards.
	Names []string
	// Trust checks a chain, leaf first.
	Trust func([]*x509.Certificate) error
}

// Admit returns the caller whose handshake proved that it holds chain. It is slow,
// and meant to be called once for a connection.
func (l ClientList) Admit(chain []*x509.Certificate) (*Principal, error) {
	if len(chain) == 0 {
		return nil, apierror.Unauthorized("credentials are missing; send Authorization: Bearer … or a client certificate")
	}
	if err := l.Trust(chain); err != nil {
		return nil, apierror.Unauthorized("the client certificate is not trusted: %v", err)
	}
	for _, name := range l.Names {
		if hasName(chain[0], name) {
			return &Principal{Subject: name, Roles: []Role{RoleService}}, nil
		}
	}
	return nil, apierror.Forbidden("the client certificate has no DNS or URI name that is listed")
}

func hasName(leaf *x509.Certificate, name string) bool {
	for _, uri := range leaf.URIs {
		if uri.String() == name {
			return true
		}
	}
	return !strings.Contains(name, ":") && slices.ContainsFunc(leaf.DNSNames, func(dns string) bool { return strings.EqualFold(dns, name) })
}
