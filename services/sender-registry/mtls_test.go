package senderregistry_test

import (
	"context"
	"crypto/tls"
	"net/http"
	"testing"

	"connectrpc.com/connect"
	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	reflectionv1 "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/internal/testpki"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
)

const (
	listedDNS = "router.example.test"
	listedURI = "spiffe://example.test/ns/sms/sa/router"
)

func httpsClient(t *testing.T, cfg *tls.Config) *http.Client {
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: cfg}}
	t.Cleanup(client.CloseIdleConnections)
	return client
}

// startSecured runs a replica with a certificate from servers, that lists two clients of clients.
func startSecured(t *testing.T, env *testenv.Env, servers, clients *testpki.Identity) senderregistry.Config {
	cfg := senderregistry.DefaultConfig()
	cfg.Shared = env.Config(senderregistry.Name)
	cfg.Listen, cfg.LookupListen, cfg.GRPCListen = env.Address(), env.Address(), env.Address()
	cfg.DNS.Resolvers = []string{"127.0.0.1:1", "127.0.0.1:2"}
	cfg.Shared.TLS, cfg.LookupClients = servers.Issue().Settings(), []string{listedDNS, listedURI}
	cfg.Shared.TLS.ClientCAPath = clients.CertPath

	ctx, cancel := context.WithCancel(context.Background())
	exited := make(chan error, 1)
	go func() { exited <- senderregistry.Run(ctx, cfg) }()
	t.Cleanup(func() {
		cancel()
		assert.NoError(t, <-exited)
	})
	probe := httpsClient(t, servers.Trust(nil))
	testenv.Await(t, "the replica to be ready", func() bool {
		require.Empty(t, exited)
		return statusOf(t, probe, "https://"+cfg.Listen+"/readyz") == http.StatusOK
	})
	return cfg
}

func statusOf(t *testing.T, client *http.Client, url string) int {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	require.NoError(t, err)
	response, err := client.Do(request)
	if err != nil {
		return 0
	}
	require.NoError(t, response.Body.Close())
	return response.StatusCode
}

func dial(t *testing.T, address string, with credentials.TransportCredentials) *grpc.ClientConn {
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(with))
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, conn.Close()) })
	return conn
}

// firstReply returns the outcome of any kind of call, up to its first message.
func firstReply(ctx context.Context, conn *grpc.ClientConn, procedure string, request, reply proto.Message) codes.Code {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := conn.NewStream(ctx, &grpc.StreamDesc{ServerStreams: true}, procedure)
	if err != nil {
		return status.Code(err)
	}
	_ = stream.SendMsg(request) // RecvMsg gives the reason for a failure.
	return status.Code(stream.RecvMsg(reply))
}

func TestTheLookUpPortsAdmitListedCertificates(t *testing.T) {
	t.Parallel()
	env, servers, clients := testenv.New(t), testpki.NewAuthority(t), testpki.NewAuthority(t)
	cfg := startSecured(t, env, servers, clients)
	listed, named := clients.Issue(testpki.Named(listedDNS)), testpki.Named(listedDNS, listedURI)
	service := env.Token(testenv.Staff("router", auth.RoleService))
	question := &senderv1.VerifyRequest{SenderId: "ACME", TenantId: uuid.NewString()}
	verifyOverHTTP1 := func(t *testing.T, address string, holder *testpki.Identity, token string) codes.Code {
		ctx, call := connect.NewClientContext(t.Context())
		if token != "" {
			call.RequestHeader().Set("Authorization", "Bearer "+token)
		}
		_, err := senderv1connect.NewSenderIdRegistryServiceClient(httpsClient(t, servers.Trust(holder)), "https://"+address).Verify(ctx, question)
		if err == nil {
			return codes.OK
		}
		return codes.Code(connect.CodeOf(err))
	}

	for name, c := range map[string]struct {
		holder *testpki.Identity
		token  string
		want   codes.Code
	}{
		"a DNS name":                 {listed, "", codes.OK},
		"a DNS name in another case": {clients.Issue(testpki.Named("other.test", "Router.Example.Test")), "", codes.OK},
		"a SPIFFE id":                {clients.Issue(testpki.Named(listedURI)), "", codes.OK},
		"through an intermediate":    {clients.Issue(testpki.Authority).Issue(named), "", codes.OK},
		"a token alone":              {nil, service, codes.OK},
		"a token, and a stranger":    {testpki.NewAuthority(t).Issue(), service, codes.OK},
		"nothing":                    {nil, "", codes.Unauthenticated},
		"unlisted":                   {clients.Issue(testpki.Named("x."+listedDNS, listedURI+"/x")), "", codes.PermissionDenied},
		"a wildcard":                 {clients.Issue(testpki.Named("*.example.test")), "", codes.PermissionDenied},
		"the servers' authority":     {servers.Issue(named), "", codes.Unauthenticated},
		"expired":                    {clients.Issue(named, testpki.Expired), "", codes.Unauthenticated},
		"only for a server":          {clients.Issue(named, testpki.ServerOnly), "", codes.Unauthenticated},
		"signed by a mere client":    {clients.Issue().Issue(named), "", codes.Unauthenticated},
		"listed, for a tenant":       {listed, env.Token(testenv.Tenant()), codes.PermissionDenied},
	} {
		t.Run(name, func(t *testing.T) {
			assert.Equal(t, c.want, verifyOverHTTP1(t, cfg.LookupListen, c.holder, c.token))
			ctx := t.Context()
			if c.token != "" {
				ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+c.token)
			}
			for _, port := range []string{cfg.LookupListen, cfg.GRPCListen} {
				conn := dial(t, port, credentials.NewTLS(servers.Trust(c.holder)))
				assert.Equal(t, c.want, firstReply(ctx, conn, verifyPath, question, new(senderv1.VerifyResponse)), "Verify")
				assert.Equal(t, c.want, firstReply(ctx, conn, senderv1connect.SenderIdRegistryServiceWatchProcedure, new(senderv1.WatchRequest), new(senderv1.WatchResponse)), "Watch")
				assert.Equal(t, c.want, firstReply(ctx, conn, reflectionv1.ServerReflection_ServerReflectionInfo_FullMethodName,
					&reflectionv1.ServerReflectionRequest{MessageRequest: &reflectionv1.ServerReflectionRequest_ListServices{}}, new(reflectionv1.ServerReflectionResponse)), "reflection")
				_, err := healthv1.NewHealthClient(conn).Check(ctx, new(healthv1.HealthCheckRequest))
				assert.NoError(t, err, "health is for anybody")
			}
		})
	}

	t.Run("the main port takes only tokens", func(t *testing.T) {
		assert.Equal(t, codes.Unauthenticated, verifyOverHTTP1(t, cfg.Listen, listed, ""))
		assert.Equal(t, codes.OK, verifyOverHTTP1(t, cfg.Listen, nil, service))
	})
	t.Run("probes need no certificate", func(t *testing.T) {
		for _, port := range []string{cfg.Listen, cfg.LookupListen} {
			for _, path := range []string{"/healthz", "/readyz", "/metrics"} {
				assert.Equal(t, http.StatusOK, statusOf(t, httpsClient(t, servers.Trust(nil)), "https://"+port+path))
			}
		}
	})
	t.Run("no port speaks in the clear", func(t *testing.T) {
		for _, port := range []string{cfg.Listen, cfg.LookupListen, cfg.GRPCListen} {
			assert.NotEqual(t, http.StatusOK, statusOf(t, httpsClient(t, nil), "http://"+port+"/healthz"))
			_, err := healthv1.NewHealthClient(dial(t, port, insecure.NewCredentials())).Check(t.Context(), new(healthv1.HealthCheckRequest))
			assert.Equal(t, codes.Unavailable, status.Code(err))
		}
	})
}
