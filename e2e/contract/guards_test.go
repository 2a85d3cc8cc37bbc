package contract

import (
	"cmp"
	"context"
	"encoding/base64"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	_ "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	reflectionv1 "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/known/emptypb"

	_ "github.com/bonafide-trust/bonafide/internal/settings" // Every service, and so every message.
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/input"
)

func testGuardsAreWhole(t *testing.T, w *world) {
	assert.ElementsMatch(t, input.Strings(auth.Scopes), scopes)
	assert.ElementsMatch(t, input.Strings(auth.Roles), roles)

	served, operations := w.servedPatterns(), w.Operations()
	assertSame(t, "a service", slices.Collect(maps.Keys(served)), "in the table of guards", slices.Collect(maps.Keys(guards)))
	for name, patterns := range served {
		var routes []string
		for _, pattern := range patterns {
			if rpcService, whole := strings.CutSuffix(pattern, "/"); whole && isRPC(pattern) {
				routes = append(routes, proceduresOf(t, rpcService[1:])...)
			} else {
				routes = append(routes, pattern)
			}
		}
		assertSame(t, "served by "+name, routes, "in the table of guards", routesOf(guards[name]))

		for _, g := range guards[name] {
			if slices.ContainsFunc(g.admits, func(who string) bool { return slices.Contains(scopes, who) }) {
				assert.NotZero(t, g.tenancy, "the table does not say what another tenant gets from %s", g.route)
			}
			if operation := operations[g.route]; operation != nil {
				assert.ElementsMatch(t, g.admits, operation.Extensions["x-access"], "/openapi.json names other callers for %s", g.route)
			}
		}
	}
}

func routesOf(table []guard) (routes []string) {
	for _, g := range table {
		routes = append(routes, g.route)
	}
	return routes
}

func proceduresOf(t *testing.T, rpcService string) (procedures []string) {
	found, err := protoregistry.GlobalFiles.FindDescriptorByName(protoreflect.FullName(rpcService))
	require.NoError(t, err, rpcService)
	methods := found.(protoreflect.ServiceDescriptor).Methods()
	for i := range methods.Len() {
		procedures = append(procedures, fmt.Sprintf("/%s/%s", rpcService, methods.Get(i).Name()))
	}
	return procedures
}

// caller is someone who tries every door.
type caller struct {
	name string
	// holds is a scope or a role, or empty for someone whom nobody vouches for.
	holds      string
	lacksAddon bool
	// key is sent to the gateway, and token to the services' own ports.
	key, token string
}

func (w *world) callers() []caller {
	var all []caller
	add := func(c caller, fields string) {
		c.key = w.newKey(fields)
		c.token = w.call(w.As(c.key), "POST /oauth/token").field("access_token")
		all = append(all, c)
	}
	for _, scope := range scopes {
		add(caller{name: scope, holds: scope}, `"tenantId": "$otherTenant", "scopes": ["`+scope+`"]`)
	}
	add(caller{name: "a tenant without add-ons", holds: identityRead, lacksAddon: true}, `"tenantId": "$plainTenant", "scopes": ["identity:read"]`)
	for _, role := range roles {
		add(caller{name: role, holds: role}, `"roles": ["`+role+`"]`)
	}

	adminToken := strings.Split(w.call(w.As(w.Keys.Admin), "POST /oauth/token").field("access_token"), ".")
	unsigned := base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + adminToken[1] + "."
	spliced := adminToken[0] + "." + adminToken[1] + "." + strings.Split(all[0].token, ".")[2]
	return append(all,
		caller{name: "no credentials"},
		caller{name: "an unsigned token", key: unsigned, token: unsigned},
		caller{name: "a token with another's signature", key: spliced, token: spliced},
		caller{name: "a revoked key, or a good one sent past the gateway", key: w.known["secret"], token: w.Keys.Admin},
	)
}

type verdict string

const (
	admitted        verdict = "admitted"
	unauthenticated verdict = "unauthenticated"
	forbidden       verdict = "forbidden"
	noSuchRoute     verdict = "no such route"
)

func (g guard) verdictOn(c caller) verdict {
	switch {
	case slices.Contains(g.admits, anyone):
		return admitted
	case c.holds == "":
		return unauthenticated
	case g.needsAddon && c.lacksAddon:
		return forbidden
	case slices.Contains(g.admits, anyKey), slices.Contains(g.admits, c.holds):
		return admitted
	}
	return forbidden
}

func testAccess(t *testing.T, w *world) {
	callers, gateway := w.callers(), w.dial(w.URL)
	for name, table := range guards {
		direct := w.dial(w.Services[name])
		for _, g := range table {
			for _, c := range callers {
				atGateway := g.verdictOn(c)
				if g.internal {
					atGateway = noSuchRoute
				}
				assert.Equal(t, atGateway, w.knock(gateway, w.As(c.key), c.key, g.route), "%s at the gateway, by %s", g.route, c.name)
				if name != "gateway" {
					client := testenv.NewClient(t, w.Services[name], c.token)
					assert.Equal(t, g.verdictOn(c), w.knock(direct, client, c.token, g.route), "%s at %s, by %s", g.route, name, c.name)
				}
			}
		}
	}
}

func testLookupPorts(t *testing.T, w *world) {
	callers := w.callers()
	for _, address := range []string{w.LookupURL, w.GRPCAddr} {
		conn := w.dial(address)
		var offered []string
		for _, name := range w.reflectServices(conn) {
			offered = append(offered, proceduresOf(t, name)...)
		}
		require.Contains(t, offered, registryRPC+"Verify")
		assert.Empty(t, without(offered, routesOf(lookupGuards)), "offered at %s, but not in the table of guards", address)

		for _, g := range lookupGuards {
			for _, c := range callers {
				got := w.knockRPC(conn, c.token, g.route)
				// Both libraries implement only a part of the health service.
				if got != noSuchRoute || !strings.HasPrefix(g.route, "/grpc.health.") {
					assert.Equal(t, g.verdictOn(c), got, "%s at %s, by %s", g.route, address, c.name)
				}
			}
		}
		for _, table := range guards {
			for _, route := range without(routesOf(table), routesOf(lookupGuards)) {
				if isRPC(route) {
					assert.Equal(t, noSuchRoute, w.knockRPC(conn, w.Keys.Service, route), "%s at %s", route, address)
				}
			}
		}
	}
}

func testTenancy(t *testing.T, w *world) {
	w.known["unusedUpload"], w.known["otherUnusedUpload"] = w.upload("NATIONAL_ID"), w.upload("REGULATOR_LETTER")
	w.known["yesterday"] = time.Now().UTC().AddDate(0, 0, -1).Format(time.DateOnly)
	otherToken := w.call(w.As(w.Keys.OtherTenant), "POST /oauth/token").field("access_token")
	for name, table := range guards {
		for _, g := range table {
			probe := g.tenancy
			if probe == (tenancy{}) || probe.exempt {
				continue
			}
			method, path := splitRoute(g.route)
			request := method + " " + cmp.Or(probe.path, path)
			// If tenants shared idempotency keys, the owner would get the stranger's reply.
			idempotencyKey := w.expand("$fresh")
			try := func(url, credential string) *testenv.Response {
				return w.try(testenv.NewClient(t, url, credential).With("Idempotency-Key", idempotencyKey), request, probe.body)
			}
			strangers := []*testenv.Response{try(w.URL, w.Keys.OtherTenant), try(w.Services[name], otherToken)}
			owner := try(w.URL, w.Keys.Tenant)
			for _, got := range strangers {
				assert.Equal(t, cmp.Or(probe.refusal, http.StatusOK), got.Status, "%s, by another tenant: %s", request, got.Body)
				if probe.mark != "" {
					assert.NotContains(t, string(got.Body), w.expand(probe.mark), "%s, by another tenant", request)
				}
			}
			// The owner shows that nothing else was wrong with the request. A step that is done is a conflict.
			assert.True(t, owner.Status < http.StatusMultipleChoices || owner.Status == http.StatusConflict, "%s, by its owner: %s", request, owner.Body)
			assert.Contains(t, string(owner.Body), w.expand(probe.mark), "%s, by its owner", request)

			posing := testenv.NewClient(t, w.URL, w.Keys.OtherTenant).With("X-Tenant-Id", w.TenantID)
			assert.Equal(t, http.StatusForbidden, w.try(posing, request, probe.body).Status, "%s, naming the owner in a header", request)
		}
	}
}

func splitRoute(route string) (method, path string) {
	if isRPC(route) {
		return http.MethodPost, route
	}
	method, path, _ = strings.Cut(route, " ")
	return method, path
}

var pathParameter = regexp.MustCompile(`\{\w+\}`)

// knock calls a route with an empty message and ids that name nothing. Any answer
// about those shows that the caller was let in.
func (w *world) knock(conn *grpc.ClientConn, client *testenv.Client, credential, route string) verdict {
	if isRPC(route) {
		return w.knockRPC(conn, credential, route)
	}
	// Only a credential may say who is calling.
	client = client.With("X-User-Id", "admin").With("X-User-Roles", strings.Join(roles, ","))
	got := w.try(client, pathParameter.ReplaceAllLiteralString(route, "$fresh"))
	switch {
	case got.Status == http.StatusUnauthorized:
		return unauthenticated
	case got.Status == http.StatusForbidden, got.Status == http.StatusPaymentRequired:
		return forbidden
	case got.Status == http.StatusMethodNotAllowed, strings.Contains(string(got.Body), "no such route"):
		return noSuchRoute
	case got.Status >= http.StatusTooManyRequests || got.Status == 0:
		return verdict(fmt.Sprintf("%d %s", got.Status, got.Body))
	}
	return admitted
}

func (w *world) knockRPC(conn *grpc.ClientConn, credential, procedure string) verdict {
	ctx, cancel := context.WithTimeout(w.T.Context(), testenv.Patience)
	defer cancel()
	if credential != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+credential)
	}
	stream, err := conn.NewStream(ctx, &grpc.StreamDesc{ServerStreams: true}, procedure)
	require.NoError(w.T, err)
	require.NoError(w.T, stream.SendMsg(&emptypb.Empty{}))
	switch answer := status.Convert(stream.RecvMsg(&emptypb.Empty{})); {
	case answer.Code() == codes.Unauthenticated:
		return unauthenticated
	case answer.Code() == codes.PermissionDenied:
		return forbidden
	case answer.Code() == codes.Unimplemented, answer.Message() == "no such route":
		return noSuchRoute
	case slices.Contains([]codes.Code{codes.OK, codes.InvalidArgument, codes.NotFound}, answer.Code()):
		return admitted
	default:
		return verdict(answer.String())
	}
}

func (w *world) dial(address string) *grpc.ClientConn {
	conn, err := grpc.NewClient(strings.TrimPrefix(address, "http://"), grpc.WithTransportCredentials(insecure.NewCredentials()))
	require.NoError(w.T, err)
	w.T.Cleanup(func() { _ = conn.Close() })
	return conn
}

func (w *world) reflectServices(conn *grpc.ClientConn) (names []string) {
	stream, err := reflectionv1.NewServerReflectionClient(conn).ServerReflectionInfo(w.T.Context())
	require.NoError(w.T, err)
	require.NoError(w.T, stream.Send(&reflectionv1.ServerReflectionRequest{MessageRequest: &reflectionv1.ServerReflectionRequest_ListServices{}}))
	listed, err := stream.Recv()
	require.NoError(w.T, err)
	require.NoError(w.T, stream.CloseSend())
	for _, offered := range listed.GetListServicesResponse().GetService() {
		names = append(names, offered.GetName())
	}
	return names
}
