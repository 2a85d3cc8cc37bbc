package lookup

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"testing"

	"github.com/stretchr/testify/assert"
	"google.golang.org/grpc/peer"

	"github.com/bonafide-trust/bonafide/pkg/auth"
)

func TestACertificateIsJudgedOnceForAConnection(t *testing.T) {
	judged := 0
	ports := &Ports{Clients: auth.ClientList{Names: []string{"router"}, Trust: func([]*x509.Certificate) error { judged++; return nil }}}
	connection := func() holder {
		return ports.holderOf(func() tls.ConnectionState {
			return tls.ConnectionState{PeerCertificates: []*x509.Certificate{{DNSNames: []string{"router"}}}}
		})
	}
	for _, ctx := range []context.Context{
		context.WithValue(t.Context(), holderKey{}, connection()),
		peer.NewContext(t.Context(), &peer.Peer{AuthInfo: &grpcHolder{holder: connection()}}),
	} {
		var caller *auth.Principal
		assert.Zero(t, testing.AllocsPerRun(100, func() { caller, _ = ports.identify(ctx, "") }))
		assert.Equal(t, "router", caller.Subject)
	}
	assert.Equal(t, 2, judged)
}
