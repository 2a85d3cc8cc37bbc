package rest

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
)

// boundedDecoding replaces Connect's codecs with ones that check a message's shape
// first, and its gzip with one that stops at the limit.
func boundedDecoding(maxMessageBytes int) connect.HandlerOption {
	return connect.WithHandlerOptions(
		connect.WithReadMaxBytes(maxMessageBytes),
		connect.WithCodec(codec{"proto", proto.MarshalOptions{}.MarshalAppend, decodeProto}),
		connect.WithCodec(codec{"json", protojson.MarshalOptions{}.MarshalAppend, decodeProtoJSON}),
		connect.WithCodec(codec{"json; charset=utf-8", protojson.MarshalOptions{}.MarshalAppend, decodeProtoJSON}),
		connect.WithCompression("gzip",
			func() connect.Decompressor { return &boundedGzip{limit: maxMessageBytes} },
			func() connect.Compressor { return gzip.NewWriter(io.Discard) }),
	)
}

func decodeProto(data []byte, message proto.Message) error {
	if err := CheckProtoShape(data); err != nil {
		return err
	}
	return proto.Unmarshal(data, message)
}

func decodeProtoJSON(data []byte, message proto.Message) error {
	if err := checkJSONShape(data); err != nil {
		return fmt.Errorf("the message %w", err)
	}
	return protojson.UnmarshalOptions{DiscardUnknown: true}.Unmarshal(data, message)
}

var errNotProto = errors.New("not a protobuf message")

type codec struct {
	name   string
	encode func([]byte, proto.Message) ([]byte, error)
	decode func([]byte, proto.Message) error
}

func (c codec) Name() string { return c.name }

func (c codec) Marshal(value any) ([]byte, error) { return c.MarshalAppend(nil, value) }

// MarshalAppend lets Connect reuse its buffers.
func (c codec) MarshalAppend(buffer []byte, value any) ([]byte, error) {
	message, ok := value.(proto.Message)
	if !ok {
		return nil, errNotProto
	}
	return c.encode(buffer, message)
}

func (c codec) Unmarshal(data []byte, value any) error {
	message, ok := value.(proto.Message)
	if !ok {
		return errNotProto
	}
	return c.decode(data, message)
}

// boundedGzip exists because Connect inflates the whole of a message that is too large,
// only to say how large, and that can be a thousand times what was sent.
type boundedGzip struct {
	gzip.Reader
	limit, inflated int
}

func (g *boundedGzip) Reset(compressed io.Reader) error {
	g.inflated = 0
	return g.Reader.Reset(compressed)
}

func (g *boundedGzip) Read(p []byte) (int, error) {
	if g.inflated > g.limit {
		return 0, errors.New("the rest was not inflated")
	}
	n, err := g.Reader.Read(p)
	g.inflated += n
	return n, err
}
