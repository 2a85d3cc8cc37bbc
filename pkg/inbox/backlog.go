package inbox

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/bonafide-trust/bonafide/pkg/bus"
)

// Durable names a Consumer whose subject lies in one stream.
type Durable struct{ Name, Subject string }

// Backlog is what some durables had yet to handle when Cleared was first called.
// Events that come later are no part of it, so it ends however busy they are.
type Backlog struct {
	bus      *bus.Bus
	durables []Durable
	ends     map[Durable]uint64
}

// NewBacklog does not ask NATS anything.
func NewBacklog(b *bus.Bus, durables ...Durable) *Backlog {
	return &Backlog{bus: b, durables: durables, ends: map[Durable]uint64{}}
}

// Cleared reports whether each event has taken effect or become a dead letter.
func (b *Backlog) Cleared(ctx context.Context) (bool, error) {
	cleared := true
	for _, durable := range b.durables {
		acknowledged, end, err := b.position(ctx, durable)
		if err != nil {
			return false, fmt.Errorf("find how far %s has come: %w", durable.Name, err)
		}
		// The end moves back if the stream loses events, which nobody will acknowledge.
		if first, known := b.ends[durable]; known {
			end = min(end, first)
		}
		b.ends[durable], cleared = end, cleared && acknowledged >= end
	}
	return cleared, nil
}

// position returns the stream sequence up to which a durable has acknowledged
// everything, and that of its subject's last event.
func (b *Backlog) position(ctx context.Context, durable Durable) (acknowledged, last uint64, err error) {
	name, err := b.bus.JetStream.StreamNameBySubject(ctx, durable.Subject)
	if err != nil {
		return 0, 0, err
	}
	stream, err := b.bus.JetStream.Stream(ctx, name)
	if err != nil {
		return 0, 0, err
	}
	message, err := stream.GetLastMsgForSubject(ctx, durable.Subject)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return 0, 0, nil
	}
	if err != nil {
		return 0, 0, err
	}
	consumer, err := stream.Consumer(ctx, durable.Name)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		return 0, message.Sequence, nil
	}
	if err != nil {
		return 0, 0, err
	}
	return consumer.CachedInfo().AckFloor.Stream, message.Sequence, nil
}
