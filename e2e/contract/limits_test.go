package contract

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	grpcgzip "google.golang.org/grpc/encoding/gzip"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/testenv"
)

const (
	healthCheck = "/grpc.health.v1.Health/Check"
	// maxAllocated is how much a stack may allocate, garbage included, to refuse one
	// request of up to 2 MiB.
	maxAllocated = 32 << 20
)

// Nothing is timed. A refusal is quick if it comes without the rest of the request,
// and one that never comes outlasts testenv.Patience.
func TestLimits(t *testing.T) {
	t.Parallel()
	w := &world{Stack: harness.Up(t), known: map[string]string{}}
	w.known["tenant"] = w.TenantID
	w.known["everything"] = w.newKey(`"tenantId": "$tenant", "scopes": ["` + strings.Join(scopes, `","`) + `"], "roles": ["` + strings.Join(roles, `","`) + `"]`)

	// These mostly wait, so they all run beside the rest.
	var waiting sync.WaitGroup
	meanwhile := func(name string, test func(*world)) {
		waiting.Go(func() { t.Run(name, func(t *testing.T) { test(&world{Stack: w.For(t), known: w.known}) }) })
	}
	t.Run("Swollen", func(t *testing.T) { testSwollenMessages(t, &world{Stack: w.For(t), known: w.known}) })
	stallRequests(w, meanwhile)
	declareTooMuch(w, meanwhile)
	meanwhile("Oversized", testOversized)
	waiting.Wait()
	w.As(w.Keys.Tenant).Get("/v1/sender-ids").Expect(http.StatusOK)
}

// wire is a connection on which a test writes HTTP/1 by hand.
type wire struct {
	net.Conn
	t testing.TB
}

func (w *world) connect(address string) wire {
	conn, err := new(net.Dialer).DialContext(w.T.Context(), "tcp", strings.TrimPrefix(address, "http://"))
	require.NoError(w.T, err)
	w.T.Cleanup(func() { _ = conn.Close() })
	require.NoError(w.T, conn.SetDeadline(time.Now().Add(testenv.Patience)))
	return wire{conn, w.T}
}

func (c wire) send(text string) wire {
	_, err := io.WriteString(c, text)
	require.NoError(c.t, err)
	return c
}

func (c wire) begin(route, credential string, headers ...string) wire {
	return c.send(route + " HTTP/1.1\r\nHost: bonafide\r\nAuthorization: Bearer " + credential + "\r\n" + strings.Join(headers, "\r\n") + "\r\n\r\n")
}

// trickle sends a byte now and then, for as long as the connection lasts.
func (c wire) trickle() wire {
	go func() {
		for range time.Tick(200 * time.Millisecond) {
			if _, err := io.WriteString(c, " "); err != nil {
				return
			}
		}
	}()
	return c
}

func (c wire) expect(statuses ...int) {
	response, err := http.ReadResponse(bufio.NewReader(c), nil)
	require.NoError(c.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	assert.NoError(c.t, err)
	assert.Contains(c.t, statuses, response.StatusCode, "%s", body)
}

func (c wire) expectHangUp() {
	_, err := io.Copy(io.Discard, c)
	assert.NotErrorIs(c.t, err, os.ErrDeadlineExceeded)
}

func stallRequests(w *world, meanwhile func(string, func(*world))) {
	const long = "Content-Length: 100000"
	for name, address := range map[string]string{"gateway": w.URL, "Connect port": w.LookupURL, "gRPC port": w.GRPCAddr} {
		meanwhile("Silence at the "+name, func(w *world) { w.connect(address).expectHangUp() })
		if address != w.GRPCAddr {
			meanwhile("Slow headers at the "+name, func(w *world) { w.connect(address).send("GET /v1/me HTTP/1.1\r\nX-Slow: a").trickle().expectHangUp() })
			meanwhile("Slow body to a probe at the "+name, func(w *world) { w.connect(address).begin("GET /healthz", "", long).trickle().expectHangUp() })
		}
		for _, procedure := range []string{registryRPC + "Verify", healthCheck} {
			if address != w.URL || procedure != healthCheck {
				meanwhile("No message for "+procedure+" at the "+name, func(w *world) { w.withholdMessage(address, procedure) })
			}
		}
	}
	for _, route := range []string{"POST /v1/admin/tenants", "POST /v1/admin/notaries"} {
		meanwhile("Slow body to "+route, func(w *world) {
			w.connect(w.URL).begin(route, w.Keys.Admin, long).trickle().expect(http.StatusRequestTimeout)
		})
	}
	// An import may take half an hour, but only an administrator's.
	for key, refusal := range map[string]int{"": http.StatusUnauthorized, w.Keys.Tenant: http.StatusForbidden} {
		meanwhile(fmt.Sprint("Slow body after a ", refusal), func(w *world) {
			conn := w.connect(w.URL).begin("POST /v1/admin/sender-ids/import", key, long).trickle()
			conn.expect(refusal)
			conn.expectHangUp()
		})
	}
}

// rpcContext carries no deadline, which the server would enforce for us.
func (w *world) rpcContext(headers ...string) context.Context {
	ctx, cancel := context.WithCancel(w.T.Context())
	giveUp := time.AfterFunc(testenv.Patience, cancel)
	w.T.Cleanup(func() { giveUp.Stop() })
	return metadata.AppendToOutgoingContext(ctx, append(headers, "authorization", "Bearer "+w.Keys.Service)...)
}

func (w *world) withholdMessage(address, procedure string) {
	ctx := w.rpcContext()
	stream, err := w.dial(address).NewStream(ctx, &grpc.StreamDesc{ClientStreams: true}, procedure)
	require.NoError(w.T, err)
	assert.Error(w.T, stream.RecvMsg(&emptypb.Empty{}))
	assert.NoError(w.T, ctx.Err(), "the server went on waiting")
}

// declareTooMuch announces a huge body to every route that takes one, and sends none of it.
func declareTooMuch(w *world, meanwhile func(string, func(*world))) {
	for route, operation := range w.Operations() {
		if operation.RequestBody != nil && operation.RequestBody.Value.Content.Get("application/x-www-form-urlencoded") == nil {
			meanwhile("A terabyte for "+route, func(w *world) {
				w.connect(w.URL).begin(w.expand(pathParameter.ReplaceAllLiteralString(route, "$fresh")), w.known["everything"], "Content-Length: 1099511627776").
					expect(http.StatusRequestEntityTooLarge)
			})
		}
	}
}

func testOversized(w *world) {
	const megabyte = 1 << 20
	// The client reads only once it has sent everything, as many do.
	for _, route := range []string{"POST /v1/admin/tenants", "POST /v1/admin/notaries"} {
		body := strings.Repeat(" ", 8*megabyte)
		w.connect(w.URL).begin(route, w.Keys.Admin, fmt.Sprint("Content-Length: ", len(body))).send(body).expect(http.StatusRequestEntityTooLarge)
		w.connect(w.URL).begin(route, w.Keys.Admin, "Transfer-Encoding: chunked").send(fmt.Sprintf("%x\r\n%s\r\n0\r\n\r\n", len(body), body)).
			expect(http.StatusRequestEntityTooLarge)
	}
	padding := strings.Repeat("x", 50_000)
	for _, address := range []string{w.URL, w.LookupURL} {
		w.connect(address).begin("GET /healthz", "", "X-Padding: "+padding).expect(http.StatusRequestHeaderFieldsTooLarge)
	}
	for _, address := range []string{w.URL, w.LookupURL, w.GRPCAddr} {
		conn := w.dial(address)
		err := conn.Invoke(w.rpcContext("x-padding", padding), registryRPC+"BatchVerify", &emptypb.Empty{}, &emptypb.Empty{})
		assert.Error(w.T, err, "large headers at %s", address)
		err = w.dial(address).Invoke(w.rpcContext(), registryRPC+"BatchVerify", rawMessage(make([]byte, 3*megabyte)), &emptypb.Empty{})
		assert.Equal(w.T, codes.ResourceExhausted, status.Code(err), "a large message at %s: %v", address, err)
	}
}

// rawMessage is sent as these bytes, whatever they are.
func rawMessage(content []byte) *emptypb.Empty {
	message := &emptypb.Empty{}
	message.ProtoReflect().SetUnknown(content)
	return message
}

// testSwollenMessages sends what is small on the wire, and huge once it is inflated or decoded.
func testSwollenMessages(t *testing.T, w *world) {
	refuses := func(what, want string, send func() string) {
		const allocated = "go_memstats_alloc_bytes_total"
		metrics := testenv.NewClient(t, w.Services["gateway"], "")
		before := metrics.Metric(allocated)
		require.NotZero(t, before)
		assert.Regexp(t, want, send(), what)
		assert.Less(t, metrics.Metric(allocated)-before, float64(maxAllocated), "memory for %s", what)
	}
	posting := func(client *testenv.Client, path string, body []byte) func() string {
		return func() string { return string(client.Post(path, body).Body) }
	}
	const batch, items = registryRPC + "BatchVerify", 340_000
	deepJSON := []byte(`{"x": ` + strings.Repeat("[", items) + strings.Repeat("]", items) + `}`)
	wideJSON := func(field string) []byte {
		return []byte(`{"` + field + `": [` + strings.Repeat("{},", items) + `{}]}`)
	}
	// Empty items of field 1, and the openings of groups in field 15.
	wideProto, deepProto := bytes.Repeat([]byte{1<<3 | 2, 0}, 1_000_000), bytes.Repeat([]byte{15<<3 | 3}, 2_000_000)

	tenant := w.As(w.Keys.Tenant).With("Content-Type", "application/json")
	refuses("deep JSON", "nested more than 64 deep", posting(tenant, "/v1/sender-ids", deepJSON))
	refuses("wide JSON", "more than 20000 values", posting(tenant, "/v1/sender-ids", wideJSON("kycDocs")))

	bomb := gzipBomb(t)
	for _, address := range []string{w.URL, w.LookupURL} {
		asJSON := testenv.NewClient(t, address, w.Keys.Service).With("Content-Type", "application/json")
		refuses("deep JSON at "+address, "nested more than 64 deep", posting(asJSON, batch, deepJSON))
		refuses("wide JSON at "+address, "more than 20000 values", posting(asJSON, batch, wideJSON("requests")))
		refuses("a gzip bomb at "+address, "resource_exhausted.*not inflated", posting(asJSON.With("Content-Encoding", "gzip"), batch, bomb))
		framed := append(binary.BigEndian.AppendUint32([]byte{1}, uint32(len(bomb))), bomb...)
		refuses("a gzip bomb in gRPC-Web at "+address, "not.*inflated", func() string {
			got := asJSON.With("Content-Type", "application/grpc-web").With("Grpc-Encoding", "gzip").Post(batch, framed)
			return got.Header.Get("Grpc-Message") + string(got.Body)
		})
	}
	anyone := testenv.NewClient(t, w.LookupURL, "").With("Content-Type", "application/proto").With("Content-Encoding", "gzip")
	refuses("a gzip bomb without credentials", "resource_exhausted.*not inflated", posting(anyone, healthCheck, bomb))

	for _, address := range []string{w.URL, w.LookupURL, w.GRPCAddr} {
		conn := w.dial(address)
		invoking := func(content []byte) func() string {
			return func() string {
				return fmt.Sprint(conn.Invoke(w.rpcContext(), batch, rawMessage(content), &emptypb.Empty{}, grpc.UseCompressor(grpcgzip.Name)))
			}
		}
		refuses("wide protobuf at "+address, "more than 20000 values", invoking(wideProto))
		refuses("deep protobuf at "+address, "InvalidArgument|unmarshal", invoking(deepProto))
		refuses("a compressed message that is too large at "+address, "ResourceExhausted", invoking(make([]byte, 4<<20)))
	}
}

// gzipBomb returns a megabyte that inflates to a gigabyte.
func gzipBomb(t *testing.T) []byte {
	var member bytes.Buffer
	compressor := gzip.NewWriter(&member)
	_, err := compressor.Write(make([]byte, 1<<20))
	require.NoError(t, errors.Join(err, compressor.Close()))
	return bytes.Repeat(member.Bytes(), 1<<10)
}
