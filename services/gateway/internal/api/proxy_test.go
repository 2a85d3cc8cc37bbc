package api

import (
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

func TestASilentServiceIsNotTheCallersFault(t *testing.T) {
	request := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", nil)
	silent := apierror.From(explain(request, "the registry", &net.OpError{Op: "dial", Err: os.ErrDeadlineExceeded}))
	assert.Equal(t, http.StatusServiceUnavailable, silent.Status)
	assert.True(t, silent.Retryable)
	assert.Equal(t, rest.ErrSlowBody, explain(request, "the registry", &net.OpError{Op: "read", Err: os.ErrDeadlineExceeded}))
}
