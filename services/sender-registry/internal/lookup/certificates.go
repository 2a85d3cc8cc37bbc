package lookup

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"strings"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/peer"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

// holder returns who holds a connection's certificate. The answer is worked out
// once for the connection, so a call costs no more than finding it.
type holder func() (*auth.Principal, error)

type holderKey struct{}

func (p *Ports) listsClients() bool { return len(p.Clients.Names) > 0 }

// holderOf waits for the first call, by when the handshake is over.
func (p *Ports) holderOf(state func() tls.ConnectionState) holder {
	return sync.OnceValues(func() (*auth.Principal, error) { return p.Clients.Admit(state().PeerCertificates) })
}

// identify goes by the token where there is one: a listed proxy that passes on a
// tenant's token must not lend it its own rights.
func (p *Ports) identify(ctx context.Context, authorization string) (*auth.Principal, error) {
	if authorization == "" {
		if caller, ok := peer.FromContext(ctx); ok {
			if info, ok := caller.AuthInfo.(*grpcHolder); ok {
				return info.holder()
			}
		} else if held, ok := ctx.Value(holderKey{}).(holder); ok {
			return held()
		}
	}
	return p.Authenticate(ctx, auth.Bearer(authorization))
}

// mayReflect closes reflection along with the rest once clients are listed.
func (p *Ports) mayReflect(ctx context.Context, authorization string) error {
	if !p.listsClients() {
		return nil
	}
	caller, err := p.identify(ctx, authorization)
	if err != nil {
		return err
	}
	return servicesOnly(caller)
}

func (p *Ports) guardReflection(path string, next http.Handler) (string, http.Handler) {
	return path, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := p.mayReflect(r.Context(), r.Header.Get("Authorization")); err != nil {
			rest.WriteError(w, r, err)
			return
		}
		next.ServeHTTP(w, r)
	})
}

func (p *Ports) guardGRPCReflection(server any, stream grpc.ServerStream, info *grpc.StreamServerInfo, next grpc.StreamHandler) error {
	if strings.HasPrefix(info.FullMethod, "/grpc.reflection.") {
		if err := p.mayReflect(stream.Context(), header(stream.Context(), "authorization")); err != nil {
			return apierror.From(err)
		}
	}
	return next(server, stream)
}

// askForCertificate leaves the judging to Clients. A handshake that failed on a bad
// certificate would tell its holder nothing, and shut out a token that came with it.
const askForCertificate = tls.RequestClientCert

// AcceptCertificates prepares the server that Connect's handler is given to.
func (p *Ports) AcceptCertificates(server *http.Server) {
	if !p.listsClients() {
		return
	}
	server.TLSConfig.ClientAuth = askForCertificate
	server.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		return context.WithValue(ctx, holderKey{}, p.holderOf(conn.(*tls.Conn).ConnectionState))
	}
}

func (p *Ports) grpcSecurity() grpc.ServerOption {
	switch {
	case p.TLS == nil:
		return grpc.EmptyServerOption{}
	case !p.listsClients():
		return grpc.Creds(credentials.NewTLS(p.TLS))
	}
	asking := p.TLS.Clone()
	asking.ClientAuth = askForCertificate
	return grpc.Creds(grpcHandshake{credentials.NewTLS(asking), p})
}

type grpcHandshake struct {
	credentials.TransportCredentials
	ports *Ports
}

type grpcHolder struct {
	credentials.TLSInfo
	holder holder
}

func (h grpcHandshake) ServerHandshake(plain net.Conn) (net.Conn, credentials.AuthInfo, error) {
	conn, info, err := h.TransportCredentials.ServerHandshake(plain)
	if err != nil {
		return nil, nil, err
	}
	secured := info.(credentials.TLSInfo)
	return conn, &grpcHolder{secured, h.ports.holderOf(func() tls.ConnectionState { return secured.State })}, nil
}
