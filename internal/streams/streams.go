// Package streams looks after the streams and consumers of a whole deployment,
// for an operator's commands.
package streams

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/events"
)

var (
	// published are filled from the outboxes.
	published = []bus.Stream{
		events.SenderStream, events.ReputationStream, events.RegulatorStream, events.IdentityStream, events.KYCStream, events.DeadLetterStream,
		events.TenantStream,
	}
	// signals are filled by other systems, and are their events' only record.
	signals = []bus.Stream{events.FraudStream, events.BlockStream, events.ComplaintStream, events.DeliveryStream}
)

// Stream is a stream that holds some of our subjects, with our durable consumers on it.
type Stream struct {
	*jetstream.StreamInfo
	Consumers []*jetstream.ConsumerInfo
}

// Survey returns the streams that hold our subjects, whoever made them.
func Survey(ctx context.Context, js jetstream.JetStream) ([]Stream, error) {
	var names []string
	for _, known := range slices.Concat(published, signals) {
		for _, subject := range known.Subjects {
			holders := js.StreamNames(ctx, jetstream.WithStreamListSubject(subject))
			for name := range holders.Name() {
				names = append(names, name)
			}
			if err := holders.Err(); err != nil {
				return nil, err
			}
		}
	}
	slices.Sort(names)
	var found []Stream
	for _, name := range slices.Compact(names) {
		stream, err := describe(ctx, js, name)
		if err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
			return nil, err
		}
		if err == nil {
			found = append(found, stream)
		}
	}
	keepOurConsumers(found)
	return found, nil
}

func describe(ctx context.Context, js jetstream.JetStream, name string) (Stream, error) {
	stream, err := js.Stream(ctx, name)
	if err != nil {
		return Stream{}, fmt.Errorf("the stream %s: %w", name, err)
	}
	described, consumers := Stream{StreamInfo: stream.CachedInfo()}, stream.ListConsumers(ctx)
	for consumer := range consumers.Info() {
		described.Consumers = append(described.Consumers, consumer)
	}
	return described, consumers.Err()
}

// furtherDurable matches the end of the name of a consumer's twin for replays, or
// of its durable on a further stream.
var furtherDurable = regexp.MustCompile(`-(replay|[0-9a-f]{8})$`)

func baseName(consumer *jetstream.ConsumerInfo) string {
	return furtherDurable.ReplaceAllString(consumer.Name, "")
}

func isTwin(consumer *jetstream.ConsumerInfo) bool {
	return consumer.Config.FilterSubject == events.PoisonReplay(baseName(consumer))
}

// keepOurConsumers knows ours by the twin that each has for its dead letters' replays.
func keepOurConsumers(found []Stream) {
	ours := map[string]bool{}
	for _, stream := range found {
		for _, consumer := range stream.Consumers {
			if isTwin(consumer) {
				ours[baseName(consumer)] = true
			}
		}
	}
	for i := range found {
		found[i].Consumers = slices.DeleteFunc(found[i].Consumers, func(consumer *jetstream.ConsumerInfo) bool {
			return !ours[consumer.Name] && !ours[baseName(consumer)]
		})
	}
}

// isFilledFromOutboxes is false for a stream of someone else's, whatever subjects it holds.
func (s Stream) isFilledFromOutboxes() bool {
	return slices.ContainsFunc(published, func(ours bus.Stream) bool { return ours.Name == s.Config.Name })
}
