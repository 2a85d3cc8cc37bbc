package lookup

import (
	"context"
	"strings"
	"time"

	"google.golang.org/grpc/encoding"
	_ "google.golang.org/grpc/encoding/gzip" // The other port takes gzip too. This one inflates no more than a message may have.
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/tap"

	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

const (
	maxHeaderBytes = 32 << 10
	// reflectionTimeout is for a tool that keeps one stream for all its questions.
	reflectionTimeout = time.Minute
)

// withDeadline ends a gRPC call whose request never comes. No handler could: grpc-go
// waits for the request on the stream's own context.
func withDeadline(ctx context.Context, call *tap.Info) (context.Context, error) {
	timeout := readTimeout
	switch {
	case call.FullMethodName == senderv1connect.SenderIdRegistryServiceWatchProcedure:
		return ctx, nil
	case strings.HasPrefix(call.FullMethodName, "/grpc.reflection."):
		timeout = reflectionTimeout
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	_ = cancel // The end of the stream cancels the parent.
	return ctx, nil
}

// shapeChecking refuses a message that would take far more memory than its size.
type shapeChecking struct{ encoding.CodecV2 }

func (c shapeChecking) Unmarshal(data mem.BufferSlice, message any) error {
	whole := data.MaterializeToBuffer(mem.DefaultBufferPool())
	defer whole.Free()
	if err := rest.CheckProtoShape(whole.ReadOnlyData()); err != nil {
		return err
	}
	return c.CodecV2.Unmarshal(mem.BufferSlice{whole}, message)
}
