package lookup

import (
	"google.golang.org/grpc/encoding"
	_ "google.golang.org/grpc/encoding/gzip" // The other port takes gzip too. This one inflates no more than a message may have.
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
)

// codec is the gRPC port's protobuf codec.
type codec struct{ encoding.CodecV2 }

// Unmarshal refuses a message that would take far more memory than its size.
func (c codec) Unmarshal(data mem.BufferSlice, message any) error {
	whole := data.MaterializeToBuffer(mem.DefaultBufferPool())
	defer whole.Free()
	if err := rest.CheckProtoShape(whole.ReadOnlyData()); err != nil {
		return err
	}
	return c.CodecV2.Unmarshal(data, message)
}

// Marshal also takes an Answer for a VerifyResponse. Building that message and
// walking it twice costs more than the look-up.
func (c codec) Marshal(message any) (mem.BufferSlice, error) {
	if answer, ok := message.(*senderindex.Answer); ok {
		return mem.BufferSlice{mem.SliceBuffer(encodeAnswer(answer))}, nil
	}
	return c.CodecV2.Marshal(message)
}

// encodeAnswer gives the bytes of a.Response(). A test holds it to the schema.
func encodeAnswer(a *senderindex.Answer) []byte {
	const usualFixedBytes = 40
	w := make(fields, 0, usualFixedBytes+len(a.RestrictedCategory)+len(a.OrgName)+len(a.LookalikeOf))
	w = w.number(1, int64(a.Status)).number(2, int64(a.Level)).flag(3, a.HasDomainDNS)
	if a.LastVerifiedAt != 0 {
		at := a.LastVerifiedAt.Time()
		timestamp := make(fields, 0, 24).number(1, at.Unix()).number(2, int64(at.Nanosecond()))
		w = protowire.AppendBytes(protowire.AppendTag(w, 4, protowire.BytesType), timestamp)
	}
	return w.present(5, int64(a.Score)).text(6, a.RestrictedCategory).flag(7, a.MeetsRequiredLevel).text(8, a.OrgName).
		number(9, int64(a.Action)).text(10, a.LookalikeOf).flag(11, a.Stale)
}

// fields is an encoded message. But for present, its methods leave a zero value out.
type fields []byte

func (f fields) present(field protowire.Number, value int64) fields {
	return protowire.AppendVarint(protowire.AppendTag(f, field, protowire.VarintType), uint64(value)) //nolint:gosec // Protobuf sends two's complement.
}

func (f fields) number(field protowire.Number, value int64) fields {
	if value == 0 {
		return f
	}
	return f.present(field, value)
}

func (f fields) flag(field protowire.Number, value bool) fields {
	if !value {
		return f
	}
	return f.present(field, 1)
}

func (f fields) text(field protowire.Number, value string) fields {
	if value == "" {
		return f
	}
	return protowire.AppendString(protowire.AppendTag(f, field, protowire.BytesType), value)
}
