package lookup

import (
	"context"
	"log/slog"
	"net/http"
	"time"

	"connectrpc.com/grpchealth"
	"connectrpc.com/grpcreflect"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/status"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
)

const (
	serviceName     = senderv1connect.SenderIdRegistryServiceName
	maxMessageBytes = 2 << 20
	readTimeout     = 10 * time.Second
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
	Log          *slog.Logger
	Tracer       trace.Tracer
}

// Register serves the RPCs behind the gateway, where tenants may call them too.
func (p *Ports) Register(router *rest.Router) {
	path, handler := p.connectHandler()
	router.HandleRPC(path, auth.WithScope(auth.ScopeSenderVerify).Or(auth.WithRole(platformRoles...)), handler, rest.Limits{BodyBytes: 2 * maxMessageBytes})
}

// Connect returns the handler of the port that speaks Connect, gRPC and gRPC-Web.
func (p *Ports) Connect() http.Handler {
	mux := http.NewServeMux()
	path, handler := p.connectHandler()
	mux.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
		_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(readTimeout))
		ctx, end, err := p.enter(r.Context(), r.URL.Path, r.Header.Get("Authorization"), r.Header.Get("Traceparent"))
		defer end()
		if err != nil {
			rest.WriteError(w, r, err)
			return
		}
		handler.ServeHTTP(w, r.WithContext(ctx))
	})
	edge := rest.RPCEdge(p.Log, maxMessageBytes)
	reflector := grpcreflect.NewStaticReflector(serviceName, grpchealth.HealthV1ServiceName)
	mux.Handle(grpcreflect.NewHandlerV1(reflector, edge))
	mux.Handle(grpcreflect.NewHandlerV1Alpha(reflector, edge))
	mux.Handle(grpchealth.NewHandler(connectHealth{p}, edge))
	return mux
}

func (p *Ports) connectHandler() (string, http.Handler) {
	return senderv1connect.NewSenderIdRegistryServiceHandler(p.Service, rest.RPCEdge(p.Log, maxMessageBytes))
}

// GRPC returns the server of the port that speaks only gRPC, and is faster for it.
func (p *Ports) GRPC() *grpc.Server {
	server := grpc.NewServer(grpc.MaxRecvMsgSize(maxMessageBytes), grpc.ConnectionTimeout(readTimeout))
	// Described by hand: generated stubs would make every user of the messages
	// depend on grpc-go.
	server.RegisterService(&grpc.ServiceDesc{
		ServiceName: serviceName,
		Methods: []grpc.MethodDesc{
			unary(p, "Verify", p.Service.Verify),
			unary(p, "BatchVerify", p.Service.BatchVerify),
			unary(p, "GetReputation", p.Service.GetReputation),
		},
	}, nil)
	healthv1.RegisterHealthServer(server, grpcHealth{ports: p})
	reflection.Register(server)
	return server
}

func unary[Request, Response any](p *Ports, method string, call func(context.Context, *Request) (*Response, error)) grpc.MethodDesc {
	procedure := "/" + serviceName + "/" + method
	return grpc.MethodDesc{MethodName: method, Handler: func(_ any, ctx context.Context, decode func(any) error, _ grpc.UnaryServerInterceptor) (any, error) { //nolint:revive // The signature is grpc-go's.
		ctx, end, err := p.enter(ctx, procedure, header(ctx, "authorization"), header(ctx, telemetry.TraceparentHeader))
		defer end()
		if err != nil {
			return nil, apierror.From(err)
		}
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

func header(ctx context.Context, name string) string {
	if values := metadata.ValueFromIncomingContext(ctx, name); len(values) > 0 {
		return values[0]
	}
	return ""
}

// enter admits a call to a look-up port. It joins the caller's trace but starts
// none: that would be one for every message on the network.
func (p *Ports) enter(ctx context.Context, procedure, authorization, traceparent string) (_ context.Context, end func(), err error) {
	end = func() {}
	if traceparent != "" {
		var span trace.Span
		ctx, span = p.Tracer.Start(telemetry.ContinueTrace(ctx, traceparent), procedure, trace.WithSpanKind(trace.SpanKindServer))
		end = func() { span.End() }
	}
	caller, err := p.Authenticate(ctx, auth.Bearer(authorization))
	if err != nil {
		return ctx, end, err
	}
	return auth.NewContext(ctx, caller), end, servicesOnly(caller)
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
