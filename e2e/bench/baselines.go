package main

import (
	"context"
	"errors"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"time"

	"connectrpc.com/connect"
	"github.com/redis/go-redis/v9"
	"google.golang.org/grpc"

	"github.com/bonafide-trust/bonafide/internal/gcpace"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
)

// baselineVariable makes this program one of the servers that Verify is compared with.
const baselineVariable = "BENCH_BASELINE"

const (
	emptyGRPC    = "grpc"
	emptyConnect = "connect"
	redisDesign  = "redis"

	verifyProcedure = senderv1connect.SenderIdRegistryServiceVerifyProcedure
)

func (c *cluster) startBaseline(ctx context.Context, kind string) (address string, _ *process, _ error) {
	self, err := os.Executable()
	if err != nil {
		return "", nil, err
	}
	address = freeAddress()
	cmd := exec.CommandContext(ctx, self, address, c.redisURL) //nolint:gosec // It is this program.
	cmd.Env = []string{baselineVariable + "=" + kind}
	started, err := c.launch(ctx, cmd, func() bool {
		conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
		return err == nil && conn.Close() == nil
	})
	return address, started, err
}

// serveBaseline checks no token and validates nothing. It has the same collector
// pacing and worker pool as the registry, so that those earn the registry nothing.
func serveBaseline(kind, address, redisURL string) error {
	ctx := context.Background()
	go gcpace.Run(ctx)
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return err
	}
	if kind == emptyGRPC {
		server := grpc.NewServer(grpc.NumStreamWorkers(128))
		server.RegisterService(&grpc.ServiceDesc{ServiceName: senderv1connect.SenderIdRegistryServiceName, Methods: []grpc.MethodDesc{{
			MethodName: "Verify",
			Handler: func(_ any, _ context.Context, decode func(any) error, _ grpc.UnaryServerInterceptor) (any, error) { //nolint:revive // The signature is grpc-go's.
				return &senderv1.VerifyResponse{}, decode(&senderv1.VerifyRequest{})
			},
		}}}, nil)
		return server.Serve(listener)
	}

	verify := func(context.Context, *senderv1.VerifyRequest) (*senderv1.VerifyResponse, error) {
		return &senderv1.VerifyResponse{}, nil
	}
	if kind == redisDesign {
		cache, err := connectRedis(redisURL)
		if err != nil {
			return err
		}
		verify = cachedRegistry{cache}.verify
	}
	server := &http.Server{
		Handler:           connect.NewUnaryHandlerSimple(verifyProcedure, verify, connect.WithCompressMinBytes(8<<10)),
		Protocols:         new(http.Protocols),
		ReadHeaderTimeout: time.Minute,
	}
	server.Protocols.SetUnencryptedHTTP2(true)
	return server.Serve(listener)
}

// cachedRegistry is the usual design at its best: one GET a call, and never a miss
// that goes on to Postgres.
type cachedRegistry struct{ cache *redis.Client }

func (c cachedRegistry) verify(ctx context.Context, request *senderv1.VerifyRequest) (*senderv1.VerifyResponse, error) {
	entry, err := c.cache.Get(ctx, request.GetSenderId()).Result()
	if errors.Is(err, redis.Nil) {
		return &senderv1.VerifyResponse{Status: senderv1.RegistryStatus_REGISTRY_STATUS_UNKNOWN}, nil
	}
	tenant, orgName, _ := strings.Cut(entry, " ")
	response := &senderv1.VerifyResponse{Status: senderv1.RegistryStatus_REGISTRY_STATUS_ACTIVE, RegistrantOrgName: orgName}
	if tenant != request.GetTenantId() {
		response.Status = senderv1.RegistryStatus_REGISTRY_STATUS_TENANT_MISMATCH
	}
	return response, err
}

func (c cachedRegistry) fill(ctx context.Context, r register) error {
	var pairs []string
	for i := range r.size {
		if pairs = append(pairs, r.value(i), r.tenant(i).String()+" "+r.orgName(i)); len(pairs) == 10_000 || i == r.size-1 {
			if err := c.cache.MSet(ctx, pairs).Err(); err != nil {
				return err
			}
			pairs = pairs[:0]
		}
	}
	return nil
}

func connectRedis(url string) (*redis.Client, error) {
	options, err := redis.ParseURL(url)
	if err != nil {
		return nil, err
	}
	options.PoolSize = connections * streamsOnEach
	return redis.NewClient(options), nil
}
