package rest_test

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/stretchr/testify/assert"
	"go.opentelemetry.io/otel/trace/noop"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

func TestLargeBodiesShareABudgetThatSmallOnesAreSpared(t *testing.T) {
	router := rest.NewRouter(rest.RouterConfig{
		Log: slog.New(slog.DiscardHandler), Tracer: noop.Tracer{}, Metrics: promauto.With(nil),
		Authenticate: func(context.Context, string) (*auth.Principal, error) { return &auth.Principal{}, nil },
	})
	holding, release, released := make(chan struct{}), make(chan struct{}), make(chan *testenv.Response)
	router.HandleRPC("/hold", auth.Anyone, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, err := io.Copy(io.Discard, r.Body)
		assert.NoError(t, err)
		close(holding)
		<-release
	}), rest.Limits{BodyBytes: 256 << 20, Timeout: testenv.Patience})
	router.HandlePublic("/read", rest.WithBody(http.StatusOK, func(_ *http.Request, body order) (order, error) { return body, nil }))
	server := httptest.NewServer(router)
	defer server.Close()
	client, large := testenv.NewClient(t, server.URL, ""), strings.Repeat(" ", 1<<20)

	// A compressed body counts for all that it could inflate to.
	go func() { released <- client.With("Content-Encoding", "gzip").Post("/hold", large) }()
	<-holding
	assert.True(t, client.Post("/read", large).ExpectError(503, "OVERLOADED").Retryable)
	client.Post("/read", large[:200<<10]).Expect(200)

	close(release)
	(<-released).Expect(200)
	client.Post("/read", large).Expect(200)
}
