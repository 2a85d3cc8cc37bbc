package lookup

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net/http"
	"time"

	"connectrpc.com/grpchealth"
	"connectrpc.com/grpcreflect"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/encoding/proto"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/status"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
)

const (
	serviceName     = senderv1connect.SenderIdRegistryServiceName
	maxMessageBytes = 2 << 20
	maxHeaderBytes  = 32 << 10
	readTimeout     = 10 * time.Second

	// watchTimeout applies only behind the gateway, where every route has one.
	watchTimeout = 24 * time.Hour

	// maxConnectionAge makes clients connect again, so that a new replica gets its share.
	maxConnectionAge = 5 * time.Minute
	// minPingInterval is below the 10 seconds that are the least grpc-go's clients can be set to.
	minPingInterval = time.Second

	maxStreamsPerConnection = 1000
	streamWorkers           = 128
)

var (
	// platformRoles may ask on behalf of any tenant.
	platformRoles = []auth.Role{auth.RoleService, auth.RoleAdmin, auth.RoleReviewer}
	servicesOnly  = auth.WithRole(auth.RoleService)
)

// Ports puts a Service on the network. The two look-up ports leave out the
// router's per-request log line and histogram, which cost more than the look-up.
type Ports struct {
	Service      *Service
	Authenticate rest.Authenticator
	Ready        func(context.Context) error
	// TLS is the gRPC port's, or nil. Clients may call the look-up ports without a token.
	TLS     *tls.Config
	Clients auth.ClientList
	// Gate is shared by the two look-up ports.
	Gate   *rest.Gate
	Log    *slog.Logger
	Tracer trace.Tracer
}

// Register serves the RPCs behind the gateway, where tenants may call them too.
func (p *Ports) Register(router *rest.Router) {
	path, handler := p.connectHandler()
	router.HandleRPC(path, auth.WithScope(auth.ScopeSenderVerify).Or(auth.WithRole(platformRoles...)), handler, rest.Limits{BodyBytes: 2 * maxMessageBytes})
	router.HandleRPC(senderv1connect.SenderIdRegistryServiceWatchProcedure, servicesOnly, handler, rest.Limits{Timeout: watchTimeout})
}

// Connect returns the handler of the port that speaks Connect, gRPC and gRPC-Web.
func (p *Ports) Connect() http.Handler {
	mux := http.NewServeMux()
	path, handler := p.connectHandler()
	mux.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
		ctx, err := p.enter(r.Context(), r.URL.Path, r.Header.Get("Authorization"), r.Header.Get("Traceparent"))
		if err != nil {
			rest.WriteError(w, r, err)
			return
		}
		defer p.leave(ctx)
		handler.ServeHTTP(w, r.WithContext(ctx))
	})
	edge := rest.RPCEdge(p.Log, maxMessageBytes)
	reflector := grpcreflect.NewStaticReflector(serviceName, grpchealth.HealthV1ServiceName)
	mux.Handle(p.guardReflection(grpcreflect.NewHandlerV1(reflector, edge)))
	mux.Handle(p.guardReflection(grpcreflect.NewHandlerV1Alpha(reflector, edge)))
	mux.Handle(grpchealth.NewHandler(connectHealth{p}, edge))
	return http.MaxBytesHandler(mux, 2*maxMessageBytes)
}

func (p *Ports) connectHandler() (string, http.Handler) {
	return senderv1connect.NewSenderIdRegistryServiceHandler(p.Service, rest.RPCEdge(p.Log, maxMessageBytes))
}

// GRPC returns the server of the port that speaks only gRPC, and is faster for it.
func (p *Ports) GRPC() *grpc.Server {
	server := grpc.NewServer(
		p.grpcSecurity(),
		grpc.StreamInterceptor(p.guardGRPCReflection),
		grpc.MaxRecvMsgSize(maxMessageBytes),
		grpc.MaxHeaderListSize(maxHeaderBytes),
		grpc.InTapHandle((&deadlines{timeout: readTimeout}).attach),
		grpc.ForceServerCodecV2(codec{encoding.GetCodecV2(proto.Name)}),
		grpc.MaxConcurrentStreams(maxStreamsPerConnection),
		grpc.ConnectionTimeout(readTimeout),
		// No grace is set, so a Watch stays on its old connection for as long as it lasts.
		grpc.KeepaliveParams(keepalive.ServerParameters{MaxConnectionAge: maxConnectionAge}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: minPingInterval, PermitWithoutStream: true}),
		// A fresh goroutine for each call would grow its stack anew each time.
		grpc.NumStreamWorkers(streamWorkers),
	)
	// Described by hand: generated stubs would make every user of the messages
	// depend on grpc-go.
	server.RegisterService(&grpc.ServiceDesc{
		ServiceName: serviceName,
		Methods: []grpc.MethodDesc{
			unary(p, "Verify", p.Service.answer),
			unary(p, "BatchVerify", p.Service.BatchVerify),
			unary(p, "GetReputation", p.Service.GetReputation),
		},
		Streams: []grpc.StreamDesc{{StreamName: "Watch", ServerStreams: true, Handler: p.watchOverGRPC}},
	}, nil)
	healthv1.RegisterHealthServer(server, grpcHealth{ports: p})
	reflection.Register(server)
	return server
}

func unary[Request, Response any](p *Ports, method string, call func(context.Context, *Request) (*Response, error)) grpc.MethodDesc {
	procedure := "/" + serviceName + "/" + method
	return grpc.MethodDesc{MethodName: method, Handler: func(_ any, ctx context.Context, decode func(any) error, _ grpc.UnaryServerInterceptor) (any, error) { //nolint:revive // The signature is grpc-go's.
		ctx, err := p.enterGRPC(ctx, procedure)
		if err != nil {
			return nil, apierror.From(err)
		}
		defer p.leave(ctx)
		request := new(Request)
		if err := decode(request); err != nil {
			return nil, err
		}
		response, err := call(ctx, request)
		if err != nil {
			return nil, apierror.From(err)
		}
		return response, nil
	}}
}

func (p *Ports) watchOverGRPC(_ any, stream grpc.ServerStream) error {
	ctx, err := p.enterGRPC(stream.Context(), senderv1connect.SenderIdRegistryServiceWatchProcedure)
	if err == nil {
		defer p.leave(ctx)
		err = p.Service.watch(ctx, func(message *senderv1.WatchResponse) error { return stream.SendMsg(message) })
	}
	return apierror.From(err)
}

func (p *Ports) enterGRPC(ctx context.Context, procedure string) (context.Context, error) {
	return p.enter(ctx, procedure, header(ctx, "authorization"), header(ctx, telemetry.TraceparentHeader))
}

func header(ctx context.Context, name string) string {
	if values := metadata.ValueFromIncomingContext(ctx, name); len(values) > 0 {
		return values[0]
	}
	return ""
}

// enter admits a call to a look-up port, which must then leave. It joins the
// caller's trace but starts none: that would be one for every message on the network.
func (p *Ports) enter(ctx context.Context, procedure, authorization, traceparent string) (context.Context, error) {
	caller, err := p.identify(ctx, authorization)
	if err != nil {
		return ctx, err
	}
	if err := servicesOnly(caller); err != nil {
		return ctx, err
	}
	if err := p.Gate.Enter(); err != nil {
		return ctx, err
	}
	if traceparent != "" {
		ctx, _ = p.Tracer.Start(telemetry.ContinueTrace(ctx, traceparent), procedure, trace.WithSpanKind(trace.SpanKindServer))
	}
	return auth.NewContext(ctx, caller), nil
}

func (p *Ports) leave(ctx context.Context) {
	trace.SpanFromContext(ctx).End()
	p.Gate.Leave()
}

func isOurService(name string) bool { return name == "" || name == serviceName }

type connectHealth struct{ ports *Ports }

func (h connectHealth) Check(ctx context.Context, request *grpchealth.CheckRequest) (*grpchealth.CheckResponse, error) {
	if !isOurService(request.Service) {
		return nil, apierror.NotFound("service")
	}
	response := &grpchealth.CheckResponse{Status: grpchealth.StatusNotServing}
	if h.ports.Ready(ctx) == nil {
		response.Status = grpchealth.StatusServing
	}
	return response, nil
}

type grpcHealth struct {
	healthv1.UnimplementedHealthServer
	ports *Ports
}

func (h grpcHealth) Check(ctx context.Context, request *healthv1.HealthCheckRequest) (*healthv1.HealthCheckResponse, error) {
	if !isOurService(request.GetService()) {
		return nil, status.Error(codes.NotFound, "no such service")
	}
	response := &healthv1.HealthCheckResponse{Status: healthv1.HealthCheckResponse_NOT_SERVING}
	if h.ports.Ready(ctx) == nil {
		response.Status = healthv1.HealthCheckResponse_SERVING
	}
	return response, nil
}
