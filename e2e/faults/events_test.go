package faults

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// readStreams reads every stream from its start, as a new consumer would.
func (k *checker) readStreams(ctx context.Context) error {
	// Taken first, so that each is certain to have been published before the reading.
	kept := map[string][]string{}
	tables, err := k.outboxes(ctx)
	for _, table := range tables {
		if kept[table], err = column[string](ctx, k.cluster, `SELECT event_id::text FROM `+table+` WHERE published_at IS NOT NULL`); err != nil {
			return err
		}
	}
	if err != nil {
		return err
	}
	var messages []jetstream.Msg
	err = await(ctx, "the streams to be read", func(ctx context.Context) error {
		messages = nil
		streams, err := k.streams(ctx)
		for _, info := range streams {
			if messages, err = k.appendStream(ctx, messages, info); err != nil {
				break
			}
		}
		return err
	})
	if err != nil {
		return err
	}

	k.published = map[string]map[string]int{}
	seen := map[string]bool{}
	for _, message := range messages {
		// Delivery is at least once: a copy under the same id is the same event.
		if id := message.Headers().Get(jetstream.MsgIDHeader); id != "" && !seen[id] {
			if seen[id] = true; k.published[message.Subject()] == nil {
				k.published[message.Subject()] = map[string]int{}
			}
			k.published[message.Subject()][topicOf(message.Data())]++
		}
	}
	// The clients cannot know of what services tell each other, such as scores.
	for table, ids := range kept {
		for _, id := range ids {
			if !seen[id] {
				k.report(lostEvent, "%s has %s as published, and no stream holds it", table, id)
			}
		}
	}
	return nil
}

func (c *cluster) appendStream(ctx context.Context, messages []jetstream.Msg, info *jetstream.StreamInfo) ([]jetstream.Msg, error) {
	if info.State.Msgs == 0 {
		return messages, nil
	}
	reader, err := c.js.CreateConsumer(ctx, info.Config.Name, jetstream.ConsumerConfig{
		AckPolicy: jetstream.AckNonePolicy, Replicas: 1, MemoryStorage: true, InactiveThreshold: 30 * time.Second,
	})
	if err != nil {
		return nil, err
	}
	for left := int(info.State.Msgs); left > 0; {
		batch, err := reader.Fetch(min(left, 1000), jetstream.FetchContext(ctx))
		if err != nil {
			return nil, err
		}
		for message := range batch.Messages() {
			messages, left = append(messages, message), left-1
		}
		if err := cmp.Or(batch.Error(), ctx.Err()); err != nil {
			return nil, fmt.Errorf("read %s: %w", info.Config.Name, err)
		}
	}
	return messages, nil
}

// topicOf names what an event is about, by the id that a client was given.
func topicOf(payload []byte) string {
	var event struct {
		SenderIDInternalID, DeadLetterID, VerificationID, ExportID string
		Version                                                    int
		Party                                                      string `json:"party_id"`
	}
	if json.Unmarshal(payload, &event) == nil && event.SenderIDInternalID != "" {
		return fmt.Sprint(event.SenderIDInternalID, "@", event.Version)
	}
	return cmp.Or(event.Party, event.DeadLetterID, event.VerificationID, event.ExportID)
}

func (k *checker) expectEvent(subject, topic string) {
	switch n := k.published[subject][topic]; {
	case n == 0:
		k.report(lostEvent, "%s has nothing about %s", subject, topic)
	case n > 1:
		k.report(secondEffect, "%s has %d different events about %s", subject, n, topic)
	}
}
