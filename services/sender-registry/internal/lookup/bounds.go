package lookup

import (
	"google.golang.org/grpc/encoding"
	_ "google.golang.org/grpc/encoding/gzip" // The other port takes gzip too. This one inflates no more than a message may have.
	"google.golang.org/grpc/mem"

	"github.com/bonafide-trust/bonafide/pkg/rest"
)

const maxHeaderBytes = 32 << 10

// shapeChecking refuses a message that would take far more memory than its size.
type shapeChecking struct{ encoding.CodecV2 }

func (c shapeChecking) Unmarshal(data mem.BufferSlice, message any) error {
	whole := data.MaterializeToBuffer(mem.DefaultBufferPool())
	defer whole.Free()
	if err := rest.CheckProtoShape(whole.ReadOnlyData()); err != nil {
		return err
	}
	return c.CodecV2.Unmarshal(data, message)
}
