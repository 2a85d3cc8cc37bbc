// Package events names the subjects and streams that services share, and turns
// events into the JSON that travels on them. The schemas are in proto/.
package events

import (
	"context"
	"fmt"
	"time"

	"buf.build/go/protovalidate"
	"github.com/google/uuid"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/pkg/telemetry"
)

const (
	schemaVersion = "1"
	day           = 24 * time.Hour
)

// Encode fills in those of schema_version, event_id, trace_id and at that the
// event has and has left empty, validates it, and returns its JSON.
func Encode(ctx context.Context, event proto.Message, id uuid.UUID, now time.Time) ([]byte, error) {
	message := event.ProtoReflect()
	fill := func(name protoreflect.Name, value protoreflect.Value) {
		if field := message.Descriptor().Fields().ByName(name); field != nil && !message.Has(field) {
			message.Set(field, value)
		}
	}
	fill("schema_version", protoreflect.ValueOfString(schemaVersion))
	fill("event_id", protoreflect.ValueOfString(id.String()))
	fill("trace_id", protoreflect.ValueOfString(telemetry.TraceID(ctx)))
	fill("at", protoreflect.ValueOfMessage(timestamppb.New(now).ProtoReflect()))

	if err := protovalidate.Validate(event); err != nil {
		return nil, fmt.Errorf("%s: %w", message.Descriptor().Name(), err)
	}
	return protojson.Marshal(event)
}

// Decode reads an event's JSON, ignoring unknown fields, and validates it.
func Decode(payload []byte, event proto.Message) error {
	if err := (protojson.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(payload, event); err != nil {
		return err
	}
	return protovalidate.Validate(event)
}

// Timestamp converts a time that may be absent.
func Timestamp(t *time.Time) *timestamppb.Timestamp {
	if t == nil {
		return nil
	}
	return timestamppb.New(*t)
}
