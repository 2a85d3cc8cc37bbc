package rest_test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/trace/noop"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

type order struct {
	Item struct {
		Count int `json:"count"`
	} `json:"item"`
}

func serve(t *testing.T) *testenv.Client {
	router := rest.NewRouter(rest.RouterConfig{
		Log: slog.New(slog.DiscardHandler), Tracer: noop.Tracer{}, Metrics: promauto.With(nil),
		TrustedProxies: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("10.0.0.0/8")},
	})
	echo := rest.WithBody(http.StatusOK, func(_ *http.Request, body order) (order, error) { return body, nil })
	router.HandlePublic("POST /echo", echo)
	router.HandlePublic("POST /hasty", echo, rest.Limits{Timeout: 50 * time.Millisecond})
	router.HandlePublic("GET /ip", rest.Endpoint(http.StatusOK, func(r *http.Request) (netip.Addr, error) { return rest.OriginOf(r.Context()).IP, nil }))
	router.HandlePublic("GET /stuck", func(_ http.ResponseWriter, r *http.Request) error {
		<-r.Context().Done()
		return r.Context().Err()
	}, rest.Limits{Timeout: 20 * time.Millisecond})
	router.HandlePublic("GET /fail", func(http.ResponseWriter, *http.Request) error { return errors.New("hush") })
	router.HandlePublic("GET /panic", func(http.ResponseWriter, *http.Request) error { panic("hush") })
	router.HandlePublic("GET /half", func(w http.ResponseWriter, _ *http.Request) error {
		_, _ = io.WriteString(w, "half")
		_ = http.NewResponseController(w).Flush()
		return errors.New("lost the rest")
	})
	server := httptest.NewServer(router)
	t.Cleanup(server.Close)
	return testenv.NewClient(t, server.URL, "")
}

func TestEveryErrorHasOneShape(t *testing.T) {
	client := serve(t)
	assert.JSONEq(t, `{"success": false, "error": {"code": "NOT_FOUND", "message": "no such route", "retryable": false, "requestId": "mine-1", "details": {}}}`,
		string(client.With("X-Request-Id", "mine-1").Get("/nowhere").Expect(404).Body))
	assert.NotContains(t, client.With("X-Request-Id", `a"b`).Get("/nowhere").ExpectError(404, "NOT_FOUND").RequestID, `"`)

	client.Get("/ip?dryRun=true;x=1").ExpectError(400, "BAD_REQUEST")
	wrongMethod := client.Get("/echo")
	wrongMethod.ExpectError(405, "METHOD_NOT_ALLOWED")
	assert.Equal(t, "POST", wrongMethod.Header.Get("Allow"))
	for _, path := range []string{"/fail", "/panic"} {
		assert.NotContains(t, client.Get(path).ExpectError(500, "INTERNAL_ERROR").Message, "hush")
	}
}

func TestBodies(t *testing.T) {
	client := serve(t)
	for body, count := range map[string]int{``: 0, "\ufeff" + `{"item": {"count": 2}, "other": 1}`: 2, "\xff\xfe{\x00}\x00": 0} {
		assert.Equal(t, count, testenv.Decode[order](client.Post("/echo", body).Expect(200)).Item.Count)
	}
	for body, mention := range map[string]string{
		`{"item": {"count": "hush"}}`: "item.count must be a whole number",
		`{"item": hush}`:              "not valid JSON (at byte 10)",
		`{} {}`:                       "not valid JSON",
		`[]`:                          "must be a JSON object",
		"{\"a\": \"\xe9\"}":           "UTF-8",
		strings.Repeat("[", 100_000):  "nested more than 64 deep",
		strings.Repeat("0,", 100_000): "more than 20000 values",
	} {
		message := client.Post("/echo", body).ExpectError(400, "BAD_REQUEST").Message
		assert.Contains(t, message, mention)
		assert.NotContains(t, message, "hush")
	}
	client.Post("/echo", strings.Repeat(" ", rest.DefaultBodyBytes+1)).ExpectError(413, "PAYLOAD_TOO_LARGE")
}

func TestABodyThatNeverEndsIsRefused(t *testing.T) {
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", strings.TrimPrefix(serve(t).URL, "http://"))
	require.NoError(t, err)
	defer conn.Close()
	_, err = fmt.Fprint(conn, "POST /hasty HTTP/1.1\r\nHost: x\r\nContent-Length: 10\r\n\r\n{")
	require.NoError(t, err)
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	require.NoError(t, err)
	defer response.Body.Close()
	assert.Equal(t, http.StatusRequestTimeout, response.StatusCode)
}

func TestATimeoutIsRetryableAndSparesItsConnection(t *testing.T) {
	client := serve(t)
	for range 10 {
		assert.True(t, client.Get("/stuck").ExpectError(503, "DEPENDENCY_UNAVAILABLE").Retryable)
	}
}

func TestHalfAReplyDoesNotLookWhole(t *testing.T) {
	client := serve(t)
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, client.URL+"/half", nil)
	require.NoError(t, err)
	response, err := client.Do(request)
	require.NoError(t, err)
	defer response.Body.Close()
	_, err = io.ReadAll(response.Body)
	assert.ErrorIs(t, err, io.ErrUnexpectedEOF)
}

func TestOverloadIsShedAndPasses(t *testing.T) {
	router := rest.NewRouter(rest.RouterConfig{Log: slog.New(slog.DiscardHandler), Tracer: noop.Tracer{}, Metrics: promauto.With(nil), MaxInFlight: 3})
	entered, release, replies := make(chan struct{}, 10), make(chan struct{}), make(chan *testenv.Response)
	slow := func(http.ResponseWriter, *http.Request) error {
		entered <- struct{}{}
		<-release
		return nil
	}
	router.HandlePublic("GET /heavy", slow, rest.Limits{InFlight: 1})
	router.HandlePublic("GET /light", slow)
	server := httptest.NewServer(router)
	defer server.Close()
	client := testenv.NewClient(t, server.URL, "")
	occupy := func(path string) {
		go func() { replies <- client.Get(path) }()
		<-entered
	}

	occupy("/heavy")
	client.Get("/heavy").ExpectError(503, "OVERLOADED")
	occupy("/light")
	occupy("/light")
	shed := client.Get("/light")
	assert.True(t, shed.ExpectError(503, "OVERLOADED").Retryable)
	assert.Equal(t, "1", shed.Header.Get("Retry-After"))

	close(release)
	for range 3 {
		(<-replies).Expect(200)
	}
	client.Get("/heavy").Expect(200)
}

func TestTheClientIsTheFirstHopThatIsNotOurs(t *testing.T) {
	client := serve(t)
	for forwarded, want := range map[string]string{
		"":                                     "127.0.0.1",
		"198.51.100.7":                         "198.51.100.7",
		"203.0.113.9, 198.51.100.7, 10.1.1.1":  "198.51.100.7",
		"10.9.9.9, [::ffff:198.51.100.7]:4711": "198.51.100.7",
		"198.51.100.7, nonsense":               "127.0.0.1",
	} {
		assert.Equal(t, want, testenv.Decode[string](client.With("X-Forwarded-For", forwarded).Get("/ip")), forwarded)
	}
}
