package client

import (
	"context"
	"errors"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"connectrpc.com/connect"
	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
)

// scripted gives one answer to everything, and is down without one.
type scripted struct {
	senderv1connect.UnimplementedSenderIdRegistryServiceHandler
	answer atomic.Pointer[senderv1.VerifyResponse]
	calls  atomic.Int32
}

func (s *scripted) Verify(context.Context, *senderv1.VerifyRequest) (*senderv1.VerifyResponse, error) {
	s.calls.Add(1)
	if answer := s.answer.Load(); answer != nil {
		return answer, nil
	}
	return nil, connect.NewError(connect.CodeUnavailable, errors.New("down"))
}

func TestReplicasTakeTurnsAndOneThatFailsRests(t *testing.T) {
	allow := &senderv1.VerifyResponse{Status: senderv1.RegistryStatus_REGISTRY_STATUS_ACTIVE, Action: senderv1.Action_ACTION_ALLOW}
	clock, replicas := clockwork.NewFakeClock(), make([]scripted, 3)
	cfg := Config{Token: "test", Clock: clock}
	for i := range replicas {
		replicas[i].answer.Store(allow)
		_, handler := senderv1connect.NewSenderIdRegistryServiceHandler(&replicas[i])
		server := httptest.NewServer(handler)
		t.Cleanup(server.Close)
		cfg.URLs = append(cfg.URLs, server.URL)
	}
	c, err := New(cfg)
	require.NoError(t, err)
	callsAfter := func(n int) (calls []int32) {
		for range n {
			answer, err := c.Verify(t.Context(), "ACME", uuid.New())
			require.NoError(t, err)
			require.True(t, answer.Allowed())
		}
		for i := range replicas {
			calls = append(calls, replicas[i].calls.Swap(0))
		}
		return calls
	}

	assert.Equal(t, []int32{10, 10, 10}, callsAfter(30))
	replicas[0].answer.Store(nil)
	assert.Equal(t, []int32{1, 16, 15}, callsAfter(31))
	replicas[0].answer.Store(allow)
	clock.Advance(restFor)
	assert.Equal(t, []int32{10, 10, 10}, callsAfter(30))
}
